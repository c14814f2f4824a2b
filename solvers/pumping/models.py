"""The aquifers as solutions to fit: what each adds to a confined one, and where its search begins."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.engine import aquifers
from solvers.engine.boundaries import NO_FLOW, Boundaries
from solvers.engine.water_table import unconfined
from solvers.fit.checks import PLAUSIBLE
from solvers.fit.least_squares import Unknown, Values
from solvers.problem import Floats
from solvers.pumping.prepared import PumpingTest
from solvers.pumping.solution import Solution, Starts
from solvers.result import Regime

FAR = 1e6  # m; nothing that a test can feel lies further off
NO_MISFIT = 0.002  # of the response; with less left over, a richer model has nothing to explain
ZONE_CONTRAST = 2.0  # a first guess, near enough to even ground that the wells' heights still fit


def _onsets(test: PumpingTest) -> Floats:
    """Times at which the response might leave the confined curve."""
    shortest, longest = test.span
    return np.geomspace(min(max(shortest, longest * 3e-4), longest), 3 * longest, 6)


def _nearest(test: PumpingTest) -> float:
    return max(3 * test.layout.radius, 0.3)


def _reaches(name: str, factors: tuple[float, ...], test: PumpingTest, base: Values) -> Starts:
    """Starts for a distance, with the confined fit's storativity wrong by each of `factors`."""
    return [
        {**base, "storativity": storativity, name: np.sqrt(base["transmissivity"] / storativity * onset)}
        for onset in _onsets(test)
        for storativity in _storativities(test, base, factors)
    ]


def _storativities(test: PumpingTest, base: Values, factors: tuple[float, ...]) -> list[float]:
    return [base["storativity"] * factor for factor in (factors if test.observers else (1,))]


def _leaky_unknowns(test: PumpingTest) -> list[Unknown]:
    return [Unknown("leakage_factor", "m", 300.0, _nearest(test), FAR)]


def _aquitard_unknowns(test: PumpingTest) -> list[Unknown]:
    return [*_leaky_unknowns(test), Unknown("aquitard_storativity", "", 1e-3, 1e-8, 1.0)]


def _aquitard_starts(test: PumpingTest, base: Values) -> Starts:
    """The aquitard's own storage halves the slope, so a fit that lacks it has too little storativity."""
    return [
        {**start, "aquitard_storativity": ratio * start["storativity"]}
        for ratio, factor in ((1, 1), (30, 3), (100, 20))
        for start in _reaches("leakage_factor", (factor,), test, base)
    ]


def _dimension_unknowns(test: PumpingTest) -> list[Unknown]:
    return [Unknown("flow_dimension", "", 2.0, 0.5, 3.5, scale=0.3)]


def _dimension_starts(test: PumpingTest, base: Values) -> Starts:
    return [{**base, "flow_dimension": dimension} for dimension in (1.0, 1.5, 2.0, 2.5)]


def _zone_unknowns(test: PumpingTest) -> list[Unknown]:
    return [
        Unknown("zone_transmissivity", "m2/s", test.guess["transmissivity"], 1e-10, 10.0),
        Unknown("zone_radius", "m", 30.0, _nearest(test), FAR),
    ]


def _zone_starts(test: PumpingTest, base: Values) -> Starts:
    """A fit of even ground lies between the zone's transmissivity and that beyond it."""
    even = base["transmissivity"]
    return [
        {**start, "zone_transmissivity": even / factor, "transmissivity": even * factor}
        for factor in (ZONE_CONTRAST**-0.5, ZONE_CONTRAST**0.5)
        # An edge that is felt at once, or never, changes no slope and gives the search nothing to follow.
        for start in _reaches("zone_radius", (1,), test, base)[1:-1]
    ]


def _matrix_unknowns(test: PumpingTest) -> list[Unknown]:
    return [
        Unknown("matrix_storativity", "", 1e-2, 1e-8, 1.0),
        Unknown("matrix_time", "s", 1e4, 0.1, 1e9),
        Unknown("fracture_skin", "", 3.0, 1e-3, 1e3, doubt=2.5),
    ]


def _matrix_starts(test: PumpingTest, base: Values) -> Starts:
    return [
        {**base, "storativity": storativity, "matrix_storativity": storativity * ratio, "matrix_time": onset}
        for onset in _onsets(test)
        for storativity in _storativities(test, base, (0.1, 1, 10))
        for ratio in (5, 50)
    ]


def _water_table_unknowns(test: PumpingTest) -> list[Unknown]:
    # With no thickness, anisotropy stands for its ratio to the thickness squared, and may be anything.
    doubt, high = (2.0, 10.0) if test.problem.aquifer.thickness else (6.0, 1e3)
    return [
        Unknown("specific_yield", "", 0.1, *PLAUSIBLE["specific_yield"], doubt=1.0),
        Unknown("anisotropy", "", 0.2, 1e-5, high, doubt=doubt),
    ]


def _water_table_starts(test: PumpingTest, base: Values) -> Starts:
    return [
        {**base, "storativity": storativity, "specific_yield": 0.1, "anisotropy": anisotropy}
        for anisotropy in (0.001, 0.01, 0.1, 1)
        for storativity in (1e-4, 1e-3, 1e-2)
    ]


def _drainage_unknowns(test: PumpingTest) -> list[Unknown]:
    return [*_water_table_unknowns(test), Unknown("drainage_time", "s", 1e3, 0.01, 1e8)]


def _drainage_starts(test: PumpingTest, base: Values) -> Starts:
    return [{**base, "drainage_time": onset} for onset in _onsets(test)]


def within(solution: Solution, boundaries: Boundaries) -> Solution:
    """The same aquifer within boundaries. Its search begins from a fit that has fewer of them."""
    distances = ("boundary_distance", "second_boundary_distance")[: len(boundaries.signs)]
    barrier = boundaries.signs[0] == NO_FLOW

    def unknowns(test: PumpingTest) -> list[Unknown]:
        bearings = np.abs([spot.bearing for spot in test.layout.spots if spot.distance]).reshape(-1, 2)
        return [
            *solution.unknowns(test),
            *(Unknown(name, "m", 300.0, _nearest(test), FAR) for name in distances),
            *(
                Unknown(f"{way}_{axis}", "", 0.0, -1.0, 1.0, scale=1.0, doubt=0.7, nuisance=True)
                for way in ("toward", "across")[: 1 + boundaries.corner]
                for axis, seen in zip("xy", bearings.sum(axis=0), strict=True)
                if seen > 0.01
            ),
        ]

    def starts(test: PumpingTest, base: Values) -> Starts:
        # A fit that lacks a boundary makes up for it with its storativity.
        found = _reaches(distances[0], (1, 0.15 if barrier else 10), test, base)
        if len(distances) == 1:
            return found
        seconds = [{**start, distances[1]: 1.5 * start[distances[0]]} for start in found]
        if distances[0] not in base:
            return seconds
        return [*seconds, *({**base, distances[1]: factor * base[distances[0]]} for factor in (1.5, 4, 10))]

    own: Regime = "no_flow_boundary" if barrier else "constant_head_boundary"
    return replace(
        solution,
        regime=own if solution.regime == "confined" else solution.regime,
        features=(*solution.features, *distances),
        unknowns=unknowns,
        starts=starts,
        tries=3 if barrier else 2,
        boundaries=boundaries,
    )


LINE_SOURCE = Solution(aquifers.confined, storage=False, loss=False)
LOSSLESS = Solution(aquifers.confined, loss=False)
LEAKY = Solution(
    aquifers.leaky,
    "leaky",
    ("leakage_factor",),
    _leaky_unknowns,
    partial(_reaches, "leakage_factor", (1, 10)),
)
STORING_AQUITARD = Solution(
    aquifers.leaky,
    "leaky",
    ("leakage_factor", "aquitard_storativity"),
    _aquitard_unknowns,
    _aquitard_starts,
    tries=3,
)
ANY_DIMENSION = Solution(
    aquifers.general_radial, "confined", ("flow_dimension",), _dimension_unknowns, _dimension_starts
)
ZONED = Solution(
    aquifers.zoned, "confined", ("zone_transmissivity", "zone_radius"), _zone_unknowns, _zone_starts, tries=4
)
DOUBLE_POROSITY = Solution(
    aquifers.double_porosity,
    "double_porosity",
    ("matrix_time",),
    _matrix_unknowns,
    _matrix_starts,
    tries=3,
)
UNCONFINED = Solution(
    unconfined,
    "unconfined",
    ("specific_yield",),
    _water_table_unknowns,
    _water_table_starts,
    tries=2,
)
SLOW_DRAINAGE = replace(UNCONFINED, unknowns=_drainage_unknowns, starts=_drainage_starts, tries=1)
