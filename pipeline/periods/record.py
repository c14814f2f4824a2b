"""The prepare stage: bring each period of a well's record up to date, and sum them up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from connectors.store import write_bytes
from pipeline import detection
from pipeline.periods.downloads import WellFiles
from pipeline.periods.period import Period, is_open, own_tests, write_period
from pipeline.periods.window import CarryOver, Windows, content_of
from pipeline.tables.layout import file_stem
from pipeline.tables.readings import StoredTimeline, load_timeline, write_readings
from pipeline.timeline import TimelineError
from pipeline.timeline.datum import Dips, Ties, dip_notes, ties_around, ties_of
from pipeline.timeline.remarks import notes_of, together
from pipeline.values import Scan
from pipeline.work.cache import work_folder
from pipeline.work.codec import decode, encode
from pipeline.work.receipts import InputError
from pipeline.work.stamps import Stamps, intact

# A period is doubled until its last test ends within it. What goes on for longer than this is a new regime.
LONGEST_STRETCH = 16


@dataclass(frozen=True)
class PreparedWell:
    scan: Scan
    stored: StoredTimeline
    periods: tuple[Scan, ...]  # each one's files and notes, without its detections
    flags: tuple[int, ...]  # how many readings have each
    cut_off: tuple[tuple[float, str], ...]  # (last reading, path) where the record stops with a cut-off file

    def around(self, time: float) -> Scan:
        return next((own for own in reversed(self.periods) if own.span[0] <= time), self.periods[0])


def prepare(files: WellFiles, root: Path, earlier: Stamps | None = None) -> tuple[PreparedWell, list[str]]:
    """`earlier` is what the last such unit wrote, of which the periods that still hold are kept."""
    state = f"{work_folder(files.site)}/periods/{file_stem(files.site, files.well)}.json"
    try:
        periods = list(_periods(root, files, _kept(root, state, earlier or {})))
    except TimelineError as error:
        raise InputError(str(error)) from error
    ties = ties_of([period.dips for period in periods])
    periods = [_tied(root, files, period, ties) for period in periods]
    written = [write_bytes(root, state, encode(periods)), *(p for period in periods for p in period.written)]
    logged = [period for period in periods if period.parts]
    whole = _scan(logged)
    dips = Dips(tuple(zero for period in periods for zero in period.dips.zeros))
    found = [test for period in periods for test in period.detections]
    naming = dict.fromkeys(download.remark for download in files.downloads if download.remark)
    return PreparedWell(
        replace(
            whole,
            notes=(*naming, *whole.notes, *dip_notes(dips, files.settings)),
            detections=tuple(test for test in found if not test.possible),
            possible=tuple(test for test in found if test.possible),
        ),
        _stored(logged),
        tuple(_scan([period]) for period in logged),
        tuple(np.sum([period.flags for period in periods], axis=0).tolist()),
        tuple(end for period in periods for end in period.cut_off),
    ), written


def _kept(root: Path, state: str, earlier: Stamps) -> dict[float, Period]:
    """The earlier periods whose files are intact, by their beginnings."""

    def are_intact(paths: Sequence[str]) -> bool:
        return all(path in earlier and intact(root, {path: earlier[path]}) for path in paths)

    try:
        periods = decode((root / state).read_bytes(), list[Period]) if are_intact([state]) else []
    except ValueError:  # another release wrote them, in another shape
        return {}
    return {period.begin: period for period in periods if are_intact(period.written)}


def _periods(root: Path, files: WellFiles, kept: Mapping[float, Period]) -> Iterator[Period]:
    windows, first, carry_over = Windows(root, files), 0, CarryOver()
    while (left := len(windows.edges) - 1 - first) > 0:
        period = kept.get(windows.edges[first] if first else -np.inf)
        if (
            not period
            or period.length > left
            or period.key != windows.window(first, first + period.length, carry_over).key
        ):
            period = _redone(root, windows, first, carry_over, period)
            period = decode(encode(period), Period)  # as it will be read next time, for the next one's key
        yield period
        first, carry_over = first + period.length, period.carry_over


def _redone(root: Path, windows: Windows, first: int, carry_over: CarryOver, was: Period | None) -> Period:
    files, length = windows.files, 1
    longest = min(LONGEST_STRETCH, len(windows.edges) - 1 - first)
    while True:
        window = windows.window(first, first + length, carry_over)
        joined = windows.join(window, carry_over.basis)
        cut_off = [files.downloads[k].path for k in window.downloads if files.downloads[k].cut_off]
        content = content_of(joined.timeline, window.setting, joined.file_notes, cut_off)
        if was and was.content == content:
            return replace(was, key=window.key)
        searched, found = detection.scan(
            joined.timeline, files.settings.detection, windows.vouched(window.reach)
        )
        tests = own_tests(found, window, carry_over)
        if length == longest or not any(is_open(test, window) for test in tests):
            return write_period(root, files, window, joined, searched, tests, carry_over, length, content)
        length = min(2 * length, longest)


def _tied(root: Path, files: WellFiles, period: Period, ties: Ties) -> Period:
    """With its depths to water tied to the hand dips, of which a later one bears on earlier periods."""
    own = ties_around(ties, period.parts[0][1], period.parts[-1][2]) if period.parts else ()
    if own != period.ties:
        timeline, origin = load_timeline(root, _stored([period])), period.carry_over.origin or 0.0
        write_readings(root, files.site, files.well, timeline, files.settings, origin, own)
    return replace(period, ties=own)


def _scan(periods: Sequence[Period]) -> Scan:
    remarks, stored = together([period.remarks for period in periods]), _stored(periods)
    return Scan(
        stored.dated,
        (stored.parts[0][1], stored.parts[-1][2]),
        stored.readings,
        tuple(dict.fromkeys(path for period in periods for path in period.files)),
        stored.sensor,
        stored.sense,
        stored.barometer,
        notes_of(remarks),
        (),
    )


def _stored(periods: Sequence[Period]) -> StoredTimeline:
    remarks, senses = together([period.remarks for period in periods]), {period.sense for period in periods}
    return StoredTimeline(
        remarks.dated,
        remarks.sensor,
        senses.pop() if len(senses) == 1 else "height",
        remarks.barometer,
        tuple(part for period in periods for part in period.parts),
        tuple(day for period in periods for day in period.days),
        tuple(part for period in periods for part in period.outlines),
    )
