"""Slug and bailer tests, put together from jolts."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline.detection.edges import Edge
from pipeline.detection.found import Found, static_before
from pipeline.detection.jolts import LONGEST_S, Jolt
from pipeline.detection.moves import SURE_M, Move
from pipeline.detection.window import MONITORING_INTERVAL_S
from pipeline.detection.wording import against_noise, direction_of
from pipeline.display import duration
from pipeline.values import Detection

MIRROR_S = 3 * 86400.0
LIKE_SIZE = 1.5
MINOR = 0.25  # a jolt this much smaller than the test that it falls in is a knock
GRIP_S = 30.0
TUG = 0.05  # of a jolt's size: less is the rope being taken up, not yet the slug
LEAST_CYCLES = 3
REFILLED = 0.9  # a crew that waits for this much recovery is repeating a test, not bailing the well down
MOST_REPEATS = 6  # but nobody repeats one more often
BRISK_CYCLE_S = 400.0  # falls this close together are bailing even if the well refills between them
BRISK_HALF_LIVES = 25.0
LONGEST_CYCLE_S = 1800.0


def impulse_tests(edges: Sequence[Edge]) -> list[Found]:
    """`edges` holds all that are neither in air nor part of a pumping test."""
    found: list[Found] = []
    for series in _series(_without_knocks(edges)):
        if _is_bailing(series):
            found.append(_bailer(series))
        else:
            found.extend(_slug(edge, edge.shape) for edge in series if isinstance(edge.shape, Jolt))
    return [test for test in found if not _could_be_natural(test, found)]


def _without_knocks(edges: Sequence[Edge]) -> list[Edge]:
    kept: list[Edge] = []
    live: Jolt | None = None
    for edge, following in zip(edges, [*edges[1:], None], strict=False):
        if following and _opens_handling(edge, following):
            continue
        if not isinstance(edge.shape, Jolt | Move) or (edge.window.opening and not _jumps(edge)):
            continue
        if live and edge.index < live.last and _size(edge) < MINOR * live.size:
            continue
        live = edge.shape if isinstance(edge.shape, Jolt) else None
        kept.append(edge)
    return kept


def _opens_handling(edge: Edge, following: Edge) -> bool:
    """Whether a jolt is only a hand taking hold of the cable."""
    if not (isinstance(edge.shape, Jolt) and isinstance(following.shape, Move)):
        return False
    slight = edge.shape.size < min(SURE_M, abs(following.net) / 2)
    return following.time - edge.time < GRIP_S and (slight or edge.shape.recovered < 0.6)


def _jumps(edge: Edge) -> bool:
    """Whether the level leaps from a record's first reading: one static reading, and then the slug."""
    if not isinstance(edge.shape, Jolt):
        return False
    first, second = np.diff(edge.window.trace.head[edge.index : edge.index + 3]).tolist()
    return abs(first) > max(0.5 * _size(edge), 2 * abs(second))


def _signed_size(edge: Edge) -> float:
    if isinstance(edge.shape, Jolt):
        return edge.shape.sign * edge.shape.size
    return edge.shape.step if isinstance(edge.shape, Move) else 0.0


def _size(edge: Edge) -> float:
    return abs(_signed_size(edge))


def _series(edges: Sequence[Edge]) -> list[list[Edge]]:
    """Falls that follow each other as a bailer's do, and every other jolt by itself.

    In tight ground a cycle recovers too little to be told from a moved logger, so sudden falls of either
    shape count. The last one has to recover.
    """
    groups: list[list[Edge]] = []
    for edge, following in zip(edges, [*edges[1:], None], strict=False):
        if groups and _follows(groups[-1], edge):
            groups[-1].append(edge)
        elif not (groups and following and _is_reentry(groups[-1], edge, following)):
            groups.append([edge])
    for group in groups:
        while group and not _recovers(group):
            group.pop()
    return [group for group in groups if group]


def _recovers(series: Sequence[Edge]) -> bool:
    edge = series[-1]
    if not isinstance(edge.shape, Move):
        return True
    regained = edge.window.trace.head[edge.window.last] - edge.shape.level
    return len(series) >= LEAST_CYCLES and bool(regained > 0.3 * _size(edge))


def _follows(series: Sequence[Edge], edge: Edge) -> bool:
    previous = series[-1]
    if max(_signed_size(previous), _signed_size(edge)) >= 0:
        return False
    wait = edge.time - previous.time
    unrecovered = series[0].window.base - edge.window.base > 0.15 * _size(previous)
    alike = 1 / 3 < _size(edge) / _size(previous) < 3
    brisk = not isinstance(previous.shape, Jolt) or wait < BRISK_HALF_LIVES * previous.shape.half_life
    return alike and (wait < LONGEST_CYCLE_S if unrecovered else brisk and wait < BRISK_CYCLE_S)


def _is_reentry(series: Sequence[Edge], edge: Edge, following: Edge) -> bool:
    """Whether this is the empty bailer going back in, which lifts the water a little."""
    return _follows(series, following) and _size(edge) < 0.5 * min(_size(series[-1]), _size(following))


def _is_bailing(series: Sequence[Edge]) -> bool:
    if len(series) == 2:
        first = series[0].shape
        return isinstance(first, Jolt) and first.recovered < 0.5
    refilled = all(isinstance(edge.shape, Jolt) and edge.shape.recovered > REFILLED for edge in series[:-1])
    return len(series) >= LEAST_CYCLES and not (refilled and len(series) <= MOST_REPEATS)


def _timing(edge: Edge) -> tuple[float, float, float]:
    """The middle of the interval in which the level jumped, half its length, and its end."""
    trace = edge.window.trace
    settled = edge.shape.settled if isinstance(edge.shape, Jolt | Move) else edge.index + 1
    away = np.abs(trace.head[edge.index + 1 : settled + 1] - edge.window.base)
    index = edge.index + int(np.argmax(away > TUG * _size(edge)))
    half = trace.interval(index) / 2
    return float(trace.time[index]) + half, half, float(trace.time[index + 1])


def _slug(edge: Edge, jolt: Jolt) -> Found:
    window, trace = edge.window, edge.window.trace
    start, doubt, first_reading = _timing(edge)
    course = {
        "decay": f"decays towards static with a half-life of {duration(jolt.half_life)}",
        "ringing": "swings about static and dies away",
        "quick": "is gone within seconds, with calm water before and after",
    }[jolt.shape]
    cut = f" It was cut short at {jolt.recovered:.0%} recovery." if jolt.recovered < 0.8 else ""
    direction = direction_of(jolt.sign)
    test = Detection(
        kind="slug",
        direction=direction,
        start=start,
        first_reading=first_reading,
        end=float(trace.time[jolt.last]),
        static=static_before(window) if jolt.rest is None else jolt.rest,
        size=jolt.size,
        noise=window.noise,
        time_doubt=doubt,
        evidence=f"A sudden {direction} of {against_noise(jolt.size, window.noise)} that {course}.{cut}",
    )
    return Found(test, edge.index, jolt.last, ((edge.index, jolt.settled),))


def _bailer(series: Sequence[Edge]) -> Found:
    window, trace = series[0].window, series[0].window.trace
    start, doubt, first_reading = _timing(series[0])
    cycles = tuple((_timing(edge)[0], _size(edge)) for edge in series)
    static = static_before(window)
    size = static - min(edge.window.base - _size(edge) for edge in series)
    drop = float(np.median([drop for _, drop in cycles]))
    wait = float(np.median([b.time - a.time for a, b in pairwise(series)]))
    # The cycles' tails add up, and outlast that of any one.
    final = series[-1]
    faded = final.shape.last if isinstance(final.shape, Jolt) else trace.until(final.index, LONGEST_S)
    last = min(final.window.last, trace.until(faded, 20 * (final.time - series[0].time)))
    test = Detection(
        kind="bailer",
        direction="fall",
        start=start,
        first_reading=first_reading,
        end=float(trace.time[last]),
        static=static,
        size=size,
        noise=window.noise,
        time_doubt=doubt,
        evidence=f"{len(cycles)} sudden falls of about {against_noise(drop, window.noise)}, some "
        f"{duration(wait)} apart, with the level recovering after them.",
        cycles=cycles,
    )
    splashes = tuple((e.index, e.shape.settled) for e in series if isinstance(e.shape, Jolt | Move))
    return Found(test, window.index, last, splashes)


def _could_be_natural(found: Found, every: Sequence[Found]) -> bool:
    """At monitoring intervals rain and the recovery after a site visit look like a slug. They never come
    as a rise and a fall that mirror each other, though.
    """
    test = found.test
    return 2 * test.time_doubt > MONITORING_INTERVAL_S and not any(
        other.test.direction != test.direction
        and test.size > SURE_M
        and abs(other.test.start - test.start) < MIRROR_S
        and 1 / LIKE_SIZE < other.test.size / test.size < LIKE_SIZE
        for other in every
    )
