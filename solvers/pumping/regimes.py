"""The aquifers as solutions to fit: what each adds to a confined one, and where its search begins."""

from functools import partial

import numpy as np

from solvers.engine import aquifers
from solvers.engine.water_table import unconfined
from solvers.fit.checks import PLAUSIBLE
from solvers.fit.least_squares import Unknown, Values
from solvers.problem import Floats
from solvers.pumping.solution import Solution, Starts, skin_unknown
from solvers.pumping.trial import Trial

FAR = 1e6  # m; nothing that a test can feel lies further off
NO_MISFIT = 0.002  # of the response; with less left over, a richer model has nothing to explain


def _onsets(trial: Trial) -> Floats:
    """Times at which the response might leave the confined curve."""
    shortest, longest = trial.span
    return np.geomspace(min(max(shortest, longest * 3e-4), longest), 3 * longest, 6)


def _nearest(trial: Trial) -> float:
    return max(3 * trial.layout.radius, 0.3)


def _reaches(name: str, factors: tuple[float, ...], trial: Trial, base: Values) -> Starts:
    """Starts for a distance, with the confined fit's storativity wrong by each of `factors`."""
    return [
        {**base, "storativity": storativity, name: np.sqrt(base["transmissivity"] / storativity * onset)}
        for onset in _onsets(trial)
        for storativity in _storativities(trial, base, factors)
    ]


def _storativities(trial: Trial, base: Values, factors: tuple[float, ...]) -> list[float]:
    return [base["storativity"] * factor for factor in (factors if trial.observers else (1,))]


def _leaky_unknowns(trial: Trial) -> list[Unknown]:
    return [Unknown("leakage_factor", "m", 300.0, _nearest(trial), FAR)]


def _boundary_unknowns(trial: Trial) -> list[Unknown]:
    bearings = np.abs([spot.bearing for spot in trial.layout.spots if spot.distance]).reshape(-1, 2)
    return [
        Unknown("boundary_distance", "m", 300.0, _nearest(trial), FAR),
        *(
            Unknown(f"toward_{axis}", "", 0.0, -1.0, 1.0, scale=1.0, doubt=0.7, nuisance=True)
            for axis, seen in zip("xy", bearings.sum(axis=0), strict=True)
            if seen > 0.01
        ),
    ]


def _matrix_unknowns(trial: Trial) -> list[Unknown]:
    # Moench's well skin is a resistance. A negative one would stand in for the fractures themselves.
    skin = [skin_unknown(trial)._replace(low=0.0)] if trial.pumped and trial.observers else []
    return [
        *skin,
        Unknown("matrix_storativity", "", 1e-2, 1e-8, 1.0),
        Unknown("matrix_time", "s", 1e4, 0.1, 1e9),
        Unknown("fracture_skin", "", 3.0, 1e-3, 1e3, doubt=2.5),
    ]


def _matrix_starts(trial: Trial, base: Values) -> Starts:
    return [
        {**base, "storativity": storativity, "matrix_storativity": storativity * ratio, "matrix_time": onset}
        for onset in _onsets(trial)
        for storativity in _storativities(trial, base, (0.1, 1, 10))
        for ratio in (5, 50)
    ]


def _water_table_unknowns(trial: Trial) -> list[Unknown]:
    # With no thickness, anisotropy stands for its ratio to the thickness squared, and may be anything.
    doubt, high = (2.0, 10.0) if trial.problem.aquifer.thickness else (6.0, 1e3)
    return [
        Unknown("specific_yield", "", 0.1, *PLAUSIBLE["specific_yield"], doubt=1.0),
        Unknown("anisotropy", "", 0.2, 1e-5, high, doubt=doubt),
    ]


def _water_table_starts(trial: Trial, base: Values) -> Starts:
    return [
        {**base, "storativity": storativity, "specific_yield": 0.1, "anisotropy": anisotropy}
        for anisotropy in (0.001, 0.01, 0.1, 1)
        for storativity in (1e-4, 1e-3, 1e-2)
    ]


def _drainage_unknowns(trial: Trial) -> list[Unknown]:
    return [*_water_table_unknowns(trial), Unknown("drainage_time", "s", 1e3, 0.01, 1e8)]


def _drainage_starts(trial: Trial, base: Values) -> Starts:
    return [{**base, "drainage_time": onset} for onset in _onsets(trial)]


LINE_SOURCE = Solution(aquifers.confined, storage=False, loss=False)
LOSSLESS = Solution(aquifers.confined, loss=False)
LEAKY = Solution(aquifers.leaky, _leaky_unknowns, partial(_reaches, "leakage_factor", (1, 10)))
NO_FLOW = Solution(
    aquifers.no_flow_boundary, _boundary_unknowns, partial(_reaches, "boundary_distance", (1, 0.15)), tries=3
)
CONSTANT_HEAD = Solution(
    aquifers.constant_head_boundary,
    _boundary_unknowns,
    partial(_reaches, "boundary_distance", (1, 10)),
    tries=2,
)
DOUBLE_POROSITY = Solution(aquifers.double_porosity, _matrix_unknowns, _matrix_starts, tries=3)
UNCONFINED = Solution(unconfined, _water_table_unknowns, _water_table_starts, real=True, tries=2)
SLOW_DRAINAGE = Solution(unconfined, _drainage_unknowns, _drainage_starts, real=True)
