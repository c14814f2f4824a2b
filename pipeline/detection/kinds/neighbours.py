"""Tell the changes that a neighbour's pump makes in a well from those of the well's own.

A well answers every rate of its own pump with a curve of one shape, which has the steep cone about the screen
in its first minutes. A pump some way off makes a smaller curve, without that start.
"""

from collections.abc import Sequence

import numpy as np

from connectors.record import Floats
from pipeline.detection.changes.explain import Change
from pipeline.detection.decide import COMPANY_S, POSSIBLE_ODDS, SURE_ODDS, nearby
from pipeline.detection.kinds.pump_runs import START_UP_S, pump_odds
from pipeline.detection.trace import Mask

SURGE_S = 120.0  # a pump surges, or fills its riser, for this long; curves are compared only after it
GENTLER = 2.0  # in the share of the change made by then; where an onset fell between readings explains less
SMALLER = 2.0  # the steps of a step test are more alike than this
LEAST_SPAN = 4.0  # the factor in time over which both curves must be known
LEAST_SHARE = 0.02  # of a change; less is no different from none


def pump_starts(changes: Sequence[Change], dry: Mask) -> set[int]:
    """The readings at which a pump plainly began to draw the level down, for long enough to compare."""
    falls = (c for c in changes if c.net < 0 and c.shape == "rate" and not c.ends_in(dry))
    lasting = (c for c in falls if c.response.age[-1] >= LEAST_SPAN * _earliest(c))
    return {c.index for c in lasting if _is_of_rate(c, SURE_ODDS)}


def felt_from_afar(changes: Sequence[Change], starts: set[int]) -> dict[int, int]:
    """The reading of each change that is a further pump's, and the one of `starts` that shows it to be."""
    prompt = np.array([abs(c.response.at(_earliest(c))) for c in changes])
    drawn = prompt * [c.index in starts for c in changes]
    felt = {}
    for number, near in enumerate(nearby(np.array([c.time for c in changes]), COMPANY_S)):
        if drawn[near].max(initial=0) > SMALLER * prompt[number]:
            change, own = changes[number], changes[near[drawn[near].argmax()]]
            # A brief ramp may be a valve's, unless it was the well's own pump that cut it short.
            cut_short = prompt[number + 1 : number + 2].sum() > SMALLER * prompt[number]
            lasts = change.response.age[-1] > 2 * START_UP_S or cut_short
            if lasts and _is_of_rate(change, POSSIBLE_ODDS) and _is_further(change, own):
                felt[change.index] = own.index
    return felt


def _is_of_rate(change: Change, odds: float) -> bool:
    return change.index > 0 and not change.gap and pump_odds(change, int(np.sign(change.net))) >= odds


def _earliest(change: Change) -> float:
    return max(SURGE_S, 2 * change.interval)


def _is_further(change: Change, own: Change) -> bool:
    """Whether a change is smaller, starts more gently, and goes on growing after any valve is turned."""
    early = max(_earliest(change), _earliest(own))
    late = min(change.response.age[-1], own.response.age[-1])
    if late < LEAST_SPAN * early:
        return False
    ages = np.geomspace(early, late, 12)
    far, near = _reached(change, ages), _reached(own, ages)
    smaller = near[-1] > SMALLER * far[-1]
    far, near = far / far[-1], near / near[-1]
    # Where the casing drains slowly, the difference shows only later.
    gentler = np.any(near + LEAST_SHARE > GENTLER * (far + LEAST_SHARE))
    turned = np.searchsorted(ages, min(START_UP_S, late / LEAST_SPAN))
    to_come = [(1 + LEAST_SHARE - share[turned]) / share[turned] for share in (far, near)]
    return bool(smaller and gentler and to_come[0] > GENTLER * to_come[1])


def _reached(change: Change, ages: Floats) -> Floats:
    """The furthest that it had moved the level by each age. A later and lesser change may turn it."""
    moved = np.abs(np.interp(ages, change.response.age, change.response.departure))
    return np.maximum.accumulate(moved) + change.noise
