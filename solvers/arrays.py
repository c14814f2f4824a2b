"""From a notebook's arrays and a method's name to what a fit takes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from solvers.fit.least_squares import CannotFit
from solvers.method import Method
from solvers.problem import Floats, Response, Well


def method_named(model: str, methods: Sequence[Method], fixed: Iterable[str]) -> Method:
    """One of these methods, which must have every parameter that is to be `fixed`."""
    by_name = {method.name: method for method in methods}
    if model not in by_name:
        raise CannotFit(f'"{model}" is no {methods[0].kinds[0]} method; choose from {", ".join(by_name)}')
    if unknown := set(fixed) - set(by_name[model].parameters):
        raise CannotFit(f"{model} has no {' or '.join(sorted(unknown))} to fix")
    return by_name[model]


def responses_of(well: Well, time: ArrayLike, change: ArrayLike, distance: ArrayLike) -> tuple[Response, ...]:
    """A response for each distance, in order of time from 0. Distance 0 is the stressed `well`."""
    times, changes, distances = columns(time, change, distance)
    responses = []
    for r in np.unique(distances).tolist():
        own = np.flatnonzero((distances == r) & (times >= 0))
        own = own[np.argsort(times[own], kind="stable")]
        responses.append(Response(Well(f"{r:g} m") if r else well, r, times[own], changes[own]))
    return tuple(responses)


def columns(*arrays: ArrayLike) -> Floats:
    """The arrays as rows of one length, without the readings that any of them lacks."""
    table = np.array(
        [array.ravel() for array in np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in arrays))]
    )
    return table[:, np.isfinite(table).all(axis=0)]
