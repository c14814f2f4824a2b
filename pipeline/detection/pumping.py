"""Pumping tests, put together from changes of rate: pump on, each step, pump off and the recovery."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from connectors.record import Floats
from pipeline.detection.bends import Bend, onset_time
from pipeline.detection.cycles import LEAST_COMPANY, company_of
from pipeline.detection.edges import Edge
from pipeline.detection.found import Found, static_before
from pipeline.detection.jolts import Jolt
from pipeline.detection.moves import SURE_M, Move
from pipeline.detection.pump_checks import LEAST_UNPAIRED_M, LONGEST_UNSEEN_S, is_box, is_pumping, prominent
from pipeline.detection.pump_run import MOST_EDGES, Run, follow
from pipeline.detection.trace import Mask
from pipeline.detection.wording import against_noise, direction_of
from pipeline.display import duration
from pipeline.values import Detection

LEAST_DRAWDOWN_M = 0.1
BEGUN = " (the pump may have started earlier)"
STEEP_RECOVERY_S = 900.0  # a rise that stays steep for longer could be rain
RECOVERY_SPANS = 10.0  # recovery is followed for this many times the pumping's length


def pumping_tests(edges: Sequence[Edge], dry: Mask, least: float | None) -> list[Found]:
    least = least or LEAST_DRAWDOWN_M
    found: list[Found] = []
    boxes: list[Found] = []
    free = -1  # where the last test ended
    handled = 0
    for number, edge in enumerate(edges):
        if number and isinstance(move := edges[number - 1].shape, Move) and abs(move.step) > SURE_M:
            handled = move.settled
        if edge.index < free or not (sign := _may_start(edge, dry, least)):
            continue
        later = edges[number + 1 : number + MOST_EDGES]
        run = follow(sign, edge, later, dry)
        if run is None or (drawdown := _drawdown(run, dry)).max(initial=0.0) < least:
            continue
        if is_pumping(run, drawdown, handled, after_test=edge.index == free):
            found.append(_found(run, drawdown))
            free = found[-1].last
        elif is_box(run, drawdown):
            boxes.append(_found(run, drawdown))
        elif not found and (joined := _joined_late(edges[: number + 1], later, dry)):
            found.append(_found(joined, _drawdown(joined, dry)))
            free = found[-1].last
    every = [*found, *boxes]
    company = company_of(np.array([f.test.start for f in every]), np.array([f.test.size for f in every]))
    for box, alike in zip(boxes, company[len(found) :], strict=True):
        if len(alike) > LEAST_COMPANY:
            evidence = f"{box.test.evidence} It recurs, {len(alike)} times within a week."
            found.append(replace(box, test=replace(box.test, evidence=evidence)))
    return sorted(found, key=lambda test: test.index)


def _may_start(edge: Edge, dry: Mask, least: float) -> int:
    """The way the level went, if this can be pump on."""
    window, shape = edge.window, edge.shape
    if dry[edge.index] or dry[min(edge.index + 1, window.last)]:
        return 0
    if isinstance(shape, Bend):
        return shape.sign
    # A pump that fills its riser first overshoots, and one with little curve looks like a move.
    # Such a start stands or falls with its pump off.
    fall = -edge.net
    if isinstance(shape, Move) and dry[shape.settled]:
        return 0
    return -1 if fall > least and not (isinstance(shape, Jolt) and shape.recovered > 0.6) else 0


def _drawdown(run: Run, dry: Mask) -> Floats:
    """The readings while the pump ran, as distances from the level before."""
    pumped = slice(run.on.index + 1, (run.off.index if run.off else run.last) + 1)
    head = run.on.window.trace.head[pumped][~dry[pumped]]
    return run.sign * (head - run.on.window.base) if len(head) >= 3 else np.empty(0)


def _joined_late(edges: Sequence[Edge], later: Sequence[Edge], dry: Mask) -> Run | None:
    """The run whose recovery the last of `edges` is, where the logger went in after pump on."""
    off = edges[-1]
    window, trace, bend = off.window, off.window.trace, off.shape
    if not isinstance(bend, Bend) or bend.sign < 0 or bend.size < LEAST_UNPAIRED_M:
        return None
    if trace.time[bend.steep_end] - off.time > STEEP_RECOVERY_S:
        return None
    arrivals = [
        e.shape.settled if isinstance(e.shape, Move) else e.index
        for e in edges[-MOST_EDGES:-1]
        if dry[e.index] or e.index == 0
    ]
    if not arrivals or window.monitoring:
        return None
    first = arrivals[-1]
    pumped = trace.head[first : off.index + 1] - window.base
    if (
        len(pumped) < 10
        or not 60 < off.time - trace.time[first] < LONGEST_UNSEEN_S
        or pumped.min() < -0.1 * bend.size
        or off.net < 0.9 * bend.size  # a recovery stays up; rain drains away
        or not (prominent(off, first, after_test=False) and window.slope <= 0)
    ):
        return None
    start = replace(
        window, index=first, opening=True, base=window.base + bend.size, slope=0.0, last=off.index
    )
    return follow(-1, Edge(start, None), [off, *later], dry)


def _found(run: Run, drawdown: Floats) -> Found:
    on, off, trace = run.on, run.off, run.on.window.trace
    size = float(np.partition(drawdown, -2)[-2])
    start, doubt = on.time, trace.interval(on.index)
    if not on.window.opening:
        start, doubt = onset_time(on.window, run.sign)
    stop, last = None, run.last
    if off:
        stop, off_doubt = onset_time(off.window, -run.sign)
        doubt = max(doubt, off_doubt)
        last = min(last, max(trace.until(off.index, RECOVERY_SPANS * (stop - start)), _refilled(run, size)))
    steps = tuple(
        (onset_time(edge.window, edge.sign)[0], direction_of(edge.sign)) for edge in run.changes[1:]
    )
    test = Detection(
        kind="pumping",
        direction=direction_of(run.sign),
        start=start,
        first_reading=float(trace.time[on.index + (not on.window.opening)]),
        end=float(trace.time[last]),
        static=None if on.window.opening else static_before(on.window),
        size=size,
        noise=on.window.noise,
        time_doubt=doubt,
        evidence=_evidence(run, size, len(steps)),
        stop=stop,
        steps=steps,
    )
    own = tuple((e.index, e.shape.settled if isinstance(e.shape, Move) else e.index + 1) for e in run.edges)
    return Found(test, on.index, last, own)


def _refilled(run: Run, size: float) -> int:
    """The first reading within a twentieth of static: a dug well takes far longer than it was pumped."""
    assert run.off is not None
    trace = run.on.window.trace
    last = min(run.last, trace.until(run.off.index, RECOVERY_SPANS**2 * (run.off.time - run.on.time)))
    near = run.sign * (trace.head[run.off.index : last + 1] - run.shift - run.on.window.base) < size / 20
    return run.off.index + int(near.argmax()) if near.any() else last


def _evidence(run: Run, size: float, steps: int) -> str:
    on, off = run.on, run.off
    change = f"{direction_of(run.sign)} of {against_noise(size, on.window.noise)}"
    if on.window.opening:
        opening = f"The record opens on a {change}{BEGUN}"
    elif not any(isinstance(edge.shape, Bend) for edge in run.edges):
        opening = f"An abrupt {change} with little curve to it"
    elif isinstance(on.shape, Bend) and on.shape.ramp:
        opening = f"A steady {change} from a sharp start, as when a well gives from its own storage"
    else:
        opening = f"A {change} that starts sharply and carries on ever more slowly"
    stepped = f", with {steps} change{'s' * (steps > 1)} of rate" if steps else ""
    if off is None:
        return f"{opening}{stepped}. The readings end before pump off."
    return f"{opening}{stepped}; after {duration(off.time - on.time)} the level turns sharply and recovers."
