"""Flags for the logger's handling, and the head put back on one footing after it was moved."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.detection.air import LONGEST_VISIT_S
from pipeline.detection.edges import LEAST_MOVE_M, SETTLING_S, Edge
from pipeline.detection.found import Found
from pipeline.detection.moves import LEAST_MONITORED_M, LONGEST_S, Move
from pipeline.detection.trace import Mask, Trace, runs
from pipeline.detection.window import course
from pipeline.values import Flag, Step

SETTLED_READINGS = 5


def carried(edges: Sequence[Edge]) -> list[tuple[int, int]]:
    """The readings on either side of each move."""
    return [(edge.index, edge.shape.settled) for edge in edges if isinstance(edge.shape, Move)]


def mark_handling(
    trace: Trace,
    edges: Sequence[Edge],
    found: Sequence[Found],
    dry: Mask,
    flag: NDArray[np.uint8],
    cycled: Collection[float],
) -> list[Step]:
    """Set the flags for air, handling and moves, and give the steps that the moves left in the head.

    `cycled` holds the ends of the brief pump cycles, whose readings were left out of `trace`.
    """
    own = np.zeros(len(trace), bool)
    for test in found:
        for first, last in test.own:
            own[first:last] = True
    moves = {e.index: e.shape for e in edges if isinstance(e.shape, Move) and not own[e.index]}
    moves = {
        index: move
        for index, move in moves.items()
        if not any(time in cycled for time in trace.time[index : move.settled + 1].tolist())
    }
    # Intervals, not readings, are marked: interval i lies between readings i and i + 1.
    handled = dry[:-1] | dry[1:]
    previous = None
    for index, move in moves.items():
        near = previous is not None and trace.time[index] - trace.time[previous] < SETTLING_S
        handled[previous if near and not own[previous:index].any() else index : move.settled] = True
        previous = move.settled
    # A logger that is stopped, read or swapped leaves a gap, and seldom hangs as it did.
    for edge in edges[1:]:
        if (
            edge.window.opening
            and edge.time not in cycled
            and not any(test.index - 1 <= edge.index <= test.last + 1 for test in found)
        ):
            handled[edge.index - 1] = True
    steps = []
    calm_since = 0
    for first, last in zip(*(ends.tolist() for ends in runs(handled)), strict=True):
        settled = last + 1
        flag[first + 1 : settled] = Flag.HANDLING
        if trace.time[settled] - trace.time[first] > LONGEST_VISIT_S + 2 * trace.interval(max(first - 1, 0)):
            steps.append(Step(float(trace.time[settled]), None))
        elif not (dry[first] or dry[settled]):
            alone = first in moves and moves[first].settled == settled
            if size := moves[first].step if alone else _step(trace, calm_since, first, settled):
                steps.append(Step(float(trace.time[settled]), size))
                flag[settled] = Flag.MOVED
        calm_since = settled
    flag[dry] = Flag.AIR
    return steps


def _step(trace: Trace, calm_since: int, first: int, settled: int) -> float:
    """The change across a visit, if the water's own course cannot account for it."""
    base, slope, _ = course(trace, max(calm_since, first - SETTLED_READINGS), first)
    level, later_slope, _ = course(trace, settled, min(settled + SETTLED_READINGS, len(trace) - 1))
    absence = trace.time[settled] - trace.time[first]
    after = trace.head[settled : settled + SETTLED_READINGS + 1]
    size = level - later_slope * (trace.time[settled + len(after) - 1] - trace.time[settled]) - base
    size -= (slope + later_slope) / 2 * absence
    # Water that is still moving was disturbed, and its level says little of the logger's depth.
    doubt = max(3 * abs(later_slope - slope) * absence, np.abs(np.diff(after, 2)).max(initial=0.0))
    least = LEAST_MONITORED_M if absence > LONGEST_S else LEAST_MOVE_M
    return float(size) if abs(size) > max(least, 6 * float(trace.noise(first)), 3 * doubt) else 0.0
