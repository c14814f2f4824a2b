"""The head put back on one datum where the logger came to hang at another depth."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from connectors.record import Floats
from pipeline.timeline.clock import time_text
from pipeline.values import Detection, Flag, Step, Timeline

MOST_STEPS_NAMED = 5


def shift_at(steps: Sequence[Step], time: Floats) -> Floats:
    """How much deeper than at first the logger hangs at each time."""
    totals = accumulate(
        steps, lambda total, step: 0.0 if step.size is None else total + step.size, initial=0.0
    )
    return np.array([*totals])[np.searchsorted([step.time for step in steps], time, "right")]


def without_steps(
    timeline: Timeline, tests: Sequence[Detection], steps: Sequence[Step]
) -> tuple[Timeline, list[Detection]]:
    """Heads and static levels as the logger would have read them at its first depth."""
    timeline = replace(timeline, steps=tuple(steps))
    if not any(step.size for step in steps):
        return timeline, list(tests)
    shift = shift_at(steps, timeline.time)
    shift[timeline.flag == Flag.AIR] = 0.0
    return replace(timeline, head=timeline.head - shift), with_statics_shifted(tests, steps, -1.0)


def with_statics_shifted(tests: Sequence[Detection], steps: Sequence[Step], sign: float) -> list[Detection]:
    shifts = sign * shift_at(steps, np.array([test.start for test in tests]))
    return [
        test if test.static is None else replace(test, static=test.static + shift)
        for test, shift in zip(tests, shifts.tolist(), strict=True)
    ]


def step_notes(steps: Sequence[Step], dated: bool) -> list[str]:
    named = [f"{s.size:+.3f} m at {time_text(s.time, dated)}" for s in steps if s.size is not None]
    more = f", and {len(named) - MOST_STEPS_NAMED} more" if len(named) > MOST_STEPS_NAMED else ""
    note = "Steps where the logger came to hang at another depth were taken out of the head"
    return [f"{note}: {'; '.join(named[:MOST_STEPS_NAMED])}{more}."] if named else []
