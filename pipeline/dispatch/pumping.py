"""A pumping test's rows: one for each method, with its reason, and one of them selected and judged."""

from dataclasses import replace
from functools import partial

from pipeline.dispatch.candidates import Candidates, fit_candidates
from pipeline.dispatch.choice import FLATTENING, Choice, choose
from pipeline.dispatch.doubts import judged
from pipeline.dispatch.reasons import passed_over, read_late, selected_because, title_of
from solvers.fit.checks import INTERVAL_LIMIT, Trial
from solvers.method import attempt
from solvers.problem import Problem
from solvers.pumping.prepared import PumpingTest, prepare
from solvers.pumping.table import PUMPING_METHODS
from solvers.pumping.type_curves import MODELS, Fitted, late_slopes, with_wider_well
from solvers.result import Check, Result

LINES = ("cooper_jacob", "theis_recovery")
GROSS_MISFIT = 0.1  # of each well's response; a curve this far off describes none of them


def dispatch_pumping(problem: Problem) -> tuple[Result, ...]:
    test = attempt(partial(prepare, problem))
    if not isinstance(test, PumpingTest):
        return tuple(method.unfitted(str(test), test.needs) for method in PUMPING_METHODS)
    fits = fit_candidates(test)
    unbounded = [found for found in fits.curves if not found.result.boundaries]
    curves = unbounded if problem.boundaries == "none" else fits.curves
    choice = choose(test, curves) if curves else None
    rows = dict(fits.rows)
    if selected := _selected(fits, choice):
        rows = {
            name: passed_over(row, fits.named(name) if name in MODELS else None, selected, choice)
            if row.parameters
            else row
            for name, row in rows.items()
        }
        rows[selected.model] = replace(selected, selected=True)
    return tuple(rows[method.name] for method in PUMPING_METHODS)


def _selected(fits: Candidates, choice: Choice | None) -> Result | None:
    fitted = {name: row for name, row in fits.rows.items() if row.parameters}
    problem, lines = fits.test.problem, [fitted[name] for name in LINES if name in fitted]
    asked = problem.model if problem.model in fitted else None
    if choice is None:
        name = asked or next(iter(fitted), None)
        reason = (
            "Chosen in the site file." if asked else "It is the only kind of method that could be fitted."
        )
        return replace(fitted[name], reason=reason) if name else None
    best = choice.chosen
    overruling = f"Chosen in the site file; the data alone point to {title_of(best)}."
    if asked and asked not in MODELS:
        return replace(fitted[asked], reason=overruling)
    found = best if asked in (None, best.model) else fits.named(asked or "") or best
    refused = []
    if problem.boundaries not in (None, "none", found.result.boundaries):
        bounded = fits.bounded(found, problem.boundaries or "", asked or "")
        if isinstance(bounded, Fitted):
            found, asked = bounded, bounded.model
        else:
            meaning = f"The site file asks for boundaries that could not be fitted: {bounded}."
            refused.append(Check("requested_boundaries", None, None, False, meaning))
    others = _wider_well(found)
    if asked:
        reason = "Chosen in the site file." if found is best else overruling
    elif late := _late_reading(fits.test, best):
        cause = "The wells differ more than any uniform aquifer allows."
        others = [
            Trial(f"The whole curve, by {title_of(best)},", best.transmissivity / late.transmissivity, cause)
        ]
        found, reason, choice = (
            late,
            read_late(late),
            replace(choice, chosen=late, rivals=(), contradiction=None),
        )
    else:
        reason = selected_because(choice)
    result = judged(found, choice, lines, others, overruled=bool(asked))
    return replace(result, checks=(*result.checks, *refused), reason=reason)


def _late_reading(test: PumpingTest, best: Fitted) -> Fitted | None:
    """The wells' late slopes, where no curve follows the wells and those slopes give another answer."""
    if best.fit.misfit <= GROSS_MISFIT or best.result.regime in FLATTENING or test.problem.window:
        return None
    late = attempt(partial(late_slopes, test))
    if not isinstance(late, Fitted) or late.fit.misfit > best.fit.misfit / 2:
        return None
    ratio = late.transmissivity / best.transmissivity
    return late if max(ratio, 1 / ratio) > INTERVAL_LIMIT else None


def _wider_well(found: Fitted) -> list[Trial]:
    if found.model != "double_porosity" or "skin" not in found.fit.at_bounds:
        return []
    wider = attempt(partial(with_wider_well, found))
    if not isinstance(wider, float):
        return []
    cause = "The readings do not tell the fractures that the well cuts from the aquifer's own."
    return [Trial("Allowing a negative skin", wider / found.transmissivity, cause)]
