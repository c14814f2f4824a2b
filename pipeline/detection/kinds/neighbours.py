"""Tell the changes that a neighbour's pump makes in a well from those of the well's own.

A well answers every rate of its own pump with a curve of one shape, which has the steep cone about the screen
in its first minutes. A pump some way off makes a smaller curve, without that start.
"""

from collections.abc import Sequence

import numpy as np

from pipeline.detection.changes.explain import Change
from pipeline.detection.decide import COMPANY_S, POSSIBLE_ODDS, SURE_ODDS, nearby
from pipeline.detection.kinds.pump_runs import pump_odds
from pipeline.detection.trace import Mask

VALVE_S = 120.0  # a valve is turned within this time, so the curves are compared only after it
GENTLER = 2.0  # in the share of the change made by then; where an onset fell between readings explains less
SMALLER = 2.0  # the steps of a step test are more alike than this
LEAST_SPAN = 4.0  # the factor in time over which both curves must be known
LEAST_SHARE = 0.02  # of a change; less is no different from none


def pump_starts(changes: Sequence[Change], dry: Mask) -> set[int]:
    """The readings at which a pump plainly began to draw the level down, and went on long enough to compare."""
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
            if _is_of_rate(change, POSSIBLE_ODDS) and _is_further(change, own):
                felt[change.index] = own.index
    return felt


def _is_of_rate(change: Change, odds: float) -> bool:
    return change.index > 0 and not change.gap and pump_odds(change, int(np.sign(change.net))) >= odds


def _earliest(change: Change) -> float:
    return max(VALVE_S, 2 * change.interval)


def _is_further(change: Change, own: Change) -> bool:
    """Whether a change is both smaller and gentler. Where the casing drains slowly, that shows later."""
    early = max(_earliest(change), _earliest(own))
    late = min(change.response.age[-1], own.response.age[-1])
    if late < LEAST_SPAN * early:
        return False
    ages = np.geomspace(early, late, 8)
    far, near = (np.abs(np.interp(ages, c.response.age, c.response.departure)) for c in (change, own))
    # Each is held at the most that it has reached, since a later and lesser change may turn it.
    far, near = np.maximum.accumulate(far) + change.noise, np.maximum.accumulate(near) + own.noise
    gentler = near / near[-1] + LEAST_SHARE > GENTLER * (far / far[-1] + LEAST_SHARE)
    return bool(near[-1] > SMALLER * far[-1] and gentler.any())
