"""Decide: a test, a possible test, or neither.

A candidate has odds: the logarithm of how much better its shape explains the readings than the best harmless
one. It may also have doubts, which make a test into a possible one and never drop it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from connectors.record import Floats
from pipeline.detection.changes.explain import Change
from pipeline.detection.trace import Indices, Mask, swerves
from pipeline.values import Detection
from solvers.problem import Direction

# fmt: off
SURE_ODDS = 6.0         # for a test
POSSIBLE_ODDS = 2.0     # for a possible test
PLAIN_ODDS = 1.0        # for a step against every other shape, before it is taken out of the head
COMPANY_ODDS = 1.6      # gained for each like pump cycle within a week, or like slug within the hour
LEAST_NOISES = 8.0      # the size of any test or step
LEAST_SLUG_M = 0.05     # unless the site file gives `min_size`; smaller bumps are knocks and weather
LEAST_DRAWDOWN_M = 0.1  # likewise
LEAST_UNSEEN_M = 0.25   # where slow logging or a missing start or stop hides part of the shape
# fmt: on

RARITY = 5.0  # a step against the sharpest hundredth of the swerves around it
SURROUNDINGS = 700  # readings on either side
LIKE_SIZE = 1.5
COMPANY_S = 7 * 86400.0  # within which one pump's cycles are compared
MOST_COMPANY = 100  # looked at on either side, which keeps the search linear
STATIC_READINGS = 30
KINDS = {"slug": "A slug", "bailer": "Bailing", "pumping": "Pumping"}


@dataclass(frozen=True)
class Candidate:
    test: Detection  # its evidence says what was seen; the decision adds what that is worth
    odds: float
    rival: str  # the best harmless explanation
    doubts: tuple[str, ...]
    changes: tuple[Change, ...]  # those that are the test's, not a hand's
    first: int  # the last reading before it
    last: int


def decided(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those that are tests or may be, each with the reason in its evidence."""
    kept = []
    for candidate in candidates:
        test, odds, doubts = candidate.test, candidate.odds, candidate.doubts
        if odds >= POSSIBLE_ODDS:
            grade = "far" if odds >= 3 * SURE_ODDS else "clearly" if odds >= SURE_ODDS else "only a little"
            evidence = (
                f"{test.evidence} {KINDS[test.kind]} explains this {grade} better than {candidate.rival}."
            )
            evidence += f" Against it: {'; '.join(doubts)}." if doubts else ""
            test = replace(test, evidence=evidence, possible=odds < SURE_ODDS or bool(doubts))
            kept.append(replace(candidate, test=test))
    return kept


def held(doubts: dict[str, bool]) -> tuple[str, ...]:
    return tuple(doubt for doubt, holds in doubts.items() if holds)


def is_plain_move(change: Change) -> bool:
    """Whether nothing but a hand or a slipping cable explains a change."""
    transit, doubt = change.fit.transit, change.response.doubt
    odds = change.cost("slug", "rain", "rate") - change.cost("step", "settling")
    if odds < PLAIN_ODDS or change.reach < LEAST_NOISES * max(change.noise, doubt[:transit].max() / 1.6):
        return False
    if not change.monitoring:
        return transit == 1 or change.interval < 10 or change.reach > LEAST_UNSEEN_M
    # Between slow readings the water can do much, but seldom in one stride and then no more.
    stride = float(np.abs(change.response.change[:transit]).max())
    least = LEAST_SLUG_M if transit == 1 else max(LEAST_UNSEEN_M, change.reach / 2)
    return stride > max(least, RARITY * _flashiness(change))


def _flashiness(change: Change) -> float:
    """How sharply this well is wont to swerve. In one that jumps with every storm, a jump proves nothing."""
    near = slice(max(change.index - SURROUNDINGS, 0), change.index + SURROUNDINGS)
    sizes = np.sort(np.abs(swerves(change.trace.time[near], change.trace.head[near])))
    # A short record's own few moves must not count against it.
    return float(sizes[max(len(sizes) - 1 - max(len(sizes) // 100, 12), 0)])


def nearby(times: Floats, within: float) -> list[Indices]:
    """For each of these times, which are in order, the others within reach of it."""
    first, last = (np.searchsorted(times, times + side * within) for side in (-1, 1))
    return [
        np.append(np.arange(max(a, own - MOST_COMPANY), own), np.arange(own + 1, min(b, own + MOST_COMPANY)))
        for own, (a, b) in enumerate(zip(first, last, strict=True))
    ]


def alike(sizes: Floats, size: float, ratio: float = LIKE_SIZE) -> Mask:
    return (sizes < ratio * size) & (size < ratio * sizes)


def static_before(change: Change) -> float:
    """The level just before a change, over as many readings as agree with it."""
    level = change.trace.level(change.index - STATIC_READINGS, change.index)
    return level if abs(level - change.base) < 2 * change.noise else change.base


def direction_of(sign: float) -> Direction:
    return "rise" if sign > 0 else "fall"


def against_noise(size: float, noise: float) -> str:
    return f"{size:.3g} m ({float(f'{size / noise:.2g}'):,.0f} times the noise)"
