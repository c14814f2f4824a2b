"""Assemble slug tests, and series of bailer cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pipeline.detection.changes import Change
from pipeline.detection.decide import (
    COMPANY_ODDS,
    LEAST_NOISES,
    LEAST_SLUG_M,
    LEAST_UNSEEN_M,
    LIKE_SIZE,
    POSSIBLE_ODDS,
    SURE_ODDS,
    Candidate,
    against_noise,
    decided,
    direction_of,
    static_before,
)
from pipeline.detection.shapes import STORM_S, Fit
from pipeline.detection.trace import SPLASH_S, Mask, bin_means, log_bins, middle
from pipeline.display import duration
from pipeline.values import Detection

LONGEST_POUR_S = 90.0
LONGEST_HALF_LIFE_S = 6 * 3600.0  # slower than this may be a recession
SLOWEST_OPENING_S = 10.0  # a slower record that opens on a curve opens on a tide or a recession
ROUNDED_S = 18.0
SNAG_S = 30.0  # a slug that sticks goes the rest of the way within this time
LEAST_RECOVERY = 0.08  # of the displacement
SHORTEST_CUT_S = 15.0  # nobody gives up on a slug sooner
SETTLING_S = 12.0  # a bump this close to handling may be more of the same
MIRROR_S = 3 * 86400.0  # between a slow slug's going in and its coming out
SESSION_S = 3600.0  # between slugs that are repeats
MINOR = 0.25  # a change this much smaller than the slug that it falls in is a knock
TUG = 0.05  # of the displacement: less is the rope being taken up, not yet the slug
LEAST_CYCLES = 3
REFILLED = 0.9  # a crew that waits for this much recovery is repeating a test, not bailing the well down
MOST_REPEATS = 6  # but nobody repeats one more often
BRISK_CYCLE_S = 400.0  # falls this close together are bailing even if the well refills between them
BRISK_HALF_LIVES = 25.0
LONGEST_CYCLE_S = 1800.0


@dataclass(frozen=True)
class Displacement:
    """A change, taken as a slug or as one cycle of a bailer."""

    change: Change
    odds: float
    jump: float  # H0, without the splash
    half_life: float = np.inf
    returns: float = 1.0  # the share of it that the water takes back in the end
    recovered: float = 0.0  # the share that it was seen to
    swings: bool = False
    begun: Change | None = None  # its first part, if it went in two

    @property
    def size(self) -> float:
        return abs(self.jump)


def slug_tests(changes: Sequence[Change], dry: Mask, least: float) -> list[Candidate]:
    """`changes` holds all that are no part of a pumping test."""
    moves = _without_knocks([_displacement(change) for change in changes if change.holds or not change.gap])
    place = {id(move): number for number, move in enumerate(moves)}
    wet = [
        move
        for move in moves
        if move.size >= max(least, LEAST_NOISES * move.change.noise)
        and not (move.change.gap or dry[move.change.index : move.change.settled + 1].any())
        and move.change.interval <= (SLOWEST_OPENING_S if _opens_on_it(move) else STORM_S)
    ]
    candidates: list[Candidate] = []
    for series in _series(wet):
        following = moves[place[id(series[-1])] + 1 :][:1]
        if _is_bailing(series):
            candidates.append(_bailer(series, following[0].change.index if following else len(dry) - 1))
            continue
        for move in series:
            if move.odds > 0:
                number = place[id(move)]
                before = moves[number - 1] if number else None
                after = moves[number + 1] if number + 1 < len(moves) else None
                candidates.append(_slug(move, before, after, candidates[-1] if candidates else None))
    return decided(_with_company(candidates))


def _displacement(change: Change) -> Displacement:
    fit, swing = change.fits.get("slug"), change.swing
    odds = change.cost("step", "settling", "rain", *(["rate"] if change.index else [])) - change.cost("slug")
    decays = fit is not None and odds > SURE_ODDS and abs(fit.jump) > LEAST_SLUG_M
    if (
        swing
        and swing.odds > 0
        and (not decays or (swing.crossings and swing.odds > min(odds, 2 * SURE_ODDS)))
    ):
        lasted = change.trace.time[swing.calm] - change.time
        return Displacement(change, swing.odds, swing.jump, lasted / 3, recovered=1.0, swings=True)
    if fit is None or fit.curve is None or odds <= 0:
        jump = change.fit.jump if change.holds else change.net
        regained = (change.response.level[change.fit.transit] - change.final) / (jump or 1e-9)
        return Displacement(change, odds, jump, recovered=float(np.clip(regained, 0, 1)))
    recovered = min(-fit.tail / fit.jump, 1.0)
    return Displacement(
        change, odds, _first_jump(change, fit), fit.curve.time_constant, fit.returns, recovered
    )


def _first_jump(change: Change, fit: Fit) -> float:
    """H0: the decay followed back into the transit as far as it is smooth, and on to a sudden start."""
    response, sample = change.response, fit.transit
    if change.index == 0 and sample == 1:
        return fit.jump
    back = -np.sign(fit.jump) * response.change / np.diff(response.age)  # the speed of its return
    while sample > 1 and 0 < back[sample - 1] < 3 * back[sample]:
        sample -= 1
    # The late readings place the curve better than the first after the splash does.
    jump, age = response.departure[sample], response.age[sample]
    if fit.curve and sample == fit.transit > 1 and sample + 1 < len(back):
        ages = response.age[sample : sample + 3]
        jump = middle(response.departure[sample : sample + 3] - fit.curve(ages) + fit.curve(ages[0]))
    regained = max(back[sample], 0.0) * age if sample == 1 or age <= SPLASH_S / 2 else 0.0
    return float(jump + np.sign(jump) * min(regained, 0.3 * abs(jump)))


def _without_knocks(moves: Sequence[Displacement]) -> list[Displacement]:
    """Without the small changes that fall within a slug's recovery."""
    kept: list[Displacement] = []
    for move in moves:
        while kept and _completes(kept[-1], move):
            first, odds = kept[-1].change, move.odds + max(kept.pop().odds, 0.0)
            jump = (move.begun or move.change).base + move.jump - first.base
            move = replace(move, odds=odds, jump=jump, returns=1.0, begun=first)
        live = kept[-1] if kept and kept[-1].odds > POSSIBLE_ODDS else None
        if live and move.change.time - live.change.time < 20 * live.half_life:
            if move.size < MINOR * live.size:
                continue
            if move.change.index < live.change.last and move.change.time - live.change.time < live.half_life:
                continue
        kept.append(move)
    return kept


def _completes(first: Displacement, second: Displacement) -> bool:
    """Whether a slug is the rest of one that stuck: it goes back to the level before both."""
    rest, final = second.begun or second.change, second.change.final
    splashed = rest.index == first.change.index + 1 and not rest.monitoring
    soon = splashed or (rest.time - first.change.time < SNAG_S and first.jump * second.jump > 0)
    back = abs(final - first.change.base) < abs(final - rest.base)
    return (
        soon
        and back
        and second.odds > POSSIBLE_ODDS
        and first.recovered < 0.5
        and (splashed or second.returns > 0.7)
    )


def _series(moves: Sequence[Displacement]) -> list[list[Displacement]]:
    """Falls that follow each other as a bailer's do, and every other displacement by itself.

    In tight ground a cycle recovers too little to be told from a moved logger, so sudden falls of either
    shape count. The last one has to recover.
    """
    groups: list[list[Displacement]] = []
    for move, following in zip(moves, [*moves[1:], None], strict=False):
        if groups and _follows(groups[-1], move):
            groups[-1].append(move)
        elif not (groups and following and _is_reentry(groups[-1], move, following)):
            groups.append([move])
    for group in groups:
        while (
            group and group[-1].odds <= 0 and not (len(group) >= LEAST_CYCLES and group[-1].recovered > 0.3)
        ):
            group.pop()
    return [group for group in groups if group]


def _follows(series: Sequence[Displacement], move: Displacement) -> bool:
    previous = series[-1]
    if max(previous.jump, move.jump) >= 0 or not 1 / 3 < move.size / previous.size < 3:
        return False
    wait = move.change.time - previous.change.time
    if series[0].change.base - move.change.base > 0.15 * previous.size:
        return wait < LONGEST_CYCLE_S
    return wait < min(BRISK_HALF_LIVES * previous.half_life, BRISK_CYCLE_S)


def _is_reentry(series: Sequence[Displacement], move: Displacement, following: Displacement) -> bool:
    """Whether this is the empty bailer going back in, which lifts the water a little."""
    return _follows(series, following) and move.size < 0.5 * min(series[-1].size, following.size)


def _is_bailing(series: Sequence[Displacement]) -> bool:
    if len(series) == 2:
        return series[0].odds > POSSIBLE_ODDS and series[0].recovered < 0.5
    refilled = all(move.recovered > REFILLED for move in series[:-1])
    return len(series) >= LEAST_CYCLES and not (refilled and len(series) <= MOST_REPEATS)


def _opens_on_it(move: Displacement) -> bool:
    """Whether the record's first reading is displaced already."""
    change = move.change
    if change.index == 0 and change.swing and move.swings:
        return abs(change.swing.rest - change.base) > move.size / 3
    return change.index == 0 and abs(change.response.departure[change.fit.transit]) < move.size / 2


def _timing(move: Displacement) -> tuple[float, float, float]:
    """The middle of the interval in which the level jumped, half its length, and its end."""
    change, trace = move.begun or move.change, move.change.trace
    away = np.abs(trace.head[change.index + 1 : max(change.settled, change.index + 2) + 1] - change.base)
    index = change.index + int(np.argmax(away > TUG * move.size))
    half = trace.interval(index) / 2
    return float(trace.time[index]) + half, half, float(trace.time[index + 1])


def _slug(
    move: Displacement, before: Displacement | None, after: Displacement | None, earlier: Candidate | None
) -> Candidate:
    change, trace = move.begun or move.change, move.change.trace
    start, doubt, first_reading = _timing(move)
    static, opening = static_before(change), "A sudden"
    if _opens_on_it(move):
        start = first_reading = change.time
        static = change.swing.rest if change.swing and move.swings else change.base - move.jump
        opening = "The record opens on a"
    elif earlier and earlier.test.static is not None and earlier.last == change.index:
        # After a test that was cut short the water heads for the old static level, not for where it stood.
        unrecovered = abs(change.base - earlier.test.static) > (1 - REFILLED) * earlier.test.size
        if unrecovered:
            static = earlier.test.static
            # Had the logger moved instead, the water would not have come back to it.
            move = replace(
                move, odds=move.odds + SURE_ODDS * (abs(change.final - static) < MINOR * move.size)
            )
    last = _faded(move, static, after.change.index if after else len(trace) - 1)
    course = f"decays towards static with a half-life of {duration(move.half_life, 2)}"
    if move.swings:
        course = (
            "swings about static and dies away" if change.swing and change.swing.crossings else "soon goes"
        )
    cut = f" It was cut short at {move.recovered:.0%} recovery." if move.recovered < 0.8 else ""
    direction = direction_of(move.jump)
    test = Detection(
        kind="slug",
        direction=direction,
        start=start,
        first_reading=first_reading,
        end=float(trace.time[last]),
        static=static,
        size=move.size,
        noise=change.noise,
        time_doubt=doubt,
        evidence=f"{opening} {direction} of {against_noise(move.size, change.noise)} that {course}.{cut}",
    )
    rival = "a knock on the cable" if move.swings else "a moved logger or the weather"
    doubts = _doubts(move, before, after)
    return Candidate(
        test,
        move.odds - SURE_ODDS * (HANDLED in doubts),
        rival,
        doubts,
        (change, move.change),
        change.index,
        last,
    )


HANDLED = "the logger was being handled"
SLOW = "the logger is too slow to tell it from rain or a site visit"


def _doubts(move: Displacement, before: Displacement | None, after: Displacement | None) -> tuple[str, ...]:
    change, age = move.change, move.change.response.age
    transit = 1 if move.swings else change.fits["slug"].transit
    brief = move.swings or move.recovered < 0.5 or move.odds < 2 * SURE_ODDS
    handled = any(
        other is not None and other.odds <= 0 and other.size > MINOR * move.size and 0 <= wait < SETTLING_S
        for other, wait in (
            (before, (move.begun or change).time - change.trace.time[before.change.settled if before else 0]),
            (after, change.trace.time[after.change.index if after else 0] - change.time),
        )
    )
    doubts = {
        SLOW: change.monitoring,
        f"it took {duration(age[transit], 2)} to arrive": transit > 2 and age[transit] > LONGEST_POUR_S,
        "it is as rounded as the answer to a slug in another well": _is_rounded(move),
        "it is slow enough for a recession": move.half_life > LONGEST_HALF_LIFE_S,
        "little of its recovery was logged": move.recovered < LEAST_RECOVERY
        or (move.recovered < 0.5 and (age[-1] < SHORTEST_CUT_S or move.size < 2 * LEAST_SLUG_M)),
        f"only {move.returns:.0%} of it goes back": move.returns < 0.4,
        "its start was not logged": _opens_on_it(move)
        and not move.swings
        and min(move.recovered / 0.85, move.size / 0.1) < 1,
        HANDLED: handled and brief,
    }
    return tuple(doubt for doubt, holds in doubts.items() if holds)


def _is_rounded(move: Displacement) -> bool:
    """Whether the level eased up to a late crest. A pour ends all at once."""
    change, trace = move.change, move.change.trace
    if move.swings or change.interval > ROUNDED_S / 2:
        return False
    rising = slice(change.index, min(trace.until(change.index, 2 * LONGEST_POUR_S), change.last) + 1)
    away = np.maximum.accumulate((trace.head[rising] - trace.head[change.index]) * np.sign(move.jump))
    low, high, top = (
        trace.time[rising][np.searchsorted(away, abs(away[-1]) * np.array([0.2, 0.8, 0.99]))] - change.time
    )
    lasted = top > max(ROUNDED_S, move.half_life / 8, 4 * change.interval)
    return bool(lasted and top - high > 0.9 * (high - low) > 0)


def _with_company(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Crews repeat their slugs, and take out what they put in. Rain and knocks do neither."""
    sure = [c.test for c in candidates if c.odds >= SURE_ODDS and set(c.doubts) <= {SLOW}]
    starts = np.array([test.start for test in sure])
    weighed = []
    for candidate in candidates:
        test, slow = candidate.test, SLOW in candidate.doubts
        reach = MIRROR_S if slow else SESSION_S
        near = sure[slice(*np.searchsorted(starts, test.start + np.array([-reach, reach])))][:50]
        near = [other for other in near if other is not test]
        if not slow:
            weighed.append(replace(candidate, odds=candidate.odds + COMPANY_ODDS * min(len(near), 3)))
        elif test.size > LEAST_UNSEEN_M:
            mirrored = any(
                other.direction != test.direction and 1 / LIKE_SIZE < other.size / test.size < LIKE_SIZE
                for other in near
            )
            doubts = tuple(doubt for doubt in candidate.doubts if not (mirrored and doubt == SLOW))
            weighed.append(replace(candidate, doubts=doubts))
    return weighed


def _faded(move: Displacement, static: float, limit: int) -> int:
    """The reading at three times the age at which the displacement was last seen."""
    change, trace = move.change, move.change.trace
    # Slugs have long tails, but static shifts too, and then the displacement never seems to go.
    limit = max(min(limit, trace.until(change.index, 100 * move.half_life)), change.index + 1)
    age = trace.time[change.index + 1 : limit + 1] - change.time
    bounds = log_bins(len(age))
    away = bin_means(np.abs(trace.head[change.index + 1 : limit + 1] - static), bounds)
    seen = away > max(0.01 * move.size, 2 * change.noise)
    quiet = np.flatnonzero(~(seen[:-2] | seen[1:-1] | seen[2:]) & (age[bounds[:-3]] > move.half_life))
    return min(limit, trace.until(change.index, 3 * age[bounds[quiet[0]]])) if len(quiet) else limit


def _bailer(series: Sequence[Displacement], limit: int) -> Candidate:
    first, final = series[0].change, series[-1].change
    start, doubt, first_reading = _timing(series[0])
    cycles = tuple((_timing(move)[0], move.size) for move in series)
    static = static_before(first)
    drop = float(np.median([move.size for move in series]))
    wait = float(np.median([b.change.time - a.change.time for a, b in pairwise(series)]))
    # The cycles' tails add up, and outlast that of any one.
    last = min(limit, first.trace.until(_faded(series[-1], static, limit), 20 * (final.time - first.time)))
    test = Detection(
        kind="bailer",
        direction="fall",
        start=start,
        first_reading=first_reading,
        end=float(first.trace.time[last]),
        static=static,
        size=static - min(move.change.base - move.size for move in series),
        noise=first.noise,
        time_doubt=doubt,
        evidence=f"{len(cycles)} sudden falls of about {against_noise(drop, first.noise)}, some "
        f"{duration(wait)} apart, with the level recovering after them.",
        cycles=cycles,
    )
    odds = sum(max(move.odds, 0.0) for move in series) + SURE_ODDS * series[-1].recovered
    changes = tuple(move.change for move in series)
    doubts = (SLOW,) if first.monitoring else ()
    return Candidate(test, odds, "a logger that was raised by stages", doubts, changes, first.index, last)
