"""Each kind of test goes to its own methods."""

from pipeline.dispatch.bailer import dispatch_bailer
from pipeline.dispatch.pumping import dispatch_pumping
from pipeline.dispatch.reviewer import with_reviewers_word
from pipeline.dispatch.slug import dispatch_slug
from solvers.problem import Problem
from solvers.result import Result

BY_KIND = {"slug": dispatch_slug, "bailer": dispatch_bailer, "pumping": dispatch_pumping}


def dispatch(problem: Problem) -> tuple[Result, ...]:
    """A result for each method of the test's kind. If any was fitted, exactly one is selected."""
    return with_reviewers_word(problem, BY_KIND[problem.kind](problem))
