"""Parameters from arrays of readings, for use without the pipeline. Everything is SI."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.fit.least_squares import CannotFit
from solvers.problem import Aquifer, Floats, Problem, Response, Well
from solvers.pumping.functions import Rate, pairs
from solvers.pumping.lines import fit_distance_drawdown
from solvers.pumping.table import PUMPING_METHODS
from solvers.result import Result


def fit_pumping(
    model: str,
    time: ArrayLike,
    drawdown: ArrayLike,
    *,
    rate: Rate,
    distance: ArrayLike = 0.0,
    well: Well = Well(),  # noqa: B008 (frozen)
    aquifer: Aquifer = Aquifer(),  # noqa: B008
    window: tuple[float, float] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Result:
    """Fit a pumping method, named as in `METHODS`. Raises ValueError, with the reason, if it cannot.

    `distance` is one number, or one a reading to fit several wells at once; 0 is the pumped well.
    `rate` is a number, or (time, rate from then on) pairs. Readings that are NaN are left out.
    """
    methods = {method.name: method for method in PUMPING_METHODS}
    if model not in methods:
        raise CannotFit(f'"{model}" is no pumping method; choose from {", ".join(methods)}')
    if unknown := set(fixed or ()) - set(methods[model].parameters):
        raise CannotFit(f"{model} has no {' or '.join(sorted(unknown))} to fix")
    times, changes, distances = _columns(time, drawdown, distance)
    responses = []
    for r in np.unique(distances).tolist():
        own = np.flatnonzero((distances == r) & (times >= 0))
        own = own[np.argsort(times[own], kind="stable")]
        responses.append(Response(Well(f"{r:g} m") if r else well, r, times[own], changes[own]))
    problem = Problem(
        "pumping",
        "fall",
        well,
        aquifer,
        tuple(responses),
        pairs(rate),
        window=window,
        fixed=dict(fixed or {}),
    )
    return replace(methods[model].fit(problem), problem=problem)


def cooper_jacob(
    time: ArrayLike,
    drawdown: ArrayLike,
    *,
    rate: Rate,
    distance: float = 0.0,
    window: tuple[float, float] | None = None,
) -> Result:
    """T = 2.30 Q / 4πΔs and S = 2.25 T t₀ / r², from drawdown against log time (Cooper and Jacob 1946).

    With no `window`, the line is fitted where u < 0.01.
    """
    return fit_pumping("cooper_jacob", time, drawdown, rate=rate, distance=distance, window=window)


def theis_recovery(
    time: ArrayLike,
    drawdown: ArrayLike,
    *,
    rate: float,
    duration: float,
    distance: float = 0.0,
    window: tuple[float, float] | None = None,
) -> Result:
    """T = 2.30 Q / 4πΔs′, from residual drawdown against log t/t′ (Theis 1935).

    `time` counts from the start of pumping, which lasted `duration`.
    """
    rates = [(0.0, rate), (duration, 0.0)]
    return fit_pumping("theis_recovery", time, drawdown, rate=rates, distance=distance, window=window)


def distance_drawdown(
    distance: ArrayLike, drawdown: ArrayLike, *, time: float, rate: float
) -> tuple[float, float]:
    """Transmissivity and storativity, from Theis's curve through several wells' drawdowns at one time."""
    distances, changes = _columns(distance, drawdown)
    if len(np.unique(distances)) < 2 or not (distances.min() > 0 and time > 0 and rate):
        raise CannotFit("distance-drawdown needs a time, a rate, and wells at two or more positive distances")
    return fit_distance_drawdown(distances, changes, time, rate)


def _columns(*arrays: ArrayLike) -> Floats:
    """The arrays as rows of one length, without the readings that any of them lacks."""
    table = np.array(
        [array.ravel() for array in np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in arrays))]
    )
    return table[:, np.isfinite(table).all(axis=0)]
