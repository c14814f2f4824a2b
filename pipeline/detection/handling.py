"""Flags for the logger's handling, and the steps that it left in the head."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.detection.air import LEAST_IMMERSION_M, LONGEST_VISIT_S, Air
from pipeline.detection.changes.explain import LEAST_MOVE_M, Change
from pipeline.detection.changes.shapes import HAND_S
from pipeline.detection.decide import LEAST_SLUG_M, SURE_ODDS, Candidate, is_plain_move
from pipeline.detection.kinds.pump_runs import SURGE
from pipeline.detection.kinds.slugs import SETTLING_S
from pipeline.detection.trace import Mask, Trace, middle, stretches
from pipeline.values import Detection, Flag, Step, Timeline

SETTLED_READINGS = 5


def carried(changes: Sequence[Change], air: Air) -> list[tuple[int, int]]:
    """The readings on either side of each change that may have carried the logger to or from the air."""

    def by_hand(change: Change) -> bool:
        if change.swing and change.swing.odds > 0:
            return False
        # A logger that is hung in a falling level seems to come back too, but not as far as the air.
        slug = change.cost("settling", "step") - change.cost("slug") >= SURE_ODDS
        comes_back = slug and change.fits["slug"].returns >= SURGE
        return change.holds or (abs(change.fit.tail) < 0.3 * abs(change.fit.jump) and not comes_back)

    return [
        (change.index, min(change.settled + 2, change.last))
        for change in changes
        if change.reach >= LEAST_IMMERSION_M
        and change.trace.head[change.index : change.settled + 3].min() <= air.top
        and by_hand(change)
    ]


def mark_handling(
    trace: Trace, changes: Sequence[Change], tests: Sequence[Candidate], dry: Mask, flag: NDArray[np.uint8]
) -> list[Step]:
    """Set the flags for air, handling and moves, and give the steps that the moves left in the head."""
    # Intervals, not readings, are marked: interval i lies between readings i and i + 1.
    own, tested = np.zeros((2, len(trace)), bool)
    for test in tests:
        tested[test.first : test.last + 1] = True
        if test.test.possible or not test.rival:  # a table's rows were not read from a cable
            own[test.first : max(c.settled for c in test.changes) if test.rival else test.last] = True
        for change in test.changes:
            own[change.index : change.settled] = True
    handled = (dry[:-1] | dry[1:]) & ~own[:-1]
    moves = {c.index: c for c in changes if not own[c.index] and _is_handling(c, dry, tested)}
    previous = None
    for index, change in moves.items():
        near = previous is not None and (
            change.time - trace.time[previous] < SETTLING_S or index - previous < 3
        )
        handled[previous if near and not own[previous:index].any() else index : change.settled] = True
        previous = change.settled
    steps = []
    for first, last in zip(*(ends.tolist() for ends in stretches(handled)), strict=True):
        settled = last + 1
        flag[first + 1 : settled] = Flag.HANDLING
        if trace.time[settled] - trace.time[first] > LONGEST_VISIT_S + 2 * trace.interval(max(first - 1, 0)):
            steps.append(Step(float(trace.time[settled]), None))
        elif not (dry[first] or dry[settled]) and first > 0:
            move = moves.get(first)
            size = move.net if move and move.settled == settled else _step(trace, first, settled)
            least = LEAST_SLUG_M if trace.time[settled] - trace.time[first] > HAND_S else LEAST_MOVE_M
            doubt = np.linalg.norm(move.response.doubt[: move.fit.transit]) if move else trace.noise(first)
            if abs(size) > max(least, 4 * float(doubt)):
                steps.append(Step(float(trace.time[settled]), size))
                flag[settled] = Flag.MOVED
            elif settled == first + 2:  # on a curve too steep for it to have shown as one
                flag[first + 1] = Flag.SPIKE
    flag[dry] = Flag.AIR
    return steps


def _is_handling(change: Change, dry: Mask, tested: Mask) -> bool:
    if change.gap:  # within a test, the water may have done anything meanwhile
        return not tested[change.index] and (change.interval > LONGEST_VISIT_S or is_plain_move(change))
    surfaces = dry[change.index] != change.ends_in(dry) and change.shape != "rain"
    hurried = change.trace.time[change.last] - change.time < SETTLING_S and change.last < len(dry) - 1
    return bool(surfaces or hurried) or is_plain_move(change)


def _step(trace: Trace, first: int, settled: int) -> float:
    """The change across a visit, if the water's own course cannot account for it."""
    sides = slice(max(first - SETTLED_READINGS, 0), first + 1), slice(settled, settled + SETTLED_READINGS + 1)
    if min(len(trace.head[side]) for side in sides) < 3:
        return 0.0
    slopes = [float(middle(np.diff(trace.head[side]) / np.diff(trace.time[side]))) for side in sides]
    absence, halfway = trace.time[settled] - trace.time[first], (trace.time[settled] + trace.time[first]) / 2
    slopes = [slope if abs(slope) * trace.interval(first) > trace.noise(first) else 0.0 for slope in slopes]
    before, after = (
        float(middle(trace.head[side] - slope * (trace.time[side] - halfway)))
        for side, slope in zip(sides, slopes, strict=True)
    )
    # Water that is still moving was disturbed, and its level says little of the logger's depth.
    doubt = max(3 * abs(slopes[1] - slopes[0]) * absence, np.abs(np.diff(trace.head[sides[1]], 2)).max())
    return after - before if abs(after - before) > 3 * doubt else 0.0


def give_way(
    timeline: Timeline,
    flag: NDArray[np.uint8],
    steps: Sequence[Step],
    tests: Sequence[Detection],
    vouched: Sequence[tuple[float, float]],
) -> list[Step]:
    """Lift the search's flags where a person says that there was a test, and give the steps that are left.

    What the two agree on stays: the spikes in a test that was found, the handling on either side of it, and
    a visit to the air.
    """
    bout = np.cumsum(np.diff(np.isin(flag, (Flag.HANDLING, Flag.MOVED, Flag.AIR)), prepend=False))
    visit = np.isin(bout, bout[flag == Flag.AIR])
    lifted = np.zeros(len(flag), bool)
    for start, end in vouched:
        found = [test for test in tests if not test.possible and test.start <= end and test.end >= start]
        if found:
            start, end = max(start, min(t.start for t in found)), min(end, max(t.end for t in found))
        span = slice(np.searchsorted(timeline.time, start), np.searchsorted(timeline.time, end, "right"))
        # Nobody tests a well with the logger in the air, so a span that seems mostly air is none.
        mistaken = not found and 2 * np.count_nonzero(flag[span] == Flag.AIR) > span.stop - span.start
        kinds = (Flag.HANDLING, Flag.MOVED, Flag.AIR, *(() if found else (Flag.SPIKE,)))
        lifted[span] |= np.isin(flag[span], kinds) & (mistaken | ~visit[span])
    flag[lifted] = timeline.flag[lifted]
    return [step for step in steps if not lifted[np.searchsorted(timeline.time, step.time)]]
