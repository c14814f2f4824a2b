"""A period with its margins: the files that it needs, and its readings joined."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pipeline.periods.downloads import (
    CachedDownload,
    Span,
    WellFiles,
    around,
    join_barometers,
    load,
    period_edges,
    spans_of,
)
from pipeline.timeline.build import Joined, LevelBasis, join_downloads
from pipeline.timeline.clock import to_seconds
from pipeline.timeline.readings import rows_of
from pipeline.values import Detection, Download, Timeline
from pipeline.work.codec import digest

# A margin shows the background, the tide and how a test or a visit that crosses the edge ends.
LEAST_MARGIN_S = 7 * 86400.0
MARGIN_SHARE = 0.25  # of the period, for slow loggers, whose periods are long
MARGIN_READINGS = 200  # beyond it, so that a gap in the margin still has readings on its far side
# Settings that say whose a file is, or that only fits and pages use.
NOT_FOR_TIMELINES = {
    *("files", "serials", "developed", "x", "y", "casing_radius", "screen_radius", "screen_top"),
    *("screen_length", "water_column", "gravel_pack_porosity", "pump_rate", "slug_volume", "bailer_volume"),
    "aquifer",
}


@dataclass(frozen=True)
class CarryOver:
    """What a period leaves to the next."""

    basis: LevelBasis | None = None
    origin: float | None = None  # the record's first instant
    shift: float = 0.0  # how much deeper than at first the logger hangs
    last_test: Detection | None = None  # if it reaches the edge


@dataclass(frozen=True)
class Window:
    begin: float  # the period's own readings are those from here up to `end`
    end: float
    reach: Span  # with the margins
    downloads: tuple[int, ...]  # as numbered in the well's files
    barometers: dict[str, tuple[int, ...]]
    setting: str  # a digest of all else that bears on it
    key: str  # of that, and of the files

    @property
    def is_whole(self) -> bool:
        return self.begin == -np.inf and self.end == np.inf


class Windows:
    """Cuts windows from a well's files. The files of the last one stay loaded, since the next shares some."""

    def __init__(self, root: Path, files: WellFiles) -> None:
        self.root, self.files = root, files
        self.spans = spans_of(files.downloads, files.settings)
        self.edges = period_edges(files.downloads, self.spans)
        self._air_spans = {name: spans_of(own, how) for name, (how, own) in files.barometers.items()}
        self._settings = files.settings.model_dump(exclude={*NOT_FOR_TIMELINES, "dips"})
        self._loaded: dict[CachedDownload, Download] = {}
        self._joined: tuple[object, Joined] | None = None

    def window(self, first: int, last: int, carry_over: CarryOver) -> Window:
        """From one of the edges to a later one."""
        files, edges = self.files, self.edges
        begin, end = edges[first] if first else -np.inf, edges[last] if last < len(edges) - 1 else np.inf
        earliest = min(begin, carry_over.last_test.start) if carry_over.last_test else begin
        reach = earliest - self._margin(max(first - 1, 0)), end + self._margin(last - 1)
        own = around(self.spans, *reach)
        # Whether the atmosphere is in a file is judged on all of it.
        logged = self.spans[own].min(), self.spans[own].max()
        barometers = {name: tuple(around(spans, *logged)) for name, spans in self._air_spans.items()}
        zone = files.settings.timezone
        dips = [dip for dip in files.settings.dips if begin <= to_seconds(dip[0], zone) < end]
        setting = digest(begin, end, reach, self._settings, dips, self.vouched(reach), carry_over)
        key = digest(
            setting,
            [files.downloads[k] for k in own],
            [
                (name, how, [air[k] for k in barometers[name]])
                for name, (how, air) in files.barometers.items()
            ],
        )
        return Window(begin, end, reach, tuple(own), barometers, setting, key)

    def vouched(self, reach: Span) -> list[Span]:
        return [span for span in self.files.vouched if span[0] <= reach[1] and reach[0] <= span[1]]

    def join(self, window: Window, basis: LevelBasis | None) -> Joined:
        """The window's readings. Raises `TimelineError`."""
        # One long file spans many periods, and is joined once for them all.
        same = window.downloads, window.barometers, basis and replace(basis, time=0.0, air=None)
        if self._joined is None or self._joined[0] != same or self._joined[1].is_levelled:
            self._joined = None  # its memory goes first
            self._joined = same, self._join(window, basis)
        joined = self._joined[1]
        first, last = np.searchsorted(joined.timeline.time, window.reach)
        rows = slice(max(first - MARGIN_READINGS, 0), last + MARGIN_READINGS)
        return replace(joined, timeline=rows_of(joined.timeline, rows))

    def _join(self, window: Window, basis: LevelBasis | None) -> Joined:
        files, earlier, self._loaded = self.files, self._loaded, {}

        def loaded(downloads: list[CachedDownload]) -> list[Download]:
            self._loaded |= {one: earlier.get(one) or load(self.root, one) for one in downloads}
            return [self._loaded[one] for one in downloads if self._loaded[one].record.time_s.size]

        air, faults = join_barometers(
            {
                name: (how, loaded([own[k] for k in window.barometers[name]]))
                for name, (how, own) in files.barometers.items()
            }
        )
        downloads = loaded([files.downloads[k] for k in window.downloads])
        joined = join_downloads(files.well, downloads, files.settings, air, basis, whole=window.is_whole)
        return replace(joined, timeline=replace(joined.timeline, notes=(*joined.timeline.notes, *faults)))

    def _margin(self, period: int) -> float:
        return max(LEAST_MARGIN_S, MARGIN_SHARE * (self.edges[period + 1] - self.edges[period]))


def content_of(timeline: Timeline, *more: object) -> str:
    """A digest of joined readings, which a new barometer's file often leaves as they were."""
    used = [timeline.files[k] for k in np.unique(timeline.source)]
    described = used, timeline.sensor, timeline.sense, timeline.barometer, timeline.notes, more
    state = hashlib.sha256(digest(described).encode())
    for values in (timeline.time, timeline.raw, timeline.head, timeline.air, timeline.flag, timeline.source):
        state.update(np.ascontiguousarray(values).data)
    return state.hexdigest()
