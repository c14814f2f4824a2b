"""Which method speaks for a bailer test."""

from pipeline.dispatch.slug_choice import choose
from pipeline.dispatch.slug_trials import bailer_trials, tried
from solvers.bailer import SKIBITZKE, SUPERPOSITION
from solvers.problem import Problem
from solvers.result import Result


def dispatch_bailer(problem: Problem) -> tuple[Result, ...]:
    """The whole record by superposed slugs, and the late recovery by Skibitzke's formula."""
    whole, late = SUPERPOSITION.apply(problem), SKIBITZKE.apply(problem)
    cycles = sum(impulse.time >= 0 for impulse in problem.impulses)
    added = "the cycle as a slug" if cycles == 1 else f"the {cycles} cycles as slugs"
    preferences = [
        (whole.model, f"Taking {added} follows the whole record, and allows for the water in the casing."),
        (late.model, "Long after bailing the well acts as a line, so the late recovery gives T by itself."),
    ]
    passed_over = {
        whole.model: "the record does not bear it out, and the late recovery stands without it",
        late.model: "it uses only the late recovery, and leaves out the water in the casing",
    }
    rows = choose({whole.model: whole, late.model: late}, preferences, passed_over.__getitem__, problem.model)
    return tuple(tried(row, bailer_trials(problem, row, late)) if row.selected else row for row in rows)
