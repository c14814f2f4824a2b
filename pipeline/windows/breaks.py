"""Breaks between two downloads, after which the logger may hang at another depth."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from connectors.record import Floats
from pipeline.timeline import scatter
from pipeline.windows.background import slope

BREAK_INTERVALS = 2.5  # a reading or two are missing, at the slower of the rates on either side
SIDE_READINGS = 8  # the least that the course is read from, where the break itself is shorter
LEAST_STEP_M = 0.02  # as for a moved logger in the search
STEP_NOISES = 6.0


def breaks_between(time: Floats, source: NDArray[np.int32]) -> NDArray[np.intp]:
    """The first reading after each pause that parts two files."""
    steps, joints = np.diff(time), np.flatnonzero(np.diff(source))
    # Two neighbours a side, because interleaved files take turns at long and short intervals.
    beside = np.pad(steps, 2)[joints[:, None] + np.array([0, 1, 3, 4])].max(axis=1)
    return joints[steps[joints] > BREAK_INTERVALS * beside] + 1


def step_across(time: Floats, level: Floats, after: int, stresses: Sequence[float], wander: float) -> float:
    """What the water's course cannot explain of the change across the break before reading `after`.

    Between two stresses the water moves no faster and no slower than it does on either side. The step is 0
    where a stress came in the break, since nothing can then be said.
    """
    left, back = time[after - 1], time[after]
    absence = back - left
    since = max((when for when in stresses if when < back), default=-np.inf)
    until = min((when for when in stresses if when >= back), default=np.inf)
    earliest, first, last, latest = time.searchsorted([since, left - absence, back + absence, until], "right")
    sides = (
        slice(max(min(first, after - SIDE_READINGS), earliest), after),
        slice(after, min(max(last, after + SIDE_READINGS), latest)),
    )
    if min(side.stop - side.start for side in sides) < 3:
        return 0.0
    low, high = sorted(slope(time[side], level[side]) * absence for side in sides)
    change = level[after] - level[after - 1]
    step = float(change - np.clip(change, low, high))
    noise = max(scatter(level[side]) for side in sides)
    return step if abs(step) > LEAST_STEP_M + STEP_NOISES * noise + wander else 0.0
