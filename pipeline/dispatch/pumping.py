"""Which pumping methods are fitted, and the rows that come of them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pipeline.dispatch.choice import CONFINED_MODELS, Choice, choose
from pipeline.dispatch.doubts import doubted, with_rivals
from pipeline.dispatch.reasons import passed_over, selected_because, title
from solvers.fit.least_squares import Values
from solvers.method import attempt
from solvers.methods import METHODS
from solvers.problem import Problem
from solvers.pumping import dug_well, lines, type_curves
from solvers.pumping.models import NO_MISFIT
from solvers.pumping.table import PUMPING_METHODS
from solvers.pumping.prepared import PumpingTest, prepare
from solvers.pumping.type_curves import Fitted
from solvers.result import Result

DUG_WELL = 0.25  # m of casing radius
CLOSE_FIT = 0.01  # of the largest drawdown
LONG_STORAGE = 0.25  # of the time of pumping; a narrower well with storage this long acts as a dug one


def dispatch_pumping(problem: Problem) -> tuple[Result, ...]:
    test = attempt(partial(prepare, problem))
    if not isinstance(test, PumpingTest):
        return tuple(method.unfitted(str(test), test.needs) for method in PUMPING_METHODS)
    rows = _Rows(test)
    _fit_all(rows)
    choice = choose(test, rows.curves) if rows.curves else None
    return tuple(_finished(rows, choice))


@dataclass
class _Rows:
    test: PumpingTest
    results: dict[str, Result] = field(default_factory=dict)
    curves: dict[str, Fitted] = field(default_factory=dict)

    def fit(self, analyse: Callable[..., Fitted | Result], *base: Values | None, unless: str = "") -> None:
        """Fit a method, unless there is a reason not to and no reviewer asked for it."""
        method = METHODS[analyse.__name__]
        if unless and method.name != self.test.problem.model:
            self.results[method.name] = method.unfitted(unless)
            return
        found = attempt(partial(analyse, self.test, *base))
        if isinstance(found, Fitted):
            self.curves[method.name], self.results[method.name] = found, found.result
        else:
            self.results[method.name] = (
                found if isinstance(found, Result) else method.unfitted(str(found), found.needs)
            )

    @property
    def confined(self) -> Values | None:
        """The fullest confined fit so far, from which the other searches begin."""
        return next((self.curves[name].fit.values for name in CONFINED_MODELS if name in self.curves), None)


def _fit_all(rows: _Rows) -> None:
    test, declared = rows.test, rows.test.problem.aquifer.type
    for confined in (type_curves.step_drawdown, type_curves.papadopulos_cooper, type_curves.theis):
        rows.fit(confined, rows.confined)
    base = rows.confined
    rows.fit(lines.cooper_jacob)
    rows.fit(lines.theis_recovery)
    rows.fit(dug_well.mishra_chachadi, base, unless=_narrow(test, base))
    if declared == "unconfined":
        rows.fit(type_curves.neuman, base)
    # The water table's own model has the first word, and the rest are fitted only if it leaves something.
    settled = "neuman" in rows.curves and _settles(rows.curves["neuman"])
    unless = (
        "the aquifer is declared unconfined, and the water-table model leaves little to explain" * settled
    )
    for simple in (
        type_curves.hantush_jacob,
        type_curves.no_flow_boundary,
        type_curves.constant_head_boundary,
    ):
        rows.fit(simple, base, unless=unless)
    explaining = {name for name, found in rows.curves.items() if found.test is test and _explained(found)}
    explained = bool(explaining)
    unless = "a simpler model already explains the readings to within their noise and background" * explained
    if declared == "unconfined":
        unless = "the aquifer is declared unconfined, and draining at the water table gives the same shape"
    rows.fit(type_curves.double_porosity, base, unless="" if declared == "fractured" else unless)
    if declared != "unconfined":
        # The late rise of delayed yield passes for a barrier at twice the transmissivity.
        barrier_alone = declared == "unknown" and explaining == {"no_flow_boundary"}
        rows.fit(type_curves.neuman, base, unless="" if barrier_alone else unless)


def _explained(found: Fitted) -> bool:
    """A strong background can hide much, so the residuals must be small as well as excusable."""
    pairs = zip(found.fit.points, found.fit.residuals, strict=True)
    small = all(np.mean(r**2) <= (2 * CLOSE_FIT * points.observed.max()) ** 2 for points, r in pairs)
    return small and found.fit.misfit <= NO_MISFIT


def _settles(found: Fitted) -> bool:
    """A table of readings has no known background, so there a close fit has to do."""
    fit, largest = found.fit, max(float(points.observed.max()) for points in found.fit.points)
    close = not found.test.logged and fit.rmse < CLOSE_FIT * largest
    return (_explained(found) or close) and "specific_yield" not in fit.at_bounds


def _narrow(test: PumpingTest, base: Values | None) -> str:
    casing = test.problem.well.casing_radius
    if not casing or casing >= DUG_WELL or base is None:
        return ""
    if test.storage_time(base["transmissivity"]) > LONG_STORAGE * (test.schedule.stop or test.span[1]):
        return ""
    return "it is for large-diameter wells, and this one's storage is soon spent"


def _finished(rows: _Rows, choice: Choice | None) -> list[Result]:
    """Every row in the table's order, with its reason, and one of them selected."""
    fitted = {name: result for name, result in rows.results.items() if result.parameters}
    asked = rows.test.problem.model
    best = choice.name if choice else next(iter(fitted), None)
    name = asked if asked in fitted else best
    finished = dict(rows.results)
    if name is not None:
        selected = fitted[name]
        if name in rows.curves:
            straight = [fitted[line] for line in ("cooper_jacob", "theis_recovery") if line in fitted]
            selected = doubted(selected, rows.curves[name], straight)
        if choice:
            selected = with_rivals(selected, choice, overruled=name == asked)
        if name == asked:
            reason = "Chosen in the site file" + (
                "." if name == best else f"; the data alone point to {title(best or name)}."
            )
        else:
            reason = (
                selected_because(choice) if choice else "It is the only kind of method that could be fitted."
            )
        finished |= {
            other: passed_over(result, selected, choice) for other, result in fitted.items() if other != name
        }
        finished[name] = replace(selected, selected=True, reason=reason)
    return [finished[method.name] for method in PUMPING_METHODS]
