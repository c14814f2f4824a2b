"""Ferris and Knowles (1954): a slug as an instantaneous line source."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.fit.least_squares import CannotFit
from solvers.method import Method
from solvers.problem import Floats, Problem
from solvers.result import Parameter, Result
from solvers.slug.curves.line_source import fit_line_sources, line_sources
from solvers.slug.curves.validity import height_checks
from solvers.slug.record.screen import casing_area
from solvers.slug.record.settled import settle, volume_of


def ferris_knowles(
    time: ArrayLike, *, transmissivity: float, volume: float, storativity: float = 0.0, distance: float = 0.0
) -> Floats:
    """The distance from static (m) long after a slug, once Tt/r_c² is past 100: V exp(−r²S/4Tt) / 4πTt.

    Ferris and Knowles (1954), as equations 1 and 2 of Cooper, Bredehoeft and Papadopulos (1967).

    Parameters
    ----------
    time : since the slug [s]
    transmissivity : T [m²/s]
    volume : V, of the slug [m³]
    storativity : S; leave it out for the well itself [-]
    distance : r, of an observation point [m]

    Examples
    --------
    >>> ferris_knowles([100, 200], transmissivity=1e-3, volume=0.15).round(3)
    array([0.119, 0.06 ])
    """
    return line_sources(time, 0.0, volume, transmissivity, distance**2 * storativity)


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    if slug.swing:
        raise CannotFit("the level swings past static, which a line source does not")
    area, volume = casing_area(slug.well), volume_of(slug)
    height = slug.fixed.get("displacement", slug.stated or slug.height)
    if area:
        volume = area * height
    if volume is None:
        raise CannotFit("it needs casing_radius or slug_volume", ("casing_radius",))
    times, heights = slug.earlier
    starts, volumes = np.r_[times, 0.0], volume * np.r_[heights, height] / height
    result = fit_line_sources(slug, METHOD.name, [slug.own] if slug.own else slug.observers, starts, volumes)
    used = Parameter(height, "m", status="fixed" if "displacement" in slug.fixed else "derived")
    checks = (*result.checks, *height_checks(slug, slug.height))
    return replace(result, parameters=result.parameters | {"displacement": used}, checks=checks)


METHOD = Method(
    name="ferris_knowles",
    title="Ferris-Knowles",
    kinds=("slug",),
    regime="confined",
    parameters=("transmissivity", "conductivity", "displacement"),
    needs=(),
    citation="Ferris and Knowles (1954), The slug test for estimating transmissibility, "
    "USGS Ground Water Note 26",
    fit=_fit,
)
