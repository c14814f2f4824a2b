"""The methods that fit a whole curve, each as a result with the fit behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.engine.boundaries import BOUNDARIES, NO_FLOW, Boundaries
from solvers.fit.checks import INTERVAL_LIMIT, spoken
from solvers.fit.least_squares import CannotFit, Fit, Values, evidence
from solvers.pumping import models
from solvers.pumping.evidence.regimes import first_stage
from solvers.pumping.findings import result_of
from solvers.pumping.lines import distance_drawdown_of
from solvers.pumping.prepared import PumpingTest
from solvers.pumping.solution import CONFINED, Solution, fit_solution
from solvers.result import Check, Result

WORTH_A_PARAMETER = 10.0  # the fall in deviance that one more parameter must buy
STORAGE_SHARE = 0.25  # of the points; Theis survives this many within the time of well storage
LEAST_POINTS = 6
ACROSS = (0.03, 0.1, 0.25, 0.45)  # first guesses at how far across a channel the well stands


@dataclass(frozen=True, eq=False)
class Fitted:
    result: Result
    fit: Fit
    solution: Solution
    test: PumpingTest

    @property
    def model(self) -> str:
        return self.result.model

    @property
    def transmissivity(self) -> float:
        return self.fit.values["transmissivity"]

    @property
    def radial_slope(self) -> float:
        """Q/4πT: the drawdown for each e-fold of time in radial flow, at the first rate."""
        return first_stage(self.test.problem)[1] / (4 * np.pi * self.transmissivity)

    @property
    def has_barrier(self) -> bool:
        return self.solution.boundaries is not None and NO_FLOW in self.solution.boundaries.signs

    def has_slope(self, slope: float) -> bool:
        """Whether a line of this slope gives a transmissivity that could be accepted beside the fit's."""
        return 1 / INTERVAL_LIMIT <= slope / self.radial_slope <= INTERVAL_LIMIT

    def fails(self, *names: str) -> bool:
        return any(check.name in names and not check.passed for check in self.result.checks)


class Model(NamedTuple):
    """A named model: an aquifer, and the boundaries that its name implies."""

    aquifer: Solution
    boundaries: str = ""


MODELS = {
    "theis": Model(models.LINE_SOURCE),
    "papadopulos_cooper": Model(models.LOSSLESS),
    "step_drawdown": Model(CONFINED),
    "no_flow_boundary": Model(CONFINED, "no_flow"),
    "constant_head_boundary": Model(CONFINED, "constant_head"),
    "channel": Model(CONFINED, "parallel_no_flow"),
    "hantush_jacob": Model(models.LEAKY),
    "hantush_storage": Model(models.STORING_AQUITARD),
    "double_porosity": Model(models.DOUBLE_POROSITY),
    "general_radial_flow": Model(models.ANY_DIMENSION),
    "radial_composite": Model(models.ZONED),
    "neuman": Model(models.UNCONFINED),
}


def fit_model(test: PumpingTest, name: str, base: Values | None = None, boundaries: str = "") -> Fitted:
    """Fit a model from `base`, the values of a simpler fit. `boundaries` replace any in its name."""
    if boundaries and boundaries not in BOUNDARIES:
        raise CannotFit(f'"{boundaries}" names no boundaries; choose from {", ".join(BOUNDARIES)}')
    if name == "papadopulos_cooper" and test.pumped is None and not test.problem.well.casing_radius:
        raise CannotFit(
            "well storage needs casing_radius, or readings in the pumped well", ("casing_radius",)
        )
    if name == "step_drawdown" and not test.stepped:
        raise CannotFit("well loss needs readings in the pumped well at two or more rates")
    solution, edges = MODELS[name].aquifer, BOUNDARIES.get(boundaries or MODELS[name].boundaries)
    if name == "neuman":
        solution, fit = _water_table(test, base, edges)
    else:
        solution = models.within(solution, edges) if edges else solution
        if name == "theis":
            test, fit = _line_source(test, solution, base)
        else:
            fit = fit_solution(test, solution, base)
    return _fitted_as(name, test, solution, fit)


def late_slopes(test: PumpingTest) -> Fitted:
    """Theis through the last log cycle of pumping, with each well at an apparent distance of its own.

    In uneven ground the wells' late slopes agree on the mean transmissivity, while their heights tell only
    how well each is connected to the pumped one (Meier, Carrera and Sánchez-Vila 1998).
    """
    end = min(test.schedule.stop or np.inf, test.span[1])
    late = test.keeping([points.within((end / 10, end)) for points in test.points])
    if len(late.observers) < 2:
        raise CannotFit("it needs two observation wells")
    late = replace(late, uneven=True)
    return _fitted_as("theis", late, models.LINE_SOURCE, fit_solution(late, models.LINE_SOURCE))


def in_uneven_ground(found: Fitted) -> Fitted:
    """The same test in confined ground without bounds, with each well at an apparent distance of its own."""
    test = replace(found.test, uneven=True)
    return _fitted_as("papadopulos_cooper", test, CONFINED, fit_solution(test, CONFINED))


def with_casing(found: Fitted, radius: float) -> Fitted:
    """The same aquifer about a pumped well that stores water in a casing of this radius."""
    problem = found.test.problem
    test = replace(found.test, problem=replace(problem, well=replace(problem.well, casing_radius=radius)))
    solution = replace(found.solution, storage=True, starts=None, tries=1)
    return _fitted_as(found.model, test, solution, fit_solution(test, solution, found.fit.values))


def channel_with(found: Fitted, ratio: float) -> Fitted:
    """The same channel with its transmissivity held at `ratio` times the fit's.

    Late flow along a channel fixes only T·S·width². The rest is made up by where across it the well stands.
    """
    v, problem = found.fit.values, found.test.problem
    held = {**problem.fixed, "transmissivity": ratio * found.transmissivity}
    width = (v["boundary_distance"] + v["second_boundary_distance"]) / ratio
    scaled = {**v, "storativity": ratio * v["storativity"]}

    def starts(test: PumpingTest, base: Values) -> list[Values]:
        return [
            {**scaled, "boundary_distance": share * width, "second_boundary_distance": (1 - share) * width}
            for share in ACROSS
        ]

    test = replace(found.test, problem=replace(problem, fixed=held))
    solution = replace(found.solution, starts=starts, tries=2)
    return _fitted_as(found.model, test, solution, fit_solution(test, solution, v))


def without_skin(found: Fitted) -> Fitted:
    """The same aquifer about a well that has no skin."""
    problem = found.test.problem
    test = replace(found.test, problem=replace(problem, fixed={**problem.fixed, "skin": 0.0}))
    return _fitted_as(found.model, test, found.solution, fit_solution(test, found.solution, found.fit.values))


def _fitted_as(name: str, test: PumpingTest, solution: Solution, fit: Fit) -> Fitted:
    extra, checks = distance_drawdown_of(test, fit) if name == "theis" else ({}, [])
    checks += _storage(test, fit) if not solution.storage else []
    result = result_of(test, name, solution.regime, fit, [*checks, *_seen(fit, solution.features)], extra)
    edges = solution.boundaries.name if solution.boundaries else ""
    return Fitted(replace(result, boundaries=edges), fit, solution, test)


def _line_source(test: PumpingTest, solution: Solution, base: Values | None) -> tuple[PumpingTest, Fit]:
    """Where the well is known to store water, its own readings give way: all of them, or the early ones."""
    if test.pumped and test.observers and test.problem.well.casing_radius:
        test = test.keeping(test.observers)
    fit = fit_solution(test, solution, base)
    if test.pumped and test.problem.well.casing_radius:
        late = test.pumped.where(test.pumped.lag > test.storage_time((base or fit.values)["transmissivity"]))
        if LEAST_POINTS <= len(late) < len(test.pumped):
            test = test.keeping([late])
            fit = fit_solution(test, solution, fit.values)
    return test, fit


def _water_table(test: PumpingTest, base: Values | None, edges: Boundaries | None) -> tuple[Solution, Fit]:
    """The water table drains at once, unless the readings show that it takes time."""
    if edges:
        if base is None or "specific_yield" not in base:
            base = _water_table(test, base, None)[1].values
        solution = models.within(
            models.SLOW_DRAINAGE if "drainage_time" in base else models.UNCONFINED, edges
        )
        return solution, fit_solution(test, solution, base)
    fit, asked = fit_solution(test, models.UNCONFINED, base), "drainage_time" in test.problem.fixed
    if asked or (test.observers and fit.misfit > models.NO_MISFIT):
        slow = fit_solution(test, models.SLOW_DRAINAGE, fit.values)
        if asked or evidence(slow, fit) > WORTH_A_PARAMETER:
            return models.SLOW_DRAINAGE, slow
    return models.UNCONFINED, fit


def _seen(fit: Fit, features: Sequence[str]) -> list[Check]:
    """Whether the test fixes the parameters that set this aquifer apart."""
    if not features:
        return []
    vague = [name for name in features if fit.parameters[name].status == "poorly determined"]
    names = " and the ".join(map(spoken, vague or features))
    meaning = f"The test {'does not fix' if vague else 'fixes'} the {names}."
    return [Check("regime_determined", None, None, not vague, meaning, "note")]


def _storage(test: PumpingTest, fit: Fit) -> list[Check]:
    until = test.storage_time(fit.values["transmissivity"])
    if not until:
        return []
    share = float(np.mean(np.concatenate([points.lag for points in fit.points]) < until))
    meaning = f"{share:.0%} of the points fall while well storage matters, which this method leaves out."
    check = Check("well_storage", share, STORAGE_SHARE, share <= STORAGE_SHARE, meaning)
    return [replace(check, on_failure="reject") if share == 1 else check]
