"""Cooper, Bredehoeft and Papadopulos (1967): a slug in a well of finite diameter, with radial flow."""

from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from solvers.engine.kernels import radial
from solvers.engine.laplace import Transform
from solvers.fit.least_squares import Values, scaled
from solvers.method import Method
from solvers.problem import Floats, Problem, Response
from solvers.result import Check, Result
from solvers.slug.curves.decay import after_slug
from solvers.slug.curves.validity import curve_checks, storage_check
from solvers.slug.curves.whole_curve import Kernel, aquifer_unknowns, fit_whole_curve, single_well
from solvers.slug.record.screen import Screen, in_both_forms, radii, with_doubt
from solvers.slug.record.settled import settle

LONG_SCREEN = 200.0  # radii; around a longer screen, flow is nearly horizontal while a slug lasts


def cooper_bredehoeft_papadopulos(
    time: ArrayLike,
    *,
    transmissivity: float,
    storativity: float,
    casing_radius: float,
    screen_radius: float,
    displacement: float = 1.0,
    distance: float | None = None,
) -> Floats:
    """The distance from static (m) after a slug in a well that spans a confined aquifer.

    Equations 8 and 9 of Cooper, Bredehoeft and Papadopulos (1967), Water Resources Research 3(1), 263-269.

    Parameters
    ----------
    time : since the slug [s]
    transmissivity : T [m²/s]
    storativity : S [-]
    casing_radius : r_c, where the level moves [m]
    screen_radius : r_w, of the screen or of its gravel pack [m]
    displacement : H0; with 1, the result is H/H0 [m]
    distance : of an observation point; leave it out for the well itself [m]

    Examples
    --------
    The paper's test at Dawsonville read 0.457, 0.168 and 0.071 m at these times.

    >>> ground = dict(transmissivity=4.7e-4, storativity=1.8e-3)
    >>> well = dict(casing_radius=0.076, screen_radius=0.076, displacement=0.56)
    >>> cooper_bredehoeft_papadopulos([3, 30, 60], **ground, **well).round(3)
    array([0.461, 0.166, 0.074])
    """
    in_well = confined(transmissivity, storativity, screen_radius, screen_radius)
    outside = distance is not None and distance > screen_radius
    observed = confined(transmissivity, storativity, screen_radius, distance or 0) if outside else None
    return displacement * after_slug(time, pi * casing_radius**2, in_well, observed)


def cooper_type_curve(beta: ArrayLike, alpha: float) -> Floats:
    """H/H0 on the type curves of Cooper, Bredehoeft and Papadopulos (1967), figure 3 and table 1.

    Parameters
    ----------
    beta : T t / r_c² [-]
    alpha : r_w² S / r_c² [-]

    Examples
    --------
    >>> cooper_type_curve([0.1, 1, 10], alpha=1e-3).round(3)
    array([0.918, 0.573, 0.048])
    """
    return after_slug(beta, pi, confined(1.0, alpha, 1.0, 1.0))


def confined(transmissivity: float, storativity: float, radius: float, distance: float) -> Transform:
    return lambda p: radial(np.sqrt(p * storativity / transmissivity), transmissivity, radius, distance)


def radial_kernel(radius: float) -> Kernel:
    def kernel(values: Values, observer: Response | None) -> Transform:
        distance = max(observer.distance, radius) if observer else radius
        return confined(values["transmissivity"], values["storativity"], radius, distance)

    return kernel


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    casing, radius = radii(slug.well)
    # The paper: where the screen is short of the aquifer, T is that of the screened interval.
    span = slug.screen.length or None

    kernel = radial_kernel(radius)
    fit, curves = fit_whole_curve(slug, kernel, aquifer_unknowns(slug, kernel), span)
    parameters = with_doubt(in_both_forms(single_well(fit.parameters, fit), span))
    parameters["alpha"] = scaled(parameters["storativity"], (radius / casing) ** 2, "")
    checks = (
        *curve_checks(slug, fit, parameters),
        *storage_check(parameters, radial=True),
        radial_flow(slug.screen, radius, slug.anisotropy),
    )
    return Result(METHOD.name, METHOD.regime, parameters, fit.rmse, checks, curves)


def radial_flow(screen: Screen, radius: float, anisotropy: float) -> Check:
    if screen.radial:
        return Check("radial_flow", None, None, True, "The screen spans the aquifer, so flow is horizontal.")
    # Vertical flow is the less, the more layered the ground.
    slenderness = (screen.length or 0) / radius / sqrt(anisotropy)
    passed = bool(slenderness >= LONG_SCREEN)
    meaning = (
        "The screen is long enough for flow to be nearly horizontal, though it may not span the aquifer."
        if passed
        else "Water also flows up or down to this screen, which the model leaves out: K is too high."
    )
    if screen.thickness is None and not screen.unconfined and not passed:
        meaning = "The screen is short, and flow is horizontal only if it spans the aquifer: add thickness."
    return Check("radial_flow", float(slenderness), LONG_SCREEN, passed, meaning)


METHOD = Method(
    name="cooper_bredehoeft_papadopulos",
    title="Cooper-Bredehoeft-Papadopulos",
    kinds=("slug",),
    regime="confined",
    parameters=("transmissivity", "conductivity", "storativity", "specific_storage", "displacement"),
    needs=("casing_radius",),
    citation="Cooper, Bredehoeft and Papadopulos (1967), Response of a finite-diameter well to an "
    "instantaneous charge of water, Water Resources Research 3(1), 263-269",
    fit=_fit,
)
