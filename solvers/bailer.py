"""Bailing: Skibitzke (1958) for the late recovery, and superposed slugs for the whole record."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import pi

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.fit.checks import fit_checks
from solvers.fit.errors import has_background
from solvers.fit.least_squares import CannotFit, Unknown, Values, fit_curves
from solvers.fit.points import Points, reduce
from solvers.method import Method
from solvers.problem import Floats, Impulse, Problem
from solvers.result import Check, Parameter, Result
from solvers.slug.cooper import cooper_bredehoeft_papadopulos, radial_flow, radial_kernel
from solvers.slug.curves.decay import Lags, decays, grid_over
from solvers.slug.curves.line_source import fit_line_sources, line_sources
from solvers.slug.curves.validity import agrees, recovery_seen, storage_check
from solvers.slug.curves.whole_curve import TRANSMISSIVITIES, drawn, single_well, storativity_unknown
from solvers.slug.record.screen import (
    casing_area,
    held_in_both_forms,
    in_both_forms,
    radii,
    screen_of,
    with_doubt,
)
from solvers.slug.record.settled import answers

FITTED_CYCLES = 24  # the last of a long series; earlier ones are superposed at their measured size
SIZE_DOUBT = 0.15  # of a cycle's size: a bailer comes up more or less full
MOST_DRAWDOWN = 0.25  # of an unconfined aquifer's thickness; beyond it T changes with the level


def skibitzke(
    time: ArrayLike,
    *,
    transmissivity: float,
    cycle_times: ArrayLike,
    volumes: ArrayLike,
    storativity: float = 0.0,
    distance: float = 0.0,
) -> Floats:
    """Residual drawdown (m) long after one or more bailer cycles: Σ V exp(−r²S/4Tt) / 4πTt.

    Equations 6 and 13 of Skibitzke (1958), USGS Ground Water Note 35.

    Parameters
    ----------
    time : on the same clock as `cycle_times` [s]
    transmissivity : T [m²/s]
    cycle_times : when the bailer came out [s]
    volumes : V, one for all cycles or one for each [m³]
    storativity : S; leave it out for the well itself [-]
    distance : r, of an observation point [m]

    Examples
    --------
    >>> skibitzke([3600, 7200], transmissivity=5e-5, cycle_times=[0, 90, 200], volumes=0.02).round(3)
    array([0.027, 0.013])
    """
    return line_sources(time, cycle_times, volumes, transmissivity, distance**2 * storativity)


def bailer_superposition(
    time: ArrayLike,
    *,
    transmissivity: float,
    storativity: float,
    casing_radius: float,
    screen_radius: float,
    cycle_times: ArrayLike,
    volumes: ArrayLike,
    distance: float | None = None,
) -> Floats:
    """Drawdown (m) through bailing and recovery.

    Each cycle is a slug of Cooper, Bredehoeft and Papadopulos (1967), and they add as in Skibitzke (1958).

    Parameters
    ----------
    time : on the same clock as `cycle_times` [s]
    transmissivity : T [m²/s]
    storativity : S [-]
    casing_radius : r_c, where the level moves [m]
    screen_radius : r_w, of the screen or of its gravel pack [m]
    cycle_times : when the bailer came out [s]
    volumes : V, one for all cycles or one for each [m³]
    distance : of an observation point; leave it out for the well itself [m]

    Examples
    --------
    >>> ground = dict(transmissivity=5e-5, storativity=1e-4, casing_radius=0.075, screen_radius=0.075)
    >>> bailer_superposition([100, 3600], **ground, cycle_times=[0, 90, 200], volumes=0.02).round(2)
    array([1.84, 0.04])
    """
    starts, sizes = np.broadcast_arrays(np.atleast_1d(cycle_times), volumes)
    each = cooper_bredehoeft_papadopulos(
        np.asarray(time, dtype=float)[..., None] - starts,
        transmissivity=transmissivity,
        storativity=storativity,
        casing_radius=casing_radius,
        screen_radius=screen_radius,
        distance=distance,
    )
    return each @ sizes / (pi * casing_radius**2)


def _cycles(problem: Problem) -> list[Impulse]:
    cycles = sorted(problem.impulses, key=lambda impulse: impulse.time)
    if not cycles or cycles[-1].time < 0:
        raise CannotFit("the times of the bailer's cycles are not known; give them as cycles", ("cycles",))
    if not all(cycle.volume or cycle.displacement for cycle in cycles):
        raise CannotFit("it needs bailer_volume", ("bailer_volume",))
    return cycles


def _wells(problem: Problem, cycles: Floats) -> list[Points]:
    """Each well's points from the first of these cycles on, without those taken as the bailer came out."""
    seen = [r for r in problem.responses if len(r.time) and (r.distance == 0 or answers(reduce(r)))]
    guard, wells = problem.time_doubt, []
    for response in seen:
        # The recovery is long and tells most, so it gets as many bins as all the cycles together.
        during, after = (
            reduce(response, changes, guard=guard) for changes in (cycles.tolist(), cycles[-1:].tolist())
        )
        parts = (
            during.where((during.time >= cycles[0]) & (during.time < cycles[-1])),
            after.where(after.time >= cycles[-1]),
        )
        time, observed, count = np.hstack([[part.time, part.observed, part.count] for part in parts])
        if time.size and time[-1] > cycles[0]:
            wells.append(replace(during, time=time, observed=observed, count=count))
    if not wells:
        raise CannotFit("no well has readings that answer the bailing")
    return wells


def _fit_skibitzke(problem: Problem) -> Result:
    cycles, area = _cycles(problem), casing_area(problem.well)
    if area is None and not all(cycle.volume for cycle in cycles):
        raise CannotFit("it needs bailer_volume or casing_radius", ("bailer_volume",))
    starts = np.array([cycle.time for cycle in cycles])
    volumes = np.array([cycle.volume or (cycle.displacement or 0) * (area or 0) for cycle in cycles])
    result = fit_line_sources(problem, SKIBITZKE.name, _wells(problem, starts[-1:]), starts, volumes)
    steps = np.array([cycle.displacement or np.nan for cycle in cycles])
    checks = (*result.checks, *_volume_check(steps, volumes / (area or np.nan)))
    return replace(result, parameters=result.parameters | _totals(volumes[starts >= 0]), checks=checks)


class _Bailing:
    """The superposed cycles as a model of the wells' levels, and what there is to fit of each cycle."""

    def __init__(self, problem: Problem) -> None:
        cycles, (casing, self.radius) = _cycles(problem), radii(problem.well)
        self.area, self.doubt = pi * casing**2, problem.time_doubt
        self.starts = np.array([cycle.time for cycle in cycles])
        wells = _wells(problem, self.starts[self.starts >= 0][-FITTED_CYCLES:])
        self.wells = [points for points in wells if len(points.within(problem.window))] or wells
        self.fitted = [points.within(problem.window) for points in self.wells]
        self.seen = _seen(self.fitted[0], self.starts)
        self.stated = np.array([(cycle.volume or np.nan) / self.area for cycle in cycles])
        measured = np.array([cycle.displacement or np.nan for cycle in cycles])
        as_measured = np.isfinite(measured) & (self.seen | np.isnan(self.stated))
        self.sizes = np.where(as_measured, measured, self.stated)
        lags = np.concatenate([points.time for points in self.wells])[:, None] - self.starts
        self.grid = grid_over(np.add.outer(lags[lags > 0], [-self.doubt, self.doubt]))
        # A change in a cycle's size needs no new inversion.
        self.each_cycle = lru_cache(maxsize=8)(self._each_cycle)

    def nuisances(self) -> list[Unknown]:
        """The size of each cycle that the logger saw, and a shift that all their times may share.

        A cycle's own error in time is much the same to the later readings as one in its size.
        """
        sizes = [
            Unknown(f"cycle_{i}", "", 1, 0, 5, scale=1, doubt=SIZE_DOUBT, nuisance=True)
            for i in np.flatnonzero(self.seen)
        ]
        reach = self.doubt
        return (
            [*sizes, Unknown("start", "s", 0, -reach, reach, reach, reach, nuisance=True)] if reach else sizes
        )

    def heights(self, values: Values) -> Floats:
        return self.sizes * [values.get(f"cycle_{i}", 1.0) for i in range(len(self.sizes))]

    def levels(self, values: Values, at: Sequence[Points]) -> list[Floats]:
        ground = values["transmissivity"], values["storativity"]
        heights = self.heights(values)
        return [matrix @ heights for matrix in self.each_cycle(*ground, values.get("start", 0.0), tuple(at))]

    def _each_cycle(
        self, transmissivity: float, storativity: float, start: float, at: tuple[Points, ...]
    ) -> list[Floats]:
        ground, kernel = (
            {"transmissivity": transmissivity, "storativity": storativity},
            radial_kernel(self.radius),
        )
        elsewhere = tuple(kernel(ground, points.response) for points in at if points.response.distance)
        unit = decays(self.grid, self.area, kernel(ground, None), elsewhere)[-len(at) :]
        placed = (Lags(self.grid, points.time[:, None] - self.starts - start) for points in at)
        return [decay.at(lags) * lags.begun for decay, lags in zip(unit, placed, strict=True)]


def _fit_superposition(problem: Problem) -> Result:
    bailing, screen = _Bailing(problem), screen_of(problem.well, problem.aquifer)
    wells, fitted, span = bailing.wells, bailing.fitted, screen.length or None
    # The level takes from a small part of the record to many times its length to come back.
    guesses = bailing.area / wells[0].time[-1] * np.geomspace(0.01, 1000, 11)
    unknowns = [
        Unknown("transmissivity", "m2/s", guesses[0], *TRANSMISSIVITIES),
        storativity_unknown(logged=has_background(wells[0])),
        *bailing.nuisances(),
    ]
    fixed, starts = held_in_both_forms(problem.fixed, span), [{"transmissivity": t} for t in guesses[1:]]
    fit = fit_curves(lambda values: bailing.levels(values, fitted), fitted, unknowns, fixed, starts)
    fit, curves = drawn(fit, wells, bailing.levels(fit.values, wells), problem.window)
    heights = bailing.heights(fit.values)
    parameters = with_doubt(in_both_forms(single_well(fit.parameters, fit), span))
    parameters |= _totals(bailing.area * heights[bailing.starts >= 0])
    checks = [
        *fit_checks(fit, parameters),
        *storage_check(parameters, radial=True),
        radial_flow(screen, bailing.radius, problem.aquifer.anisotropy or 1.0),
        *_volume_check(np.where(bailing.seen, heights, np.nan), bailing.stated),
    ]
    if not wells[0].response.distance:
        checks += _drawdown_checks(wells[0], screen.thickness if screen.unconfined else None, heights[-1])
    return Result(SUPERPOSITION.name, "confined", parameters, fit.rmse, tuple(checks), curves)


def _seen(points: Points, starts: Floats) -> NDArray[np.bool_]:
    """The cycles whose size a logger in the well shows, having read the level just after each."""
    if points.response.distance or not has_background(points):
        return np.zeros(len(starts), bool)
    return np.diff(np.searchsorted(points.time, starts), append=len(points)) > 0


def _volume_check(steps: Floats, stated: Floats) -> list[Check]:
    """The mean step against the bailer's volume over the casing's area, for the cycles that have both."""
    both = (steps > 0) & (stated > 0)
    if not both.any():
        return []
    mean, expected = float(steps[both].mean()), float(stated[both].mean())
    source, keys = "the bailer's volume gives", "bailer_volume and casing_radius"
    return [agrees("displacement_against_volume", mean, expected, source, keys)]


def _totals(volumes: Floats) -> dict[str, Parameter]:
    return {
        "cycles": Parameter(len(volumes), status="derived"),
        "volume": Parameter(float(volumes.sum()), "m3", status="derived"),
    }


def _drawdown_checks(own: Points, thickness: float | None, step: float) -> list[Check]:
    deepest = max(float(own.observed.max()), step)
    checks = [recovery_seen(own.observed[-1] / deepest)]
    if thickness:
        share = deepest / thickness
        meaning = f"Bailing drew the level down by {share:.0%} of the saturated thickness."
        checks.append(
            Check("drawdown_against_thickness", share, MOST_DRAWDOWN, share <= MOST_DRAWDOWN, meaning)
        )
    return checks


SKIBITZKE = Method(
    name="skibitzke",
    title="Skibitzke",
    kinds=("bailer",),
    regime="confined",
    parameters=("transmissivity", "conductivity"),
    needs=(),
    citation="Skibitzke (1958), An equation for potential distribution about a well being bailed, "
    "USGS Ground Water Note 35",
    fit=_fit_skibitzke,
)
SUPERPOSITION = Method(
    name="bailer_superposition",
    title="Superposed slugs",
    kinds=("bailer",),
    regime="confined",
    parameters=("transmissivity", "conductivity", "storativity", "specific_storage"),
    needs=("casing_radius",),
    citation="Cooper, Bredehoeft and Papadopulos (1967), Water Resources Research 3(1), 263-269; "
    "Skibitzke (1958), USGS Ground Water Note 35",
    fit=_fit_superposition,
)
