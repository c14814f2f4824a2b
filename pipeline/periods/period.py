"""One period of a well's record: searched, brought to the level of the periods before it, and written."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pipeline.periods.downloads import WellFiles
from pipeline.periods.window import CarryOver, Window
from pipeline.tables.layout import file_stem
from pipeline.tables.readings import MOST_DRAWN_WHOLE, Part, day_digests, write_outline, write_readings
from pipeline.timeline.build import Joined
from pipeline.timeline.datum import Dips, Ties, dips_in
from pipeline.timeline.join import GAP_INTERVALS
from pipeline.timeline.readings import interval, rows_of
from pipeline.timeline.remarks import Remarks, remarks_on
from pipeline.timeline.steps import shift_at, with_statics_shifted, without_steps
from pipeline.values import Detection, Flag, Sense, Step, Timeline
from pipeline.work.cache import work_folder

# Two searches may put a test's first reading a little apart, and so on either side of an edge.
EDGE_DOUBT_S = 3600.0
RECOVERY_LENGTHS = 2.0  # times the pumping; what is left to recover after that is lost in the background


@dataclass(frozen=True)
class Period:
    """What is kept of a period, so that the well's record can be summed up without its readings."""

    begin: float
    length: int  # in edges: more than one if it was stretched to hold a long test
    key: str  # of its window
    content: str  # of the window's joined readings
    carry_over: CarryOver
    sense: Sense
    remarks: Remarks
    dips: Dips
    detections: tuple[Detection, ...]
    files: tuple[str, ...]
    flags: tuple[int, ...]  # how many readings have each
    cut_off: tuple[tuple[float, str], ...]  # (last reading, path) where the record stops with a cut-off file
    days: tuple[tuple[int, int, str], ...]
    parts: tuple[Part, ...]
    outlines: tuple[Part, ...]
    ties: Ties = ()  # with which its depths to water were written

    @property
    def written(self) -> list[str]:
        return [path for path, _, _ in (*self.parts, *self.outlines)]


def own_tests(found: Sequence[Detection], window: Window, carry_over: CarryOver) -> list[Detection]:
    """Those that begin in the period, unless the period before has them already."""
    last = carry_over.last_test

    def is_taken(test: Detection) -> bool:
        if last is None:
            return False
        shared = min(test.end, last.end) - max(test.start, last.start)
        same = test.start < last.start + EDGE_DOUBT_S and shared > (test.end - test.start) / 2
        return same or test.first_reading <= last.first_reading

    begin = window.begin - EDGE_DOUBT_S
    return [test for test in found if begin <= test.first_reading < window.end and not is_taken(test)]


def is_open(test: Detection, window: Window) -> bool:
    """Whether it reaches so far into the margin that more of the record may tell more of it."""
    return _telling_until(test) > (window.end + window.reach[1]) / 2


def _telling_until(test: Detection) -> float:
    if test.stop is None:
        return test.end
    return min(test.end, test.stop + RECOVERY_LENGTHS * (test.stop - test.start))


def write_period(
    root: Path,
    files: WellFiles,
    window: Window,
    joined: Joined,
    searched: Timeline,
    tests: Sequence[Detection],
    carry_over: CarryOver,
    length: int,
    content: str,
) -> Period:
    """`searched` is the window as the detector left it, with the steps that it saw there taken out."""
    steps = [step for step in searched.steps if window.begin <= step.time < window.end]
    carried = [Step(-np.inf, carry_over.shift), *steps]
    timeline, tests = without_steps(
        replace(searched, head=joined.timeline.head),
        with_statics_shifted(tests, searched.steps, 1.0),
        carried,
    )
    timeline = replace(timeline, steps=tuple(steps))
    rows = slice(*np.searchsorted(timeline.time, (window.begin, window.end)).tolist())
    own = rows_of(timeline, rows)
    paths = tuple(own.files[k] for k in np.unique(own.source))
    origin = float(timeline.time[0]) if carry_over.origin is None else carry_over.origin
    reaching = [
        test
        for test in (carry_over.last_test, *tests)
        if test and _telling_until(test) >= window.end - EDGE_DOUBT_S
    ]
    outlines: tuple[Part, ...] = ()
    if own.time.size > (MOST_DRAWN_WHOLE if window.is_whole else 0):
        name = f"{file_stem(files.site, files.well)}-{np.datetime64(int(own.time[0]), 's').astype('M8[M]')}"
        outlines = (write_outline(root, f"{work_folder(files.site)}/outlines/{name}.parquet", own),)
    return Period(
        begin=window.begin,
        length=length,
        key=window.key,
        content=content,
        carry_over=CarryOver(
            joined.basis(rows.stop - 1) if rows.stop else None,
            origin,
            float(shift_at(carried, np.array([window.end]))[0]),
            max(reaching, key=_telling_until, default=None),
        ),
        sense=timeline.sense,
        remarks=remarks_on(
            timeline, {path: joined.file_notes[path] for path in paths}, window.begin, window.end
        ),
        dips=dips_in(timeline, files.settings, window.begin, window.end),
        detections=tuple(tests),
        files=paths,
        flags=tuple(np.bincount(own.flag, minlength=len(Flag)).tolist()),
        cut_off=tuple(
            end for end in _cut_off(files, window, timeline) if window.begin <= end[0] < window.end
        ),
        days=day_digests(own),
        parts=write_readings(root, files.site, files.well, own, files.settings, origin, ()),
        outlines=outlines,
    )


def _cut_off(files: WellFiles, window: Window, timeline: Timeline) -> list[tuple[float, str]]:
    """Where a file that did not arrive whole ends, and no other carries on."""
    ends = []
    for download in (files.downloads[k] for k in window.downloads):
        if download.cut_off and download.path in timeline.files:
            rows = np.flatnonzero(timeline.source == timeline.files.index(download.path))
            last = timeline.time[rows[-1:]]
            following = np.append(timeline.time, np.inf)[rows[-1:] + 1]
            if np.any(following - last > GAP_INTERVALS * interval(timeline.time[rows])):
                ends.append((float(last[0]), download.path))
    return ends
