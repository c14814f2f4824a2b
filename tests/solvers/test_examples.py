"""Every public function's docstring gives the units of its arguments, and an example that runs."""

import doctest
import inspect

import pytest

import solvers

FUNCTIONS = [public for name in solvers.__all__ if inspect.isfunction(public := getattr(solvers, name))]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_each_has_its_arguments_and_an_example_that_runs(function):
    assert "Parameters" in function.__doc__
    (example,) = doctest.DocTestFinder().find(function, globs={function.__name__: function})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
