"""Where a well and its water stand: distance, depth and elevation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from connectors.record import Floats
from pipeline.settings.model import WellSettings
from pipeline.timeline.clock import time_text, to_seconds
from pipeline.timeline.readings import interval, is_compensated, usable
from pipeline.values import Timeline

DIP_REACH_S = 2 * 3600.0  # crews dip just before the logger goes in or just after it comes out
REHUNG_GAP_S = 6 * 3600.0  # after this long between two files, the logger may hang at another depth

Ties = tuple[tuple[float, float], ...]  # (time, the depth of zero head), with straight lines between


def distance_between(a: WellSettings, b: WellSettings) -> float | None:
    if a.x is None or a.y is None or b.x is None or b.y is None:
        return None
    return math.hypot(a.x - b.x, a.y - b.y)


@dataclass(frozen=True)
class Dips:
    """What a record, or a period of one, has for tying its heads to the hand dips."""

    zeros: tuple[tuple[float, float], ...] = ()  # (a dip's time, the depth of zero head that it gives)
    rehung: tuple[tuple[float, float], ...] = ()  # the readings on either side of a long break between files


def depth_and_elevation(
    timeline: Timeline, settings: WellSettings, ties: Ties | None = None
) -> tuple[Floats, Floats]:
    """Each reading's depth below the measuring point, and its elevation; NaN where it cannot be told."""
    ties = ties_of([dips_in(timeline, settings)]) if ties is None else ties
    depth = _zero_depth(timeline, settings, ties) - timeline.head
    depth[~usable(timeline)] = np.nan
    return depth, (np.nan if settings.datum is None else settings.datum) - depth


def dips_in(timeline: Timeline, settings: WellSettings, begin: float = -np.inf, end: float = np.inf) -> Dips:
    """From `begin` up to `end`."""
    time = timeline.time
    joints = np.flatnonzero(np.diff(timeline.source)) + 1
    joints = joints[time[joints] - time[joints - 1] > max(REHUNG_GAP_S, 2 * interval(time))]
    return Dips(
        tuple(zero for zero in _zeros(timeline, settings) if begin <= zero[0] < end),
        tuple((float(time[k - 1]), float(time[k])) for k in joints if begin <= time[k] < end),
    )


def dip_notes(dips: Dips, settings: WellSettings) -> list[str]:
    used = {time for time, _ in dips.zeros}
    count = len(dips.zeros)
    notes = [f"Depth to water is tied to {count} of {len(settings.dips)} hand dips."] if count else []
    for moment, _depth in settings.dips:
        if (time := to_seconds(moment, settings.timezone)) not in used:
            shown = time_text(time, isinstance(moment, datetime))
            notes.append(f"The dip at {shown} is not used: the logger has no reading near that time.")
    return notes


def ties_of(periods: Sequence[Dips]) -> Ties:
    """Drift is spread evenly between dips, but not from one deployment of the logger into another."""
    zeros = np.array([zero for period in periods for zero in period.zeros]).reshape(-1, 2)
    if not zeros.size:
        return ()
    breaks = np.array([gap for period in periods for gap in period.rehung]).reshape(-1, 2)
    deployment = np.searchsorted(breaks.mean(axis=1), zeros[:, 0])
    ties: list[tuple[float, float]] = []
    for k, (begin, end) in enumerate(np.r_[-np.inf, breaks.ravel(), np.inf].reshape(-1, 2)):
        when, zero = (zeros[deployment == k] if k in deployment else zeros).T
        times = np.r_[begin, when[(begin < when) & (when < end)], end]
        times = times[np.isfinite(times)]
        ties += zip(times.tolist(), np.interp(times, when, zero).tolist(), strict=True)
    return tuple(ties)


def ties_around(ties: Ties, first: float, last: float) -> Ties:
    """Those that bear on the readings between two times."""
    begin, end = np.searchsorted([time for time, _ in ties], (first, last))
    return ties[max(begin - 1, 0) : end + 1]


def _zero_depth(timeline: Timeline, settings: WellSettings, ties: Ties) -> Floats | float:
    """How far below the measuring point the head is zero."""
    if ties:
        times, zeros = np.array(ties).T
        return np.interp(timeline.time, times, zeros)
    if timeline.sense == "depth":
        return 0.0
    if settings.sensor_depth is not None and timeline.sense == "height" and is_compensated(timeline):
        return settings.sensor_depth
    return np.nan


def _zeros(timeline: Timeline, settings: WellSettings) -> list[tuple[float, float]]:
    """For each dip that has a reading near it."""
    if not settings.dips or not (good := usable(timeline)).any():
        return []
    time, head = timeline.time[good], timeline.head[good]
    reach = max(DIP_REACH_S, interval(time))
    found = []
    for moment, depth in settings.dips:
        when = to_seconds(moment, settings.timezone)
        after = int(np.searchsorted(time, when))
        near = [k for k in (after - 1, after) if 0 <= k < time.size and abs(time[k] - when) <= reach]
        if near and isinstance(moment, datetime) == timeline.dated:
            found.append((when, depth + float(np.interp(when, time[near], head[near]))))
    return sorted(found)
