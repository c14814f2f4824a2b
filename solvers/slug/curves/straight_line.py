"""The straight line of ln H against time, which Hvorslev and Bouwer and Rice both read.

With no storage in the aquifer, inflow is F·K·H for an intake factor F (m), so H falls with lag C / (F K).
"""

from math import hypot, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from solvers.fit.checks import fit_checks
from solvers.fit.errors import errors_of
from solvers.fit.least_squares import CannotFit, Unknown, Values, fit_curves
from solvers.fit.points import Points
from solvers.problem import Floats
from solvers.result import Check, Curve, Parameter, Regime, Result
from solvers.slug.curves.validity import assumed, height_checks, record_checks, static_kept, submerged
from solvers.slug.record.screen import at_the_screen, held_in_both_forms, in_both_forms, radii, with_doubt
from solvers.slug.record.settled import Slug
from solvers.slug.record.shape import fallen_to, find_knee

CONDUCTIVITIES = (1e-14, 1.0)
WINDOW_READINGS = 5
WINDOW_FALL = 20.0  # times the noise; the level must fall this far within the window for a slope
STRAIGHT = 1.5  # the factor by which the line may miss H0 at the start before the curve is not a line
USUAL_POROSITY, MOST_POROSITY = 0.3, 0.45  # of a gravel pack
PACK_LIMIT = 1.25  # the factor by which doubt about the pack may move conductivity, as for H0


def exponential(time: ArrayLike, conductivity: float, casing_radius: float, intake: float) -> Floats:
    """H/H0 for an intake factor (m). It is 0 before the slug."""
    times = np.asarray(time, dtype=float)
    rate = intake * conductivity / (pi * casing_radius**2)
    return np.where(times < 0, 0.0, np.exp(-rate * np.maximum(times, 0)))


def effective_casing_radius(casing_radius: float, screen_radius: float, porosity: float) -> float:
    """The radius that also holds the water of a gravel pack in which the level moves."""
    return sqrt(casing_radius**2 + porosity * max(screen_radius**2 - casing_radius**2, 0))


def fit_line(
    slug: Slug,
    name: str,
    regime: Regime,
    intake: float,
    band: tuple[float, float],
    shape_doubt: float,
    own_checks: tuple[Check, ...],
) -> Result:
    """Fit the line where H/H0 is within `band`. `shape_doubt` is how far `intake` may be out, at 95%."""
    own, screen = slug.readings(), slug.screen
    if slug.swing:
        raise CannotFit("the level swings past static, so it has no straight line")
    doubt = hypot(slug.noise, own.response.static_doubt, own.response.wander)
    knee = find_knee(own.time, own.observed, doubt) if screen.at_water_table else None
    points = own.within(slug.window) if slug.window else own.where(_window(slug, band, knee))
    rate, intercept = _slope(points, slug.insertion / 2)
    casing, pack_checks = _casing(slug, intercept, drained=knee is not None)
    to_conductivity = pi * casing**2 / intake
    # The line is fitted about the middle of its window, where height and slope are independent.
    middle = float(points.time.mean())
    height = intercept * np.exp(-rate * (middle - slug.insertion / 2))

    def line(values: Values, time: Floats) -> Floats:
        return values["height"] * np.exp(-values["conductivity"] / to_conductivity * (time - middle))

    unknowns = [
        Unknown("conductivity", "m/s", rate * to_conductivity, *CONDUCTIVITIES),
        Unknown("height", "m", height, height / 100, height * 100, nuisance=True),
    ]
    fixed = held_in_both_forms(slug.fixed, screen.span)
    fit = fit_curves(
        lambda values: [line(values, points.time)], [points], unknowns, fixed, equal_weights=True
    )
    intercept = float(line(fit.values, np.array(slug.insertion / 2)))
    start = intercept if knee is not None else slug.height
    parameters = with_doubt(at_the_screen(in_both_forms(fit.parameters, screen.span), screen), shape_doubt)
    checks = (
        # The window is narrow by design; `readings_in_recovery` counts the test's readings.
        *(check for check in fit_checks(fit, parameters) if check.name != "readings"),
        *record_checks(slug, start),
        *static_kept(slug),
        *(pack_checks or (*height_checks(slug, slug.height), *submerged(slug, slug.height))),
        *assumed(slug),
        *(() if knee is not None else (_straight(intercept / slug.height),)),
        *own_checks,
    )
    parameters["displacement"] = (
        Parameter(slug.fixed["displacement"], "m", status="fixed")
        if "displacement" in slug.fixed
        else Parameter(slug.height, "m", status="derived")
    )
    parameters["time_lag"] = fit.derive(lambda values: to_conductivity / values["conductivity"], "s")
    if casing != slug.well.casing_radius:
        parameters["effective_casing_radius"] = Parameter(casing, "m", status="derived")
    window = float(points.time[0]), float(points.time[-1])
    curve = Curve(own.response.well.name, own.time, own.observed, line(fit.values, own.time), window)
    return Result(name, regime, parameters, fit.rmse, checks, (curve,))


def _window(slug: Slug, band: tuple[float, float], knee: int | None) -> slice:
    """The readings within a band of H/H0, widened until they give a slope; or else the second segment."""
    own = slug.readings()
    level, noise = own.observed, errors_of(own).noise
    positive = fallen_to(level, 0)
    if knee is not None:
        return slice(
            knee, min(max(fallen_to(level, band[0] * level[knee]), knee + WINDOW_READINGS), positive)
        )
    height = slug.fixed.get("displacement", slug.height)
    low, high = band[0] * height, band[1] * height
    for _ in range(60):
        first, last = fallen_to(level, high), min(fallen_to(level, low), positive)
        if last - first >= WINDOW_READINGS:
            fall = level[first] - level[last - 1]
            # A record cut short reaches only the top of the band: take as wide a one there.
            if fall >= WINDOW_FALL * noise and level[first] / level[last - 1] >= sqrt(band[1] / band[0]):
                return slice(first, last)
        low, high = low / 1.1, high * 1.1
    return slice(0, positive)


def _slope(points: Points, start: float) -> tuple[float, float]:
    """The rate of decay and the height at `start`, by regression of the logarithm."""
    usable = points.where(points.observed > 0)
    if len(usable) < 3:
        raise CannotFit(f"{len(usable)} readings above static are too few for a line")
    slope, intercept = np.polyfit(usable.time - start, np.log(usable.observed), 1, w=usable.observed)
    if slope >= 0:
        raise CannotFit("the level does not move towards static")
    return -float(slope), float(np.exp(intercept))


def _casing(slug: Slug, intercept: float, *, drained: bool) -> tuple[float, tuple[Check, ...]]:
    """The radius in which the level moves: more than the casing's where it moves in the gravel pack too."""
    casing, radius = radii(slug.well)
    if not (slug.screen.crosses or drained):
        return casing, ()
    given, balanced = slug.well.gravel_pack_porosity, _balanced_porosity(slug, intercept)
    if given is None and balanced is None:
        widest = (effective_casing_radius(casing, radius, USUAL_POROSITY) / casing) ** 2
        meaning = (
            f"The level moves in the screen, and a gravel pack would make conductivity up to {widest:.1f} "
            "times this: add gravel_pack_porosity or slug_volume."
        )
        return casing, (Check("effective_casing_radius", widest, PACK_LIMIT, widest <= PACK_LIMIT, meaning),)
    # A pack drains less than all its pores, so the given porosity is a ceiling on what the volume shows.
    ceiling = MOST_POROSITY if given is None else given
    wanted = effective_casing_radius(casing, radius, ceiling if balanced is None else balanced)
    effective = min(wanted, effective_casing_radius(casing, radius, ceiling))
    excess = (wanted / effective) ** 2
    meaning = f"The level moves in the gravel pack too: an effective radius of {effective:.3g} m"
    if balanced is None:
        meaning += ", from gravel_pack_porosity. With slug_volume it could be checked."
    else:
        meaning += f". The slug's volume shows that {balanced:.0%} of the pack drains"
        meaning += "" if given is None else f", against a gravel_pack_porosity of {given:.0%}"
        meaning += "." if excess <= PACK_LIMIT else ": check slug_volume and the radii."
    return effective, (Check("effective_casing_radius", excess, PACK_LIMIT, excess <= PACK_LIMIT, meaning),)


def _balanced_porosity(slug: Slug, intercept: float) -> float | None:
    """Butler's mass balance: the slug's volume, spread over casing and pack, gives the line's height."""
    casing, radius = radii(slug.well)
    if not slug.expected or radius <= casing:
        return None
    return max(slug.expected / intercept - 1, 0) * casing**2 / (radius**2 - casing**2)


def _straight(ratio: float) -> Check:
    factor = max(ratio, 1 / ratio)
    meaning = f"Carried back to the start, the line gives {ratio:.2f} of the displacement"
    if factor > STRAIGHT:
        meaning += ": the curve is bent, as by " + ("storage in the aquifer" if ratio < 1 else "inertia")
    return Check("straight", factor, STRAIGHT, factor <= STRAIGHT, meaning + ".")
