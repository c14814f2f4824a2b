"""The examples in the public slug, bailer and design functions' docstrings."""

import doctest

import pytest

import solvers

PUBLIC = [getattr(solvers, name) for name in solvers.__all__]
OURS = [
    f
    for f in PUBLIC
    if getattr(f, "__module__", "").startswith(("solvers.slug", "solvers.bailer", "solvers.design"))
]


@pytest.mark.parametrize("function", OURS, ids=lambda function: function.__name__)
def test_each_has_an_example_that_runs(function):
    (example,) = doctest.DocTestFinder().find(function, globs={function.__name__: function})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
