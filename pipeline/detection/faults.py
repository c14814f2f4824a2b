"""Readings that the instrument got wrong: impossible, stuck, or spikes."""

import numpy as np

from connectors.record import Floats
from pipeline.detection.trace import Indices, Mask, Trace, around, stretches
from pipeline.timeline.readings import thinned

FARTHEST_M = 500.0  # from the record's median: beyond any drawdown, short of a -9999 in feet
STUCK_READINGS = 20
CLIPPED_READINGS = 6
LEAST_CLIPPED_M = 0.1  # above the usual level, or the flat top is only static
LIVELY_READINGS = 20  # looked at beside a flat stretch, to see whether the sensor is normally that still
SPIKE_NOISES = 8.0
SPIKE_CONTRAST = 4.0  # against the changes on either side, so that a wave's crest is no spike
CREST_INTERVAL_S = 2.0
LEAST_SPIKE_M = 0.01


def impossible(head: Floats) -> Mask:
    """Error codes that a logger wrote in place of a reading."""
    sample = thinned(head)
    sample = sample[np.isfinite(sample)]
    usual = float(np.median(sample)) if len(sample) else 0.0
    return ~((head > usual - FARTHEST_M) & (head < usual + FARTHEST_M))


def flat_lines(raw: Floats, head: Floats) -> tuple[Mask, Mask]:
    """Stretches of one value from a sensor that otherwise flickers: (stuck, clipped at its ceiling)."""
    stuck, clipped = np.zeros((2, len(raw)), bool)
    first, last = stretches(raw[1:] == raw[:-1])
    long = last + 2 - first >= CLIPPED_READINGS
    first, last = first[long], last[long] + 1
    if not len(first):
        return stuck, clipped
    beside = np.arange(1, LIVELY_READINGS + 1)
    before, after = _flickers(raw, first, -beside), _flickers(raw, last, beside)
    # A coarse logger's static level also lies flat up to a splash, so one lively side is not enough.
    frozen = before & (after | (last == len(raw) - 1)) & (last - first >= STUCK_READINGS)
    topmost = (raw[first] == raw[head.argmax()]) & (head[first] > np.median(thinned(head)) + LEAST_CLIPPED_M)
    for a, b in zip(first[frozen], last[frozen], strict=True):
        stuck[a + 1 : b + 1] = True
    for a, b in zip(first[topmost & (before | after)], last[topmost & (before | after)], strict=True):
        clipped[a : b + 1] = True
    return stuck, clipped


def _flickers(raw: Floats, ends: Indices, offsets: Indices) -> Mask:
    steps = np.diff(around(raw, ends, offsets), axis=1)
    turns = np.count_nonzero(steps[:, 1:] * steps[:, :-1] < 0, axis=1)
    return (np.mean(steps == 0, axis=1) < 0.25) & (turns >= LIVELY_READINGS // 4)


def _evenly_logged(trace: Trace, at: Indices) -> Mask:
    """Beside a long interval, a reading that stands alone may be the end of a slow change."""
    before, after = np.diff(around(trace.time, at, [-1, 0, 1]), axis=1).T
    return (before < 4 * after) & (after < 4 * before)


def spikes(trace: Trace) -> Mask:
    """One or two readings off a course that then goes on as before.

    The first reading of a slug is not one, however fast the test: the level does not come straight back.
    """
    head, found = trace.head, np.zeros(len(trace), bool)
    steps = np.diff(head)
    jumps = np.flatnonzero(np.abs(steps) > max(LEAST_SPIKE_M, SPIKE_NOISES * trace.block_noise.min()))
    jumps = jumps[np.abs(steps[jumps]) > SPIKE_NOISES * trace.noise(jumps)]
    jumps = jumps[_evenly_logged(trace, jumps + 1)]
    for width in (1, 2):
        at = jumps[jumps + width + 1 < len(head)]
        at = at[steps[at] * steps[at + width] < 0]
        at = at[~(found[at] | found[at + 1] | found[at + width] | found[at + width + 1])]
        inside = np.arange(1, width + 1)
        across = head[at + width + 1] - head[at]
        line = head[at, None] + across[:, None] * inside / (width + 1)
        height = np.abs(around(head, at, inside) - line).min(axis=1)
        before = np.median(np.abs(around(steps, at, [-3, -2, -1])), axis=1)
        after = np.median(np.abs(around(steps, at + width, [1, 2, 3])), axis=1)
        resumes = np.abs(across) <= 6 * trace.noise(at) + 1.5 * (width + 1) * before + 0.02 * height
        if width == 1:  # on a steep curve that eases off, the changes before it overstate the pace
            easing = (steps[at - 1] * across > 0) & (np.abs(steps[at - 1]) > np.abs(across) / 2)
            before = np.where(easing & (np.abs(across) > 2 * after), after, before)
        stands_out = height > SPIKE_CONTRAST * np.maximum(np.maximum(before, after), np.abs(across) / 2)
        # The crest of a slug that lasts seconds has steep flanks.
        flanks = np.abs(around(steps, at, [-1, width + 1])).max(axis=1) * (at > 0)
        fast = trace.time[at + 1] - trace.time[at] <= CREST_INTERVAL_S
        crest = fast & (flanks > height / 6) & (flanks < height)
        crest &= (np.abs(across) > 6 * trace.noise(at)) | (np.abs(steps[at - 1]) > 6 * trace.noise(at))
        if width == 2:  # or, from calm water, a tail
            trails = np.maximum(np.abs(across), flanks) > SPIKE_NOISES * trace.noise(at)
            crest |= fast & trails & (before < 4 * trace.noise(at))
        found[at[resumes & stands_out & ~crest, None] + inside] = True
    return found
