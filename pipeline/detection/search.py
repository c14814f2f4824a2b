"""The order of the search: faults, brief cycles, spikes, edges, air, tests, and last the logger's moves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.detection import faults
from pipeline.detection.air import Air, air_of, drawn_dry, in_air
from pipeline.detection.cycles import brief_cycles
from pipeline.detection.edges import read_edges
from pipeline.detection.found import Found
from pipeline.detection.handling import carried, mark_handling
from pipeline.detection.impulses import impulse_tests
from pipeline.detection.pumping import pumping_tests
from pipeline.detection.tables import at_time_zero, with_table_start
from pipeline.detection.trace import Mask, Trace, trace_of
from pipeline.detection.window import SPLASH_S
from pipeline.settings.model import DetectionSettings
from pipeline.timeline.steps import without_steps
from pipeline.values import Detection, Flag, Step, Timeline

Flags = NDArray[np.uint8]

LEAST_SIZE_M = 0.05  # unless the site file says otherwise; smaller bumps are knocks and weather
FEWEST_READINGS = 4


def scan(
    timeline: Timeline, settings: DetectionSettings | None = None, vouched: Sequence[tuple[float, float]] = ()
) -> tuple[Timeline, tuple[Detection, ...]]:
    """The timeline with its flags set and a moved logger's steps taken out of `head`, and its tests."""
    settings = settings or DetectionSettings()
    flag = timeline.flag.copy()
    flag[faults.impossible(timeline.head)] = Flag.OUT_OF_RANGE
    stuck, clipped = faults.flat_lines(timeline.raw, timeline.head)
    flag[stuck & (flag != Flag.OUT_OF_RANGE)], flag[clipped] = Flag.STUCK, Flag.OUT_OF_RANGE
    searched = (flag != Flag.OUT_OF_RANGE) & (flag != Flag.STUCK)
    if np.count_nonzero(searched) < FEWEST_READINGS:
        return replace(timeline, flag=flag), ()
    trace, air, cycles = _clear_course(timeline, searched, flag, settings.min_size or 0.0)
    marks = flag[searched]
    found, steps = _search(timeline, trace, air, marks, cycles, settings.min_size)
    flag[searched] = marks
    tests = [test.test for test in found if not _follows_visit(timeline, flag, trace, test)]
    for test in found:
        _keep_splash(timeline, flag, trace, test)
    for start, end in vouched:
        steps = [step for step in steps if not start <= step.time <= end]
        flag[
            (timeline.time >= start) & (timeline.time <= end) & np.isin(flag, (Flag.HANDLING, Flag.MOVED))
        ] = 0
    timeline, tests = without_steps(replace(timeline, flag=flag), [*tests, *cycles], steps)
    wanted = (test for test in tests if test.kind in settings.kinds and test.size >= (settings.min_size or 0))
    return timeline, tuple(sorted(wanted, key=lambda test: test.start))


def _clear_course(
    timeline: Timeline, searched: Mask, flag: Flags, least: float
) -> tuple[Trace, Air, list[Detection]]:
    """The readings without spikes and brief pump cycles, which would hide the course of the level.

    Both are taken out of `searched`, and the spikes are flagged.
    """
    every = slice(None) if searched.all() else searched  # a view, where no copy is needed
    trace = trace_of(timeline.time[every], timeline.head[every])
    spiked = faults.spikes(trace)
    air = air_of(timeline, trace, spiked)
    cycles = brief_cycles(trace, air, least)
    cycling = np.zeros(len(trace), bool)
    for dip, _ in cycles:
        cycling[dip.before + 1 : dip.last] = True
    kept = ~(spiked | cycling)
    if np.count_nonzero(kept) < FEWEST_READINGS:
        return trace, air, []
    overshooting, stand_ins = faults.spikes_on_edges(trace, ~kept)
    spiked[overshooting] = True
    at = np.flatnonzero(spiked & ~cycling)
    marks = flag[searched]
    marks[at] = np.where(air.plunged(trace, np.maximum(at - 2, 0), at), Flag.AIR, Flag.SPIKE)
    flag[searched] = marks
    if len(overshooting) or not kept.all():
        head = trace.head.copy()
        head[overshooting] = stand_ins
        trace = trace_of(trace.time[kept], head[kept])
        searched[searched.copy()] = kept
    return trace, air, [test for _, test in cycles]


def _search(
    timeline: Timeline, trace: Trace, air: Air, flag: Flags, cycles: list[Detection], least: float | None
) -> tuple[list[Found], list[Step]]:
    edges = read_edges(trace, air, least or LEAST_SIZE_M)
    dry = in_air(trace, air, carried(edges))
    pumping = pumping_tests(edges, dry, least)
    taken = dry.copy()
    for test in pumping:
        taken[test.index : test.last] = True
    impulses = impulse_tests([edge for edge in edges if not taken[edge.index]])
    found = sorted([*pumping, *impulses], key=lambda test: test.index)
    if not timeline.dated:
        found = [at_time_zero(test) for test in found]
        if timeline.sense in ("drawdown", "displacement"):
            found = with_table_start(trace, timeline.sense, found)
    steps = mark_handling(trace, edges, found, dry, flag, {cycle.end for cycle in cycles})
    for test in pumping:
        flag[drawn_dry(trace, air, test.index, test.last)] = Flag.AIR
    return found, steps


def _follows_visit(timeline: Timeline, flag: Flags, trace: Trace, found: Found) -> bool:
    """Whether a slug opens with a reading in air: then it is a sampled well refilling."""
    first, last = np.searchsorted(timeline.time, trace.time[found.index : found.index + 2])
    return found.test.kind == "slug" and bool(np.any(flag[first + 1 : last + 1] == Flag.AIR))


def _keep_splash(timeline: Timeline, flag: Flags, trace: Trace, found: Found) -> None:
    """Splash is the slug's own, however much it looks like spikes."""
    test = found.test
    if test.kind == "slug":
        bounds = trace.time[found.index], test.first_reading + SPLASH_S
        early = slice(*np.searchsorted(timeline.time, bounds))
        unsettled = timeline.time[early] <= trace.time[found.own[0][1]]
        modest = np.abs(timeline.head[early] - trace.head[found.index]) < 1.5 * test.size
        own = (flag[early] == Flag.SPIKE) & (unsettled | modest)
        flag[early] = np.where(own, timeline.flag[early], flag[early])
