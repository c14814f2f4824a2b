"""Tables of drawdown or displacement, which say of themselves that a test began at time zero."""

from dataclasses import replace

import numpy as np

from connectors.record import Sense
from pipeline.detection.found import Found
from pipeline.detection.pumping import BEGUN
from pipeline.detection.trace import Trace
from pipeline.detection.wording import against_noise, direction_of
from pipeline.values import Detection
from solvers.problem import Kind

LEAST_NOISES = 5.0
RECOVERY = 0.25  # of the largest value: less than this after it is no recovery
AT_ZERO = 0.02  # of the largest value


def at_time_zero(found: Found) -> Found:
    """An elapsed-time table counts from its test's start, so a start that may be zero is zero."""
    test = found.test
    if abs(test.start) > test.time_doubt + 1e-9 or test.kind == "bailer":
        return found
    return replace(found, test=replace(test, start=0.0, time_doubt=test.time_doubt if test.stop else 0.0))


def with_table_start(trace: Trace, sense: Sense, found: list[Found]) -> list[Found]:
    """The tests of an elapsed-time table, with the one that it opens on, if any, timed from zero."""
    if not found:
        return _whole_table(trace, sense, len(trace) - 1)
    first, lead = found[0], trace.head[: found[0].index + 1]
    if first.test.kind == "pumping" and first.test.static is None:
        size = float(np.abs(trace.head[: first.last + 1]).max())
        timed = replace(
            first.test,
            start=0.0,
            static=0.0,
            size=size,
            time_doubt=0.0,
            evidence=first.test.evidence.replace(BEGUN, ""),
        )
        return [replace(first, test=timed), *found[1:]]
    if np.abs(lead).max() < 0.2 * first.test.size:
        return found
    # What was found within a drawdown that is still growing is part of it.
    within = abs(lead[-1]) > 0.5 * np.abs(lead).max()
    whole = _whole_table(trace, sense, len(trace) - 1 if within else first.index)
    return whole if whole and within else [*whole, *found]


def _whole_table(trace: Trace, sense: Sense, last: int) -> list[Found]:
    """One test over all these readings, for a curve too sparse or too smooth to have edges."""
    first = int(np.searchsorted(trace.time, 0.0))
    time, head = trace.time[first : last + 1], trace.head[first : last + 1]
    if len(time) < 3:
        return []
    peak = int(np.abs(head).argmax())
    sign, size, noise = (1 if head[peak] > 0 else -1), float(abs(head[peak])), float(trace.block_noise.min())
    if np.ptp(head) < LEAST_NOISES * noise:
        return []
    recovers = sign * head[-1] < (1 - RECOVERY) * size
    displaced = int(np.argmax(np.abs(head) > AT_ZERO * size))
    sudden = peak - displaced <= 1 or abs(head[displaced]) > 0.7 * size
    kind: Kind
    if recovers and (sudden or time[peak] < 0.02 * time[-1]):
        kind, stop, course = "slug", None, "is largest at once and decays"
    elif sense == "displacement" and recovers:
        return []  # a neighbour's answer to a slug
    else:
        kind, course = "pumping", "grows with time"
        stop = float(time[sign * head > size - 3 * noise][-1]) if recovers else None
    test = Detection(
        kind=kind,
        direction=direction_of(sign),
        start=0.0,
        first_reading=float(time[displaced]),
        end=float(time[-1]),
        static=0.0,
        size=size,
        noise=noise,
        time_doubt=0.0,
        evidence=f"A table of {sense} from time zero, up to {against_noise(size, noise)}, that {course}"
        + (" and then recovers." if stop else "."),
        stop=stop,
    )
    return [Found(test, first, last, ((first, last),))]
