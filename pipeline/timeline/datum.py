"""Where a well and its water stand: distance, depth and elevation."""

import math
from datetime import datetime

import numpy as np

from connectors.record import Floats
from pipeline.settings.model import WellSettings
from pipeline.timeline.clock import time_text, to_seconds
from pipeline.timeline.readings import interval, is_compensated, usable
from pipeline.values import Timeline

DIP_REACH_S = 2 * 3600.0  # crews dip just before the logger goes in or just after it comes out
REHUNG_GAP_S = 6 * 3600.0  # after this long between two files, the logger may hang at another depth


def distance_between(a: WellSettings, b: WellSettings) -> float | None:
    if a.x is None or a.y is None or b.x is None or b.y is None:
        return None
    return math.hypot(a.x - b.x, a.y - b.y)


def depth_and_elevation(timeline: Timeline, settings: WellSettings) -> tuple[Floats, Floats]:
    """Each reading's depth below the measuring point, and its elevation; NaN where it cannot be told."""
    depth = _zero_depth(timeline, settings) - timeline.head
    depth[~usable(timeline)] = np.nan
    return depth, (np.nan if settings.datum is None else settings.datum) - depth


def dip_notes(timeline: Timeline, settings: WellSettings) -> list[str]:
    if not settings.dips:
        return []
    when, _ = _calibrations(timeline, settings)
    notes = [f"Depth to water is tied to {when.size} of {len(settings.dips)} hand dips."] if when.size else []
    for moment, _depth in settings.dips:
        if (time := to_seconds(moment, settings.timezone)) not in when:
            shown = time_text(time, isinstance(moment, datetime))
            notes.append(f"The dip at {shown} is not used: the logger has no reading near that time.")
    return notes


def _zero_depth(timeline: Timeline, settings: WellSettings) -> Floats | float:
    """How far below the measuring point the head is zero."""
    when, zero = _calibrations(timeline, settings)
    if when.size:
        return _between_dips(timeline, when, zero)
    if timeline.sense == "depth":
        return 0.0
    if settings.sensor_depth is not None and timeline.sense == "height" and is_compensated(timeline):
        return settings.sensor_depth
    return np.nan


def _calibrations(timeline: Timeline, settings: WellSettings) -> tuple[Floats, Floats]:
    """The time of each dip that has a reading near it, and the depth of zero head that it gives."""
    if not settings.dips or not (good := usable(timeline)).any():
        return np.empty(0), np.empty(0)
    time, head = timeline.time[good], timeline.head[good]
    reach = max(DIP_REACH_S, interval(time))
    found = []
    for moment, depth in settings.dips:
        when = to_seconds(moment, settings.timezone)
        after = int(np.searchsorted(time, when))
        near = [k for k in (after - 1, after) if 0 <= k < time.size and abs(time[k] - when) <= reach]
        if near and isinstance(moment, datetime) == timeline.dated:
            found.append((when, depth + np.interp(when, time[near], head[near])))
    whens, zeros = np.array(sorted(found)).reshape(-1, 2).T
    return whens, zeros


def _between_dips(timeline: Timeline, when: Floats, zero: Floats) -> Floats:
    """Drift is spread evenly between dips, but not from one deployment of the logger into another."""
    time = timeline.time
    result = np.interp(time, when, zero)
    joints = np.flatnonzero(np.diff(timeline.source)) + 1
    joints = joints[time[joints] - time[joints - 1] > max(REHUNG_GAP_S, 2 * interval(time))]
    owner = np.searchsorted((time[joints] + time[joints - 1]) / 2, when)
    for k, (begin, end) in enumerate(zip(np.r_[0, joints], np.r_[joints, time.size], strict=True)):
        if (own := owner == k).any():
            result[begin:end] = np.interp(time[begin:end], when[own], zero[own])
    return result
