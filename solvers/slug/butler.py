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
from solvers.slug.kgs import partial_kernel
from solvers.slug.record.screen import at_the_screen, in_both_forms, radii, with_doubt
from solvers.slug.record.settled import Slug, settle

COLUMNS = (0.3, 3000.0)  # m
SWING_STORAGE_DOUBT = 1.1  # of ln(S) about a typical value: a factor of 9 either way, at 95%
LONGEST_COLUMN = 300.0  # m; a longer one is believed only if the site file gives it
COLUMN_LIMIT = 2.0  # the factor by which the fitted column may differ from the well's
FRICTION_LIMIT = 0.2  # of the damping; the casing's share lowers conductivity by as much
MOST_LOSS = 2000.0  # velocity heads; wells are reported with tens
TURBULENT_SHARES = (0.5, 0.2, 0.8)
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
    """The distance from static (m) after a slug, where the water has inertia: swinging, or damped.

    L_e H″ + (g π r_c² / F K) H′ + g H = 0, after Butler (1998), The design, performance, and analysis of
    slug tests.

    Parameters
    ----------
    time : since the slug [s]
    conductivity : K, horizontal [m/s]
    effective_length : L_e, of the water column [m]
    casing_radius : r_c, where the level moves [m]
    screen_radius : r_w, of the screen or of its gravel pack [m]
    screen_length : [m]
    specific_storage : if given, the screen spans a confined aquifer; if not, F is Hvorslev's [1/m]
    anisotropy : vertical over horizontal conductivity [-]
    displacement : H0; with 1, the result is H/H0 [m]

    Examples
    --------
    >>> well = dict(effective_length=10, casing_radius=0.025, screen_radius=0.05, screen_length=2)
    >>> butler([0, 3.2, 6.4], conductivity=2e-3, **well).round(2)
    array([ 1.  , -0.64,  0.4 ])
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


def fit_with_inertia(problem: Problem, name: str = "butler", *, turbulent: bool = False) -> Result:
    """Fit the ground and the column's length and, if `turbulent`, McElwee and Zenner's loss as well.

    A steady intake factor makes K up to a fifth too high at the pace of a swing, so the fuller of the two
    models takes the KGS aquifer wherever the thickness is known.
    """
    slug = settle(problem)
    screen, area = slug.screen, pi * radii(slug.well)[0] ** 2
    starts = _starts(slug, turbulent)
    shape_checks: tuple[Check, ...] = ()
    shape_doubt = 0.0
    if stores := screen.radial or (turbulent and screen.thickness and screen.length):
        kernel = radial_kernel(radii(slug.well)[1]) if screen.radial else partial_kernel(slug)
        starts = [{"transmissivity": transmissivity_for(s["lag"], area, kernel), **s} for s in starts]
        # Swings hardly show storage, yet T goes with its logarithm: a typical value guides it.
        storativity = storativity_unknown(logged=True)._replace(doubt=SWING_STORAGE_DOUBT)
        unknowns = [Unknown("transmissivity", "m2/s", starts[0]["transmissivity"], *TRANSMISSIVITIES)]
        unknowns.append(storativity)
    else:
        shape = bouwer_rice if screen.unconfined and screen.length else hvorslev
        intake, shape_doubt, shape_checks = shape.intake_of(slug)
        kernel = _steady_kernel(intake)
        starts = [{"conductivity": area / (intake * s["lag"]), **s} for s in starts]
        unknowns = [Unknown("conductivity", "m/s", starts[0]["conductivity"], *CONDUCTIVITIES)]
    unknowns.append(Unknown("effective_length", "m", starts[0]["effective_length"], *COLUMNS))
    if turbulent:
        loss = starts[0]["turbulent_loss"]
        unknowns.append(Unknown("turbulent_loss", "", loss, 0, MOST_LOSS, scale=min(loss, MOST_LOSS)))
    tries = 1 if slug.swing else 2
    fit, curves = fit_whole_curve(slug, kernel, unknowns, screen.span, starts, observers=False, tries=tries)
    parameters = single_well(fit.parameters, fit) if stores else fit.parameters

    def damping(values: Values) -> float:
        frequency = sqrt(GRAVITY / values["effective_length"])
        return area * float(kernel(values, None)(np.array([1j * frequency]))[0].real) * frequency / 2

    parameters = with_doubt(at_the_screen(in_both_forms(parameters, screen.span), screen), shape_doubt)
    parameters["damping_ratio"] = fit.derive(damping)
    checks = (
        *curve_checks(slug, fit, parameters),
        *shape_checks,
        *_column_checks(slug, fit.values["effective_length"], damping(fit.values)),
    )
    return Result(name, screen.regime, parameters, fit.rmse, checks, curves)


def _starts(slug: Slug, turbulent: bool) -> list[dict[str, float]]:
    """First guesses, in which turbulence gives each of several shares of the damping that is seen."""
    # With inertia the level starts flat, so H0 is little above the highest reading.
    height = 1.05 * max(float(slug.readings().observed.max()), slug.height if slug.insertion else 0.0)
    speed = 0.6 * height / slug.lag
    return [
        {
            "lag": (1 - share) * lag,
            "effective_length": column,
            "displacement": height,
            "turbulent_loss": share * lag * GRAVITY / speed,
        }
        for lag, column in _springs(slug)
        for share in (TURBULENT_SHARES if turbulent else (0.0,))
    ]


def _springs(slug: Slug) -> list[tuple[float, float]]:
    """First guesses of the time lag that the well would have with no inertia, and of the column's length."""
    if slug.swing:
        half_period = slug.swing.time - slug.insertion / 2
        decay = max(log(slug.height / slug.swing.depth), 0.1) / half_period
        inertia = 1 / ((pi / half_period) ** 2 + decay**2)
        return [(2 * decay * inertia, GRAVITY * inertia)]
    # A spring with damping ratio ζ falls to 37% in about √(4ζ² + 1.2) radians.
    radians = {ratio: slug.lag / sqrt(4 * ratio**2 + 1.2) for ratio in (1.0, 0.6, 2.5)}
    return [(2 * ratio * radian, GRAVITY * radian**2) for ratio, radian in radians.items()]


def nominal_column(slug: Slug) -> float | None:
    """The effective length (m) from the well's dimensions, if they include the water above the screen."""
    casing, radius = radii(slug.well)
    above = slug.well.water_column
    return above + (slug.screen.length or 0) / 2 * (casing / radius) ** 2 if above else None


def _column_checks(slug: Slug, fitted: float, damping: float) -> list[Check]:
    casing = radii(slug.well)[0]
    # Laminar flow along the casing damps the level at 4ν/r², whatever the aquifer does.
    share = 4 * VISCOSITY / casing**2 / (damping * sqrt(GRAVITY / fitted))
    meaning = f"Friction in the casing accounts for about {share:.0%} of the damping"
    passed = share <= FRICTION_LIMIT
    meaning += "." if passed else ", so the true conductivity is higher."
    checks = [Check("casing_friction", share, FRICTION_LIMIT, passed, meaning)]
    if nominal := nominal_column(slug):
        factor = max(fitted / nominal, nominal / fitted)
        meaning = (
            f"The fit takes a water column of {fitted:.3g} m; the well's dimensions give {nominal:.3g} m."
        )
        checks.append(Check("effective_length", factor, COLUMN_LIMIT, factor <= COLUMN_LIMIT, meaning))
    elif fitted > LONGEST_COLUMN:
        meaning = f"The fit takes a water column of {fitted:,.0f} m. If the well has that, give water_column."
        checks.append(Check("effective_length", fitted, LONGEST_COLUMN, False, meaning))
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
    fit=fit_with_inertia,
)
