"""The checks on a selected pumping result that need other fits: rivals, the declared aquifer, recovery."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.dispatch.choice import Choice
from pipeline.dispatch.reasons import AQUIFERS, title
from solvers.fit.checks import determined
from solvers.fit.least_squares import Fit
from solvers.method import attempt
from solvers.pumping.solution import refit
from solvers.pumping.type_curves import Fitted
from solvers.result import Check, Parameter, Result

ALIKE = 6.0  # in score; a rival this close is not ruled out at 95%
RIVAL_LIMIT = 1.15  # the factor by which rivals may differ on transmissivity
PARTS_LIMIT = 1.3  # and one part of a test from another
LEAST_POINTS = 6  # in a stage that is fitted alone
CONFINED_STORATIVITY = 0.02  # more than this is drainage, not compression


def with_rivals(result: Result, choice: Choice, *, overruled: bool) -> Result:
    """Widen the interval over the models that fit alike. Where a reviewer chose the model, only take note."""
    own = result.parameters["transmissivity"].value
    rivals = {
        name: found.result.parameters["transmissivity"].value
        for name, found in choice.candidates.items()
        if name != result.model and choice.allows(name)
        if choice.scores[name] > choice.scores[choice.name] - ALIKE
    }
    checks = [_rivals(own, rivals), *_declared(result, choice)]
    if overruled:
        return replace(result, checks=(*result.checks, *(replace(c, on_failure="note") for c in checks)))
    parameters = dict(result.parameters)
    for name in {"transmissivity", "conductivity"} & parameters.keys():
        parameters[name] = _spanning(parameters[name], [value / own for value in rivals.values()])
    kept = (determined(parameters) if check.name == "determined" else check for check in result.checks)
    return replace(result, parameters=parameters, checks=(*kept, *checks))


def doubted(result: Result, found: Fitted, lines: Sequence[Result]) -> Result:
    checks = (*_drawdown_against_recovery(found), *_against_lines(result, lines))
    return replace(result, checks=(*result.checks, *checks))


def _against_lines(result: Result, lines: Sequence[Result]) -> list[Check]:
    """In a confined aquifer, a straight line within its own limits must agree with the whole curve."""
    sound = [line for line in lines if line.verdict == "accept"]
    if result.regime != "confined" or not sound:
        return []
    own = result.parameters["transmissivity"]
    line = min(sound, key=lambda line: _apart(line.parameters["transmissivity"], own)[0])
    factor, overlap = _apart(line.parameters["transmissivity"], own)
    ratio = line.parameters["transmissivity"].value / own.value
    meaning = f"The {title(line.model)} line gives {ratio:.2f} times the transmissivity of the whole curve."
    return [Check("straight_line", factor, PARTS_LIMIT, factor <= PARTS_LIMIT or overlap, meaning)]


def _apart(one: Parameter, other: Parameter) -> tuple[float, bool]:
    """The factor between two values, and whether their intervals overlap."""
    lower, higher = sorted((one, other), key=lambda parameter: parameter.value)
    return higher.value / lower.value, (lower.high or lower.value) >= (higher.low or higher.value)


def _spanning(parameter: Parameter, ratios: list[float]) -> Parameter:
    """The interval that the parameter would have about any of these multiples of its value."""
    if parameter.low is None or parameter.high is None:
        return parameter
    return replace(parameter, low=parameter.low * min([1, *ratios]), high=parameter.high * max([1, *ratios]))


def _rivals(own: float, rivals: dict[str, float]) -> Check:
    if not rivals:
        return Check("rival_models", 1.0, RIVAL_LIMIT, True, "No other model explains the readings as well.")
    name = max(rivals, key=lambda name: abs(np.log(rivals[name] / own)))
    ratio = rivals[name] / own
    factor = max(ratio, 1 / ratio)
    meaning = f"{title(name)} fits about as well, and gives {ratio:.2f} times the transmissivity."
    return Check("rival_models", factor, RIVAL_LIMIT, factor <= RIVAL_LIMIT, meaning)


def _declared(result: Result, choice: Choice) -> list[Check]:
    if choice.declared == "unknown":
        return []
    declared = f"The aquifer is declared {choice.declared}"
    if choice.contradiction and choice.contradiction != result.model:
        better = choice.candidates[choice.contradiction].result
        ratio = better.parameters["transmissivity"].value / result.parameters["transmissivity"].value
        meaning = (
            f"{declared}, but the readings look like {AQUIFERS[better.regime]}: {title(better.model)} "
            f"fits them better, and gives {ratio:.2f} times the transmissivity."
        )
        matters = max(ratio, 1 / ratio) > RIVAL_LIMIT
        return [Check("declared_aquifer", ratio, None, False, meaning, "review" if matters else "note")]
    storativity = result.parameters.get("storativity")
    if choice.declared == "confined" and storativity and (storativity.low or 0) > CONFINED_STORATIVITY:
        meaning = f"{declared}, but a storativity of {storativity.value:.2g} is that of a water table."
        return [Check("declared_aquifer", storativity.value, CONFINED_STORATIVITY, False, meaning, "note")]
    return [
        Check("declared_aquifer", None, None, True, f"{declared}, and the readings do not contradict it.")
    ]


def _drawdown_against_recovery(found: Fitted) -> list[Check]:
    """Fit each half alone. They differ when the rate drifted, the background moved or the model is wrong."""
    test, stop = found.test, found.test.schedule.stop
    if stop is None or found.fit.parameters["transmissivity"].status == "fixed":
        return []
    fits = []
    for recovering in (False, True):
        halves = (points.where((points.time > stop) == recovering) for points in test.points)
        half = test.keeping([points for points in halves if len(points) >= LEAST_POINTS])
        names = ("transmissivity", "skin", "storativity" if half.observers else "")
        fit = attempt(partial(refit, half, found.solution, found.fit, names)) if half.points else None
        if not isinstance(fit, Fit):
            return []
        fits.append(fit.parameters["transmissivity"])
    factor, overlap = _apart(*fits)
    ratio = fits[1].value / fits[0].value
    meaning = f"The recovery alone gives {ratio:.2f} times the transmissivity of the drawdown"
    if factor > PARTS_LIMIT:
        meaning += ", within what each can tell" if overlap else ": check the rate and the background"
    passed = factor <= PARTS_LIMIT or overlap
    return [Check("drawdown_against_recovery", factor, PARTS_LIMIT, passed, f"{meaning}.")]
