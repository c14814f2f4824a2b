"""The order of the search: set faults aside, explain each change, assemble tests, and last mark handling."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.detection import faults
from pipeline.detection.air import DRY_M, Air, air_of, in_air
from pipeline.detection.changes.explain import explain
from pipeline.detection.decide import (
    COMPANY_S,
    LEAST_DRAWDOWN_M,
    LEAST_SLUG_M,
    LEAST_UNSEEN_M,
    Candidate,
    alike,
    nearby,
)
from pipeline.detection.handling import carried, give_way, mark_handling
from pipeline.detection.kinds.drawdown_tables import with_table_start
from pipeline.detection.kinds.pumping import BRIEF_READINGS, SHORTEST_RUN_S, pumping_tests
from pipeline.detection.kinds.slugs import slug_tests
from pipeline.detection.trace import SPLASH_S, Mask, Trace, around, trace_of
from pipeline.settings.model import DetectionSettings
from pipeline.timeline.steps import without_steps
from pipeline.values import Detection, Flag, Step, Timeline

Flags = NDArray[np.uint8]

FEWEST_READINGS = 4


def scan(
    timeline: Timeline, settings: DetectionSettings | None = None, vouched: Sequence[tuple[float, float]] = ()
) -> tuple[Timeline, tuple[Detection, ...]]:
    """The timeline with its flags set and a moved logger's steps taken out of `head`, and its tests.

    Those that only may be tests are among them, marked `possible`. `vouched` holds the (start, end) of each
    span in which a person says that there was a test.
    """
    settings = settings or DetectionSettings()
    flag = timeline.flag.copy()
    flag[faults.impossible(timeline.head)] = Flag.OUT_OF_RANGE
    stuck, clipped = faults.flat_lines(timeline.raw, timeline.head)
    flag[stuck & (flag != Flag.OUT_OF_RANGE)], flag[clipped] = Flag.STUCK, Flag.OUT_OF_RANGE
    searched = (flag != Flag.OUT_OF_RANGE) & (flag != Flag.STUCK)
    if np.count_nonzero(searched) < FEWEST_READINGS:
        return replace(timeline, flag=flag), ()
    trace, air = _without_spikes(timeline, searched, flag)
    marks = flag[searched]
    found, steps = _search(timeline, trace, air, marks, settings.min_size)
    flag[searched] = marks
    for test in found:
        _keep_splash(timeline, flag, trace, test)
    tests = [test.test for test in found]
    steps = give_way(timeline, flag, steps, tests, vouched) if vouched else steps
    timeline, tests = without_steps(replace(timeline, flag=flag), tests, steps)
    wanted = (test for test in tests if test.kind in settings.kinds and test.size >= (settings.min_size or 0))
    return timeline, tuple(sorted(wanted, key=lambda test: test.start))


def _without_spikes(timeline: Timeline, searched: Mask, flag: Flags) -> tuple[Trace, Air]:
    """The readings to be explained. Spikes are flagged, and taken out of `searched`."""
    every = slice(None) if searched.all() else searched  # a view, where no copy is needed
    trace = trace_of(timeline.time[every], timeline.head[every])
    spiked = faults.spikes(trace)
    air = air_of(timeline, trace, spiked)
    # Neither a pump's cycle nor a visit to the air is a spike, however brief.
    spared = _recurring_dips(trace, air)
    low = np.flatnonzero(trace.head <= air.top)
    plunges = low[air.plunged(trace, np.maximum(low - 2, 0), low)]
    spared[np.clip(plunges[:, None] + [-1, 0, 1], 0, len(trace) - 1)] = True
    spiked &= ~spared
    if not spiked.any() or np.count_nonzero(~spiked) < FEWEST_READINGS:
        return trace, air
    at = np.flatnonzero(searched)[spiked]
    flag[at], searched[at] = Flag.SPIKE, False
    return trace_of(trace.time[~spiked], trace.head[~spiked]), air


def _recurring_dips(trace: Trace, air: Air) -> Mask:
    """Deep dips that recur between slow readings may be a pump's, so they are left to be explained."""
    falls = -np.diff(trace.head)
    at = np.flatnonzero(falls > LEAST_UNSEEN_M)
    at = at[(trace.time[at + 1] - trace.time[at] >= SHORTEST_RUN_S) & (trace.head[at + 1] > air.top)]
    at = at[np.abs(trace.head[at + 1]) > DRY_M]  # a failing sensor reads zero, again and again
    at = at[around(trace.head, at, np.arange(2, BRIEF_READINGS)).max(axis=1) > trace.head[at] - falls[at] / 2]
    company = zip(at, nearby(trace.time[at], COMPANY_S), strict=True)
    recurs = [alike(falls[at[near]], falls[own], 3.0).sum() >= 3 for own, near in company]
    dips = np.zeros(len(trace) + 1, bool)
    dips[at[np.array(recurs, bool), None] + [1, 2]] = True
    return dips[:-1]


def _search(
    timeline: Timeline, trace: Trace, air: Air, flag: Flags, least: float | None
) -> tuple[list[Candidate], list[Step]]:
    changes = explain(trace, least or LEAST_SLUG_M)
    dry = in_air(trace, air, carried(changes, air))
    pumping = pumping_tests(changes, dry, air, least or LEAST_DRAWDOWN_M)
    pumped = np.zeros(len(trace), bool)
    for test in pumping:
        pumped[test.first : test.last] = not test.test.possible
    slugs = slug_tests([c for c in changes if not pumped[c.index]], dry, least or LEAST_SLUG_M)
    # A change belongs to one test. A sure one has the first claim, and then pumping.
    found: list[Candidate] = []
    taken: set[int] = set()
    for test in sorted([*pumping, *slugs], key=lambda test: test.test.possible):
        if not any(change.index in taken for change in test.changes):
            found.append(test)
            taken.update(change.index for change in test.changes)
    found = with_table_start(timeline, trace, sorted(found, key=lambda test: test.first))
    drained = np.zeros(len(trace), bool)  # the water left the sensor, and not the logger the water
    for test in found:
        own = slice(test.first + 1, test.last + 1)
        if test.changes and dry[test.changes[0].settled]:
            dry[own], drained[own] = False, trace.head[own] < air.floor + DRY_M
        elif abs(air.floor) < DRY_M and trace.head[test.first] > air.top:
            drained[own] = trace.head[own] < DRY_M
    steps = mark_handling(trace, changes, found, dry, flag)
    flag[drained] = Flag.AIR
    return found, steps


def _keep_splash(timeline: Timeline, flag: Flags, trace: Trace, found: Candidate) -> None:
    """Splash is the slug's own, however much it looks like spikes."""
    test = found.test
    if test.kind == "slug" and found.changes:
        bounds = trace.time[found.first], test.first_reading + SPLASH_S
        early = slice(*np.searchsorted(timeline.time, bounds))
        unsettled = timeline.time[early] <= trace.time[found.changes[0].settled]
        modest = np.abs(timeline.head[early] - trace.head[found.first]) < 1.5 * test.size
        own = np.isin(flag[early], (Flag.SPIKE, Flag.HANDLING)) & (unsettled | modest)
        flag[early] = np.where(own, timeline.flag[early], flag[early])
