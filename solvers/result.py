"""What a method makes of a test."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from solvers.problem import Floats, Problem

Verdict = Literal["accept", "review", "reject"]
Regime = Literal[
    "confined", "leaky", "unconfined", "no_flow_boundary", "constant_head_boundary", "double_porosity"
]


@dataclass(frozen=True)
class Check:
    name: str  # snake_case, once a result
    value: float | None
    limit: float | None
    passed: bool
    meaning: str  # a plain sentence on what was found
    on_failure: Literal["note", "review", "reject"] = "review"


@dataclass(frozen=True)
class Parameter:
    """A fitted, fixed or derived quantity with its 95% interval."""

    value: float
    unit: str = ""  # SI, as "m2/s"; empty if it has none
    low: float | None = None
    high: float | None = None
    status: Literal["fitted", "poorly determined", "fixed", "derived", "extrapolated"] = "fitted"
    start: float | None = None  # where the search began


@dataclass(frozen=True)
class Curve:
    """One well's points, binned if they were many, and the model at the same times."""

    well: str
    time: Floats
    observed: Floats
    modelled: Floats
    window: tuple[float, float] | None = None  # the times that were fitted, if not all of them


@dataclass(frozen=True)
class Result:
    """One method applied to one test. With no parameters it was not fitted, and `reason` says why."""

    model: str
    regime: Regime
    # Keyed by plain names: "transmissivity", "conductivity", "storativity", "skin", "displacement"…
    parameters: dict[str, Parameter] = field(default_factory=dict)
    rmse: float | None = None
    checks: tuple[Check, ...] = ()
    curves: tuple[Curve, ...] = ()
    selected: bool = False
    reason: str = ""  # why it was selected, passed over or not fitted
    needs: tuple[str, ...] = ()  # site-file keys whose absence kept it from being fitted
    boundaries: str = ""  # those of the fitted aquifer, in words; empty if it has none
    problem: Problem | None = field(default=None, repr=False, compare=False)  # of a fit to arrays, for plots

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.checks) if self.parameters else "reject"

    def value(self, name: str) -> float | None:
        parameter = self.parameters.get(name)
        return None if parameter is None else parameter.value


def verdict_of(checks: Iterable[Check]) -> Verdict:
    """The worst consequence among the failed checks."""
    failed = {check.on_failure for check in checks if not check.passed}
    return "reject" if "reject" in failed else "review" if "review" in failed else "accept"
