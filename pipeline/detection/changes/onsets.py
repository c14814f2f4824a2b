"""Propose: moments where the level leaves its course, sought at every time scale.

Water answers a stress fastest at first and ever more slowly after, whereas tides, rain and weather gather
pace. So whatever is done to a well or its logger shows as a swerve far sharper than those just before it.
"""

from dataclasses import dataclass

import numpy as np

from connectors.record import Floats
from pipeline.detection.trace import NOISE_QUANTILE, NORMAL_AT_QUANTILE, Indices, Mask, Trace, around, swerves

SURPRISE = 5.0  # a swerve against the noise, and against the swerves that led up to it
LEAD = 7  # how many of those are looked at
SURROUNDINGS = np.arange(-48, 49)
COARSEST_S = 3600.0  # nothing done to a well takes longer than this to show
GAP_RATIO = 12.0  # an interval this much longer than both its neighbours is a gap in the record
RESTART_READINGS = 30
SHORTEST_GAP_S = 30.0
LEAP_INTERVAL_S = 20.0  # at faster logging a pump cycle has readings enough to swerve
LEAST_LEAP_M = 0.1
ECHO = 6  # blocks after an onset in which its own curve still surprises
REACH = 4  # blocks within which a swerve has become a change of level


@dataclass(frozen=True)
class Onsets:
    index: Indices  # the last reading before each; the record's first reading is always one
    scale: Indices  # how many readings had to be averaged to see it
    gap: Mask  # whether it is a gap in the record, in which anything may have happened


def find_onsets(trace: Trace, least: float) -> Onsets:
    """Every onset that moves the level by `least`, the record's opening, and its gaps."""
    gaps = _gaps(trace.time)
    sharp = _sharp_swerves(trace.time, trace.head, trace, 1, least)
    single = np.concatenate([[0], gaps, sharp, _jumps(trace, least), _leaps(trace)])
    # A move that begins late in one interval shows again, larger, in the next.
    rises = np.diff(around(trace.head, single, [-1, 0, 1]), axis=1)
    again = np.isin(single - 1, np.setdiff1d(single, [0, *gaps])) & (
        rises[:, 0] * rises[:, 1] > 0.02 * rises[:, 1] ** 2
    )
    scales = dict.fromkeys(single[~again].tolist(), 1)
    scales |= dict.fromkeys(np.setdiff1d(_restarts(trace, least), single).tolist(), RESTART_READINGS // 3)
    time, head, scale = trace.time, trace.head, 1
    while len(time) >= 6 and 2 * (time[-1] - time[0]) / len(time) <= COARSEST_S:
        even = len(time) // 2 * 2
        time, head = ((values[:even:2] + values[1:even:2]) / 2 for values in (time, head))
        scale *= 2
        blocks, known = _sharp_swerves(time, head, trace, scale, least), np.array(sorted(scales))
        # What a finer scale has seen echoes through the next few blocks of every coarser one.
        low, high = (np.searchsorted(known, (blocks + side) * scale) for side in (-ECHO, 3))
        for block in blocks[low == high].tolist():
            scales[_pinpoint(trace, block, scale)] = scale
    index = np.array(sorted(scales))
    return Onsets(index, np.array([scales[i] for i in index.tolist()]), np.isin(index, gaps))


def _jumps(trace: Trace, least: float) -> Indices:
    """Where a still level leaps. Spread over two readings of a noisy sensor, that is hardly a swerve."""
    rises = np.abs(np.diff(trace.head))
    at = np.flatnonzero(rises > max(least, 2 * SURPRISE * trace.block_noise.min()))
    at = at[rises[at] > 2 * SURPRISE * trace.noise(at)]
    before, own = np.diff(around(trace.time, at, [-1, 0, 1]), axis=1).T
    at = at[(own <= GAP_RATIO * before) | (at == 0)]  # over a break in the logging, a slow change adds up
    return at[around(rises, at, np.arange(-LEAD, 0)).max(axis=1) < SURPRISE * trace.noise(at)]


def _leaps(trace: Trace) -> Indices:
    """Where a slowly logged level sets off far faster than is usual: pump cycles of a few readings."""
    rises = np.diff(trace.head)
    at = np.flatnonzero(np.abs(rises) > LEAST_LEAP_M)
    at = at[(trace.time[at + 1] - trace.time[at] >= LEAP_INTERVAL_S) & (at > 1)]
    near = np.clip(at[:, None] + SURROUNDINGS[::4], 0, len(rises) - 1)
    usual = np.quantile(np.abs(rises[near]) / (trace.time[near + 1] - trace.time[near]), 0.3, axis=1)
    speed, before, earlier = (rises[i] / (trace.time[i + 1] - trace.time[i]) for i in (at, at - 1, at - 2))
    fast = (np.abs(speed) > 2 * SURPRISE * usual) & (np.abs(rises[at]) > 2 * SURPRISE * trace.noise(at))
    begins = before / speed < 1 / (2 * SURPRISE)
    turned = ~begins & (earlier / speed < -1 / (2 * SURPRISE))  # late in the interval before
    return (at - turned)[fast & (begins | turned)]


def _gaps(time: Floats) -> Indices:
    intervals = np.diff(time)
    long = np.flatnonzero(intervals[1:-1] > GAP_RATIO * intervals[:-2]) + 1
    return long[intervals[long] > np.maximum(GAP_RATIO * intervals[long + 1], SHORTEST_GAP_S)]


def _restarts(trace: Trace, least: float) -> Indices:
    """Where logging turns far faster and the level then moves: crews restart a log scale with the pump."""
    intervals = np.diff(trace.time)
    at = np.flatnonzero(intervals[:-1] > GAP_RATIO * intervals[1:]) + 1
    at = at[(at > 1) & (intervals[at - 2] > GAP_RATIO * intervals[at])]
    kicks = np.abs(around(trace.head, at, np.arange(1, RESTART_READINGS)) - trace.head[at, None]).max(axis=1)
    return at[kicks > np.maximum(least, 2 * SURPRISE * trace.noise(at))]


def _sharp_swerves(time: Floats, head: Floats, trace: Trace, scale: int, least: float) -> Indices:
    swerve = swerves(time, head)
    np.abs(swerve, out=swerve)
    gain = np.sqrt(6 / scale)  # from the noise of a reading to that of a swerve of block means
    at = np.flatnonzero(swerve > max(SURPRISE * gain * trace.block_noise.min(), least / (2 * REACH)))
    at = at[swerve[at] > SURPRISE * gain * trace.noise(at * scale)]
    at = at[swerve[at] > 1.5 * np.maximum(swerve[at - 1] * (at > 0), swerve[at - 2] * (at > 1))]
    lead = np.arange(-LEAD, 0)
    at = at[swerve[at] > SURPRISE * np.median(around(swerve, at, lead) * (at[:, None] + lead >= 0), axis=1)]
    if scale > 1 and len(swerve) > len(SURROUNDINGS):  # averaging quiets the sensor, but not a restless well
        usual = np.quantile(
            around(swerve, at.clip(-SURROUNDINGS[0], len(swerve) - 1 - SURROUNDINGS[-1]), SURROUNDINGS),
            NOISE_QUANTILE,
            axis=1,
        )
        at = at[swerve[at] > SURPRISE * usual / NORMAL_AT_QUANTILE]
    at = at[np.diff(at, prepend=-3) > 2]
    ahead, back = np.arange(1, REACH + 1), np.maximum(at - 2, 0)
    slope = (head[at] - head[back]) / np.where(at > 0, time[at] - time[back], 1.0)
    course = head[at, None] + slope[:, None] * (around(time, at, ahead) - time[at, None])
    kick = np.abs(around(head, at, ahead) - course).max(axis=1)
    return at[kick >= least]


def _pinpoint(trace: Trace, block: int, scale: int) -> int:
    """The reading after which a straight course best breaks into a bend, or into a jump and a bend."""
    first, last = max((block - 5) * scale, 0), min((block + 5) * scale, len(trace) - 1)
    low, high = max((block - 1) * scale, 1), min((block + 2) * scale, last - 2)
    while high - low > 0:
        stride = max(1, (last - first) // 96)
        starts = np.arange(first, last - stride + 2, stride)
        head = trace.mean(starts, starts + stride - 1)
        time = trace.time[starts + stride // 2]
        tried = np.unique(np.linspace(low, high, 25).astype(int))
        breaks = (trace.time[tried] + trace.time[tried + 1]) / 2
        best = int(tried[_best_break(time, head, breaks, float(trace.noise(first)) ** 2 / stride)])
        if stride == 1 or float(trace.noise(first)) > np.ptp(head) / 30:
            return best
        reach = (last - first) // 8
        first, last = max(best - reach, first), min(best + reach, last)
        low, high = max(best - reach // 2, 1), min(best + reach // 2, last - 2)
    return low


def _best_break(time: Floats, head: Floats, breaks: Floats, variance: float) -> int:
    since = (time - breaks[:, None]) / (time[-1] - time[0])
    after = since.clip(min=0)
    terms = np.stack([np.ones_like(since), since, after, after**2, since > 0], axis=2)
    head = head - head.mean()
    misfits = []
    for design in (terms[:, :, :4], terms):
        across = design.transpose(0, 2, 1)
        normal = across @ design + 1e-10 * np.eye(design.shape[2])
        fitted = design @ np.linalg.solve(normal, across @ head[:, None])
        misfits.append(((fitted[:, :, 0] - head) ** 2).sum(axis=1))
    bend, jump = misfits
    # A free jump fits almost anywhere along a bend, so it has to earn its place.
    return int(np.argmin(jump if bend.min() > 1.5 * jump.min() + 16 * variance else bend))
