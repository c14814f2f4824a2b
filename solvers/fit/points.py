"""The points that are fitted: a short record whole, a long one as means over bins in log time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from solvers.problem import Floats, Response

WHOLE_RECORD = 200  # readings; published values come from records like these, fitted whole
BINS = 120  # to a well, about; more change no result
SPIKE = 0.002  # of the largest response; a smaller one moves no fit
LEAST_BINS = 12  # to a stage, however many stages there are


@dataclass(frozen=True, eq=False)
class Points:
    """One well's readings as they are fitted."""

    response: Response
    time: Floats
    observed: Floats
    count: Floats  # readings behind each point
    changes: tuple[float, ...] = (0.0,)  # when the stress changed, rising

    def __len__(self) -> int:
        return len(self.time)

    def where(self, keep: NDArray[np.bool_] | slice) -> Self:
        return type(self)(self.response, self.time[keep], self.observed[keep], self.count[keep], self.changes)

    def within(self, window: tuple[float, float] | None) -> Self:
        return self if window is None else self.where((self.time >= window[0]) & (self.time <= window[1]))

    @cached_property
    def stage(self) -> NDArray[np.intp]:
        """For each point, the index of the last change before it."""
        return np.array(self.changes[1:]).searchsorted(self.time)

    @cached_property
    def lag(self) -> Floats:
        """Each point's time since the last change."""
        return self.time - np.array(self.changes)[self.stage]

    @cached_property
    def largest(self) -> float:
        """The size of the largest response."""
        return max(map(abs, self.observed.tolist()))


def rows_of(wells: Sequence[Points]) -> list[slice]:
    """Where each well's points lie once they are all joined end to end."""
    return [slice(*ends) for ends in pairwise(accumulate(map(len, wells), initial=0))]


def reduce(
    response: Response, changes: Sequence[float] = (0.0,), widest: float | None = None, *, guard: float = 0.0
) -> Points:
    """Bin a long record in log time after each change of stress, with no bin wider than `widest` seconds.

    Readings within `guard` seconds of a change are left out, since they may lie on either side of it.
    The readings are summed once, so the cost hardly grows with the logger's rate.
    """
    starts = tuple(sorted({0.0, *(start for start in changes if start > 0)}))
    points = _binned(response, starts, widest, guard)
    return points.where(np.abs(points.time[:, None] - starts).min(axis=1) > guard) if guard else points


def _binned(response: Response, starts: tuple[float, ...], widest: float | None, guard: float) -> Points:
    time, change = response.time, response.change
    if len(time) <= WHOLE_RECORD:
        return Points(response, time, change, np.ones(len(time)), starts)
    stages = [start for start in starts if start < time[-1]] or [0.0]
    bins = max(BINS // len(stages), LEAST_BINS)
    edges = [np.add.outer(starts, [-guard, guard]).ravel()]
    for start, end in zip(stages, [*stages[1:], time[-1]], strict=True):
        span = end - start
        # Before a ten-thousandth of a stage, a fast logger sees only the pump starting up.
        first = max(time[np.searchsorted(time, start, "right")] - start, span * 1e-4, guard)
        if first < span:
            edges.append(start + np.geomspace(first, span, bins, endpoint=False))
        if widest:
            edges.append(np.arange(start, end, widest))
    cuts = np.unique(np.r_[0, np.searchsorted(time, np.concatenate(edges), "right")])
    cuts = cuts[cuts < len(time)]
    count = np.diff(cuts, append=len(time)).astype(float)
    return Points(
        response, np.add.reduceat(time, cuts) / count, np.add.reduceat(change, cuts) / count, count, starts
    )


def spikes(points: Points) -> NDArray[np.bool_]:
    """Which points stand alone off a curve that is smooth in log time, where spikes hide from cleaning."""
    found = np.zeros(len(points), dtype=bool)
    if len(points) < 5:
        return found
    x, y, stage = (sliding_window_view(a, 5).T for a in (np.log(points.lag), points.observed, points.stage))

    def off(point: int, left: int, right: int) -> Floats:
        with np.errstate(all="ignore"):
            return np.abs(
                y[point] - y[left] - (y[right] - y[left]) * (x[point] - x[left]) / (x[right] - x[left])
            )

    bend = np.maximum(off(1, 0, 4), off(3, 0, 4))
    least = 6 * points.response.noise + SPIKE * points.largest
    found[2:-2] = (stage[0] == stage[4]) & (off(2, 1, 3) > 2 * bend + least)
    return found
