"""The methods that fit a whole curve, each as a result with the fit behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.fit.least_squares import CannotFit, Fit, Values, evidence
from solvers.pumping import regimes
from solvers.pumping.findings import result_of
from solvers.pumping.lines import distance_drawdown_of
from solvers.pumping.solution import CONFINED, Solution, fit_solution
from solvers.pumping.trial import Trial
from solvers.result import Check, Regime, Result

WORTH_A_PARAMETER = 10.0  # the fall in deviance that one more parameter must buy
STORAGE_SHARE = 0.25  # of the points; Theis survives this many within the time of well storage
LEAST_POINTS = 6


@dataclass(frozen=True)
class Fitted:
    result: Result
    fit: Fit
    solution: Solution
    trial: Trial


def theis(trial: Trial, base: Values | None = None) -> Fitted:
    """Where the well is known to store water, its own readings give way: all of them, or the early ones."""
    if trial.pumped and trial.observers and trial.problem.well.casing_radius:
        trial = trial.keeping(trial.observers)
    fit = fit_solution(trial, regimes.LINE_SOURCE, base)
    if trial.pumped and trial.problem.well.casing_radius:
        late = trial.pumped.where(
            trial.pumped.lag > trial.storage_time((base or fit.values)["transmissivity"])
        )
        if LEAST_POINTS <= len(late) < len(trial.pumped):
            trial = trial.keeping([late])
            fit = fit_solution(trial, regimes.LINE_SOURCE, fit.values)
    extra, checks = distance_drawdown_of(trial, fit)
    result = result_of(trial, "theis", "confined", fit, [*_storage(trial, fit), *checks], extra)
    return Fitted(result, fit, regimes.LINE_SOURCE, trial)


def papadopulos_cooper(trial: Trial, base: Values | None = None) -> Fitted:
    if trial.pumped is None and not trial.problem.well.casing_radius:
        raise CannotFit(
            "well storage needs casing_radius, or readings in the pumped well", ("casing_radius",)
        )
    return _whole(trial, "papadopulos_cooper", "confined", regimes.LOSSLESS, base)


def step_drawdown(trial: Trial, base: Values | None = None) -> Fitted:
    if not trial.stepped:
        raise CannotFit("well loss needs readings in the pumped well at two or more rates")
    return _whole(trial, "step_drawdown", "confined", CONFINED, base)


def hantush_jacob(trial: Trial, base: Values | None = None) -> Fitted:
    return _whole(trial, "hantush_jacob", "leaky", regimes.LEAKY, base, "leakage_factor")


def no_flow_boundary(trial: Trial, base: Values | None = None) -> Fitted:
    return _whole(trial, "no_flow_boundary", "no_flow_boundary", regimes.NO_FLOW, base, "boundary_distance")


def constant_head_boundary(trial: Trial, base: Values | None = None) -> Fitted:
    name: Regime = "constant_head_boundary"
    return _whole(trial, name, name, regimes.CONSTANT_HEAD, base, "boundary_distance")


def double_porosity(trial: Trial, base: Values | None = None) -> Fitted:
    return _whole(trial, "double_porosity", "double_porosity", regimes.DOUBLE_POROSITY, base, "matrix_time")


def neuman(trial: Trial, base: Values | None = None) -> Fitted:
    """The water table drains at once, unless the readings show that it takes time."""
    fit, solution = fit_solution(trial, regimes.UNCONFINED, base), regimes.UNCONFINED
    asked = "drainage_time" in trial.problem.fixed
    if asked or (trial.observers and fit.misfit > regimes.NO_MISFIT):
        slow = fit_solution(trial, regimes.SLOW_DRAINAGE, fit.values)
        if asked or evidence(slow, fit) > WORTH_A_PARAMETER:
            fit, solution = slow, regimes.SLOW_DRAINAGE
    checks = [*_seen(fit, "specific_yield"), _water_table(fit)]
    return Fitted(result_of(trial, "neuman", "unconfined", fit, checks), fit, solution, trial)


def _water_table(fit: Fit) -> Check:
    value, passed = fit.values["specific_yield"], "specific_yield" not in fit.at_bounds
    meaning = (
        "The specific yield is that of a water table."
        if passed
        else f"The readings ask for a specific yield beyond {value:.2g}, which a water table seldom has: "
        "suspect a covering layer, fractures or recharge, or fix specific_yield in the site file."
    )
    return Check("water_table", value, None, passed, meaning)


def _whole(
    trial: Trial,
    model: str,
    regime: Regime,
    solution: Solution,
    base: Values | None,
    feature: str | None = None,
) -> Fitted:
    fit = fit_solution(trial, solution, base)
    return Fitted(
        result_of(trial, model, regime, fit, _seen(fit, feature) if feature else ()), fit, solution, trial
    )


def _seen(fit: Fit, feature: str) -> Sequence[Check]:
    """Whether the test fixes the parameter that sets this aquifer apart."""
    known = fit.parameters[feature].status != "poorly determined"
    meaning = f"The test {'fixes' if known else 'does not fix'} the {feature.replace('_', ' ')}."
    return [Check("regime_determined", None, None, known, meaning, "note")]


def _storage(trial: Trial, fit: Fit) -> list[Check]:
    until = trial.storage_time(fit.values["transmissivity"])
    if not until:
        return []
    share = float(np.mean(np.concatenate([points.lag for points in fit.points]) < until))
    meaning = f"{share:.0%} of the points fall while well storage matters, which this method leaves out."
    check = Check("well_storage", share, STORAGE_SHARE, share <= STORAGE_SHARE, meaning)
    return [replace(check, on_failure="reject") if share == 1 else check]
