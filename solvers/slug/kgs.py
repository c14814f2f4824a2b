"""The Kansas Geological Survey model (Hyder et al. 1994): a slug in a partly penetrating well."""

from dataclasses import replace
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from solvers.engine.kernels import Interval, interval_of, partial_penetration
from solvers.engine.laplace import Transform
from solvers.fit.checks import INTERVAL_LIMIT
from solvers.fit.least_squares import CannotFit, Values
from solvers.method import Method
from solvers.problem import Floats, Problem, Response
from solvers.result import Check, Parameter, Result
from solvers.slug.curves.decay import after_slug
from solvers.slug.curves.validity import curve_checks, storage_check
from solvers.slug.curves.whole_curve import Kernel, aquifer_unknowns, fit_whole_curve, single_well
from solvers.slug.record.screen import in_both_forms, radii, with_doubt
from solvers.slug.record.settled import Slug, settle

LAYERED = 0.1  # vertical over horizontal conductivity, as is common in sediments
STIFF = 1e-7  # 1/m; the specific storage of tight rock
THICKEST = 500.0  # screen lengths; ground further off than this has no effect, and the series would need more


def kgs(
    time: ArrayLike,
    *,
    conductivity: float,
    specific_storage: float,
    thickness: float,
    casing_radius: float,
    screen_radius: float,
    screen_top: float,
    screen_length: float,
    anisotropy: float = 1.0,
    unconfined: bool = False,
    displacement: float = 1.0,
    distance: float | None = None,
    observed_top: float = 0.0,
    observed_length: float | None = None,
) -> Floats:
    """The distance from static (m) after a slug in a partly penetrating well with no skin. SI units.

    `conductivity` is horizontal, and `anisotropy` is vertical over horizontal. Depths are below the aquifer's
    top or, if `unconfined`, below the water table, which does not move. With `distance`, it is the head in a
    well open for `observed_length` below `observed_top`, or throughout. Hyder et al. (1994).
    """
    screen = interval_of(screen_top, screen_length, thickness)
    values = {"transmissivity": conductivity * thickness, "storativity": specific_storage * thickness}
    well = (values, thickness, anisotropy, unconfined, screen_radius, screen)
    observed = None
    if distance is not None and distance > screen_radius:
        observed = _transform(*well, distance, interval_of(observed_top, observed_length, thickness))
    in_well = _transform(*well, screen_radius, screen)
    return displacement * after_slug(time, pi * casing_radius**2, in_well, observed)


def _transform(
    values: Values,
    thickness: float,
    anisotropy: float,
    unconfined: bool,
    radius: float,
    screen: Interval,
    distance: float,
    observed: Interval,
) -> Transform:
    t, s = values["transmissivity"], values["storativity"]
    return lambda p: partial_penetration(
        p * s / t, t, thickness, anisotropy, radius, distance, screen, observed, fixed_top=unconfined
    )


def _kernel(slug: Slug, anisotropy: float, unconfined: bool, top: float) -> Kernel:
    radius, length = radii(slug.well)[1], slug.screen.known_length()
    whole = slug.screen.thickness or length
    # Of a very thick aquifer, only the part around the screen is modelled.
    thickness = min(whole, THICKEST * length)
    above = min(max(top - thickness / 2, 0), whole - thickness)
    screen, share = interval_of(top - above, length, thickness), thickness / whole

    def kernel(values: Values, observer: Response | None) -> Transform:
        distance, observed = radius, screen
        if observer:
            distance, well = max(observer.distance, radius), observer.well
            observed = interval_of((well.screen_top or 0) - above, well.screen_length, thickness)
        part = {name: share * values[name] for name in ("transmissivity", "storativity")}
        return _transform(part, thickness, anisotropy, unconfined, radius, screen, distance, observed)

    return kernel


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    screen = slug.screen
    if not screen.known_length():
        raise CannotFit("it needs a screen of some length, and this well is a point piezometer")
    anisotropy = slug.anisotropy
    kernel = _kernel(slug, anisotropy, screen.unconfined, screen.likely_top)
    fit, curves = fit_whole_curve(slug, kernel, aquifer_unknowns(slug, kernel), screen.thickness)
    parameters = in_both_forms(single_well(fit.parameters, fit), screen.thickness)
    parameters["anisotropy"] = Parameter(anisotropy, status="fixed")
    factors = _other_settings(slug, fit.values, anisotropy)
    checks = (
        *curve_checks(slug, fit, parameters),
        *storage_check(parameters, radial=screen.full and not screen.unconfined),
        *_setting_checks(factors),
    )
    least, most = min([1.0, *factors.values()]), max([1.0, *factors.values()])
    for name in ("transmissivity", "conductivity"):
        if (p := parameters[name]).low and p.high:
            parameters[name] = replace(p, low=p.low * least, high=p.high * most)
    return Result(METHOD.name, screen.regime, with_doubt(parameters), fit.rmse, checks, curves)


def _other_settings(slug: Slug, values: Values, anisotropy: float) -> dict[str, float]:
    """The factor on conductivity if each thing that the site file leaves open were otherwise."""
    screen = slug.screen
    used = (anisotropy, screen.unconfined, screen.likely_top)
    others = {}
    if slug.aquifer.anisotropy is None and "anisotropy" not in slug.fixed:
        others["anisotropy"] = (LAYERED, screen.unconfined, screen.likely_top)
    if slug.aquifer.type == "unknown" and not screen.unconfined:
        others["type"] = (anisotropy, True, screen.likely_top)
    if screen.top is None:
        others["screen_top"] = (anisotropy, screen.unconfined, 0.0)

    # Storage would be matched afresh too, so take the change from stiff ground, where it is greatest.
    stiff = {**values, "storativity": min(values["storativity"], STIFF * (screen.thickness or 1))}

    def resistance(setting: tuple[float, bool, float], ground: Values = stiff) -> float:
        return float(_kernel(slug, *setting)(ground, None)(np.array([1 / slug.lag]))[0])

    base, fitted = resistance(used), resistance(used, values)
    return {key: max(1 + (resistance(setting) - base) / fitted, 0.1) for key, setting in others.items()}


def _setting_checks(factors: dict[str, float]) -> list[Check]:
    cases = {
        "anisotropy": "The ground is taken as isotropic; were it ten times less permeable vertically",
        "type": "The aquifer is taken as confined; were it unconfined",
        "screen_top": "Were the screen at the top of the aquifer",
    }
    checks = []
    for key, factor in factors.items():
        size = max(factor, 1 / factor)
        meaning = f"{cases[key]}, conductivity would be {factor:.2f} times this. Give {key} to settle it."
        # Isotropy is the custom, and a reviewer has nothing more to go on.
        failure = "note" if key == "anisotropy" else "review"
        checks.append(Check(f"{key}_assumed", size, INTERVAL_LIMIT, size <= INTERVAL_LIMIT, meaning, failure))  # type: ignore[arg-type]
    return checks


METHOD = Method(
    name="kgs",
    title="KGS",
    kinds=("slug",),
    regime="confined",
    parameters=(
        "transmissivity",
        "conductivity",
        "storativity",
        "specific_storage",
        "anisotropy",
        "displacement",
    ),
    needs=("casing_radius", "screen_radius", "thickness"),
    citation="Hyder, Butler, McElwee and Liu (1994), Slug tests in partially penetrating wells, "
    "Water Resources Research 30(11), 2945-2957",
    fit=_fit,
)
