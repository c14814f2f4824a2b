"""Butler (1998): a slug in ground so permeable that the inertia of the water column matters.

Flow to a partly penetrating or unconfined well is steady, by Hvorslev's or Bouwer and Rice's intake factor,
and the level is a damped spring. A well that spans a confined aquifer has no steady state, so there the
aquifer is that of Cooper et al., with its storage.
"""

from math import log, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from solvers.engine.laplace import Transform
from solvers.fit.least_squares import Unknown, Values
from solvers.method import Method
from solvers.problem import Floats, Problem
from solvers.result import Check, Result
from solvers.slug import bouwer_rice, hvorslev
from solvers.slug.cooper import confined, radial_kernel
from solvers.slug.curves.decay import GRAVITY, after_slug
from solvers.slug.curves.straight_line import CONDUCTIVITIES
from solvers.slug.curves.validity import curve_checks
from solvers.slug.curves.whole_curve import (
    TRANSMISSIVITIES,
    Kernel,
    fit_whole_curve,
    single_well,
    storativity_unknown,
    transmissivity_for,
)
from solvers.slug.record.screen import in_both_forms, radii, with_doubt
from solvers.slug.record.settled import Slug, settle

COLUMNS = (0.3, 3000.0)  # m
SWING_STORAGE_DOUBT = 1.1  # of ln(S) about a typical value: a factor of 9 either way, at 95%
COLUMN_LIMIT = 2.0  # the factor by which the fitted column may differ from the well's
FRICTION_LIMIT = 0.2  # of the damping; the casing's share lowers conductivity by as much
VISCOSITY = 1.2e-6  # m²/s, of water at 13 °C


def butler(
    time: ArrayLike,
    *,
    conductivity: float,
    effective_length: float,
    casing_radius: float,
    screen_radius: float,
    screen_length: float,
    specific_storage: float | None = None,
    anisotropy: float = 1.0,
    displacement: float = 1.0,
) -> Floats:
    """The distance from static (m) after a slug, with the inertia of `effective_length` of water. SI units.

    It holds whether the well oscillates, is critically damped or is overdamped. Without `specific_storage`
    it is the damped spring of Butler (1998), with Hvorslev's intake factor. With it, the screen spans a
    confined aquifer that stores water.
    """
    if specific_storage is None:
        intake = hvorslev.intake_factor(screen_radius, screen_length, anisotropy, "clear")
        kernel = _steady(conductivity * intake)
    else:
        transmissivity, storativity = conductivity * screen_length, specific_storage * screen_length
        kernel = confined(transmissivity, storativity, screen_radius, screen_radius)
    return displacement * after_slug(time, pi * casing_radius**2, kernel, column=effective_length)


def _steady(conductance: float) -> Transform:
    return lambda p: np.full_like(p, 1 / conductance)


def _steady_kernel(intake: float) -> Kernel:
    return lambda values, _: _steady(values["conductivity"] * intake)


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    own = slug.readings()
    screen, area = slug.screen, pi * radii(slug.well)[0] ** 2
    radial = screen.full and not screen.unconfined
    springs = _springs(slug)
    shape_checks: tuple[Check, ...] = ()
    if radial:
        kernel, shape_doubt = radial_kernel(radii(slug.well)[1]), 0.0
        name, guesses = "transmissivity", [transmissivity_for(lag, area, kernel) for lag, _ in springs]
        # Swings hardly show storage, yet T goes with its logarithm: a typical value guides it.
        storativity = storativity_unknown(logged=True)._replace(doubt=SWING_STORAGE_DOUBT)
        unknowns = [Unknown(name, "m2/s", guesses[0], *TRANSMISSIVITIES), storativity]
    else:
        shape = bouwer_rice if screen.unconfined and screen.length else hvorslev
        (intake, shape_checks), shape_doubt = shape.intake_of(slug), shape.SHAPE_DOUBT
        kernel = _steady_kernel(intake)
        name, guesses = "conductivity", [area / (intake * lag) for lag, _ in springs]
        unknowns = [Unknown(name, "m/s", guesses[0], *CONDUCTIVITIES)]
    unknowns.append(Unknown("effective_length", "m", springs[0][1], *COLUMNS))
    # With inertia the level starts flat, so H0 is little above the highest reading.
    starts = [
        {name: guess, "effective_length": column, "displacement": 1.05 * float(own.observed.max())}
        for guess, (_, column) in zip(guesses, springs, strict=True)
    ]
    tries = 1 if slug.swing else 2
    fit, curves = fit_whole_curve(slug, kernel, unknowns, screen.span, starts, observers=False, tries=tries)
    parameters = single_well(fit.parameters, fit) if radial else fit.parameters

    def damping(values: Values) -> float:
        frequency = sqrt(GRAVITY / values["effective_length"])
        return area * float(kernel(values, None)(np.array([1j * frequency]))[0].real) * frequency / 2

    parameters = in_both_forms(parameters, screen.span) | {"damping_ratio": fit.derive(damping)}
    checks = (
        *curve_checks(slug, fit, parameters),
        *shape_checks,
        *_column_checks(slug, fit.values["effective_length"], damping(fit.values)),
    )
    return Result(METHOD.name, screen.regime, with_doubt(parameters, shape_doubt), fit.rmse, checks, curves)


def _springs(slug: Slug) -> list[tuple[float, float]]:
    """First guesses of the time lag that the well would have with no inertia, and of the column's length."""
    if slug.swing:
        decay = max(log(slug.height / slug.swing.depth), 0.1) / slug.swing.time
        inertia = 1 / ((pi / slug.swing.time) ** 2 + decay**2)
        return [(2 * decay * inertia, GRAVITY * inertia)]
    # A spring with damping ratio ζ falls to 37% in about √(4ζ² + 1.2) radians.
    radians = {ratio: slug.lag / sqrt(4 * ratio**2 + 1.2) for ratio in (1.0, 0.6, 2.5)}
    return [(2 * ratio * radian, GRAVITY * radian**2) for ratio, radian in radians.items()]


def _column_checks(slug: Slug, fitted: float, damping: float) -> list[Check]:
    casing, radius = radii(slug.well)
    # Laminar flow along the casing damps the level at 4ν/r², whatever the aquifer does.
    share = 4 * VISCOSITY / casing**2 / (damping * sqrt(GRAVITY / fitted))
    meaning = f"Friction in the casing accounts for about {share:.0%} of the damping"
    passed = share <= FRICTION_LIMIT
    meaning += "." if passed else ", so the true conductivity is higher."
    checks = [Check("casing_friction", share, FRICTION_LIMIT, passed, meaning)]
    if above := slug.well.water_column:
        nominal = above + (slug.screen.length or 0) / 2 * (casing / radius) ** 2
        factor = max(fitted / nominal, nominal / fitted)
        meaning = (
            f"The fit takes a water column of {fitted:.3g} m; the well's dimensions give {nominal:.3g} m."
        )
        checks.append(Check("effective_length", factor, COLUMN_LIMIT, factor <= COLUMN_LIMIT, meaning))
    return checks


METHOD = Method(
    name="butler",
    title="Butler",
    kinds=("slug",),
    regime="confined",
    parameters=(
        "transmissivity",
        "conductivity",
        "storativity",
        "specific_storage",
        "effective_length",
        "anisotropy",
        "displacement",
    ),
    needs=("casing_radius", "screen_radius"),
    citation="Butler (1998), The design, performance, and analysis of slug tests, Lewis Publishers",
    fit=_fit,
)
