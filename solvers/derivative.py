"""The derivative of drawdown against log time, which shows the flow regime."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.problem import Floats


def bourdet_derivative(time: ArrayLike, change: ArrayLike, smoothing: float = 0.2) -> Floats:
    """d(change)/d(ln time), from the nearest readings at least `smoothing` away in ln(time) on each side.

    Bourdet, Ayoub and Pirard (1989), SPE Formation Evaluation 4(2), 293-302. The result is NaN where time
    is not positive or a side has no such reading.

    Parameters
    ----------
    time : rising [s]
    change : drawdown, or any other change [m]
    smoothing : the least gap on each side, in ln(time) [-]

    Examples
    --------
    >>> bourdet_derivative([10, 100, 1000], [1.0, 1.5, 2.0]).round(3)
    array([  nan, 0.217,   nan])
    """
    times, values = np.asarray(time, dtype=float), np.asarray(change, dtype=float)
    derivative = np.full(len(times), np.nan)
    kept = np.flatnonzero(times > 0)
    x, y, gap = np.log(times[kept]), values[kept], max(smoothing, 1e-9)
    left, right = np.searchsorted(x, x - gap, "right") - 1, np.searchsorted(x, x + gap)
    here = np.flatnonzero((left >= 0) & (right < len(x)))
    left, right = left[here], right[here]
    before, after = x[here] - x[left], x[right] - x[here]
    slopes = (y[here] - y[left]) / before * after + (y[right] - y[here]) / after * before
    derivative[kept[here]] = slopes / (before + after)
    return derivative
