"""The downloads that bear on a period, and where periods begin and end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from connectors.record import Floats
from pipeline.settings.model import LoggerSettings, WellSettings
from pipeline.timeline import TimelineError, join_barometer
from pipeline.uploads.ingest import load_record
from pipeline.values import Download, Timeline

Span = tuple[float, float]

# A period is whole months, until it has this many readings or files: enough for the noise, the tides and
# the sensor to show, and little enough to join and search in a fraction of a second.
PERIOD_READINGS = 30_000
PERIOD_FILES = 60
ZONE_SLACK_S = 2 * 86400.0  # a file's span is known in the site's zone, and a well may have another


@dataclass(frozen=True)
class CachedDownload:
    """A file that was read, and where the work cache keeps its readings."""

    path: str
    cache: str
    content: str  # changes when what was read of it does
    # `content` stands for these in a key.
    dated: bool = field(repr=False)
    span: Span = field(repr=False)
    count: int = field(repr=False)
    serial: str | None = field(repr=False)
    superseded: tuple[Span, ...]  # on the logger's clock, where a later version of the file stands instead
    cut_off: str | None
    shift_s: float = 0.0  # puts a field sheet's elapsed times on its well's clock
    remark: str | None = None  # on how it came to be this well's


@dataclass(frozen=True)
class WellFiles:
    """All that a well's timeline is made from. Downloads come oldest upload first."""

    site: str
    well: str
    settings: WellSettings
    downloads: Sequence[CachedDownload]
    barometers: Mapping[str, tuple[LoggerSettings, Sequence[CachedDownload]]]
    vouched: Sequence[Span]  # where a person says that there is a test


def spans_of(downloads: Sequence[CachedDownload], settings: LoggerSettings) -> Floats:
    """A row for each: its first and last time, with its clock put right."""
    offsets = [settings.clock_offset_of(download.path, download.serial) for download in downloads]
    return np.array([download.span for download in downloads]) + np.array(offsets)[:, None]


def period_edges(downloads: Sequence[CachedDownload], spans: Floats) -> list[float]:
    """The first instant of each period, and the end of the last. Later files leave earlier edges alone."""
    first, last = np.array([spans.min(), spans.max()]).astype("datetime64[s]").astype("datetime64[M]")
    months = np.arange(first, last + 2).astype("datetime64[s]").astype(float)
    if not all(download.dated for download in downloads):
        return [months[0], months[-1]]
    # Each file's readings are taken to be spread evenly through it.
    lengths = np.maximum(spans[:, 1] - spans[:, 0], 1.0)
    counts = np.array([download.count for download in downloads])
    readings = [((month - spans[:, 0]) / lengths).clip(0, 1) @ counts for month in months]
    files = np.searchsorted(np.sort(spans[:, 0]), months)
    edges = [0]
    for k in range(1, len(months) - 1):
        if (
            readings[k] - readings[edges[-1]] >= PERIOD_READINGS
            or files[k] - files[edges[-1]] >= PERIOD_FILES
        ):
            edges.append(k)
    return months[[*edges, -1]].tolist()


def around(spans: Floats, begin: float, end: float) -> list[int]:
    """The rows whose spans touch a stretch of time and, where none passes an end of it, the next beyond."""
    begin, end = begin - ZONE_SLACK_S, end + ZONE_SLACK_S
    first, last = spans.T
    chosen = (first <= end) & (begin <= last)
    if (last < begin).any() and not (chosen & (first <= begin + ZONE_SLACK_S)).any():
        chosen[np.argmax(np.where(last < begin, last, -np.inf))] = True
    if (end < first).any() and not (chosen & (end - ZONE_SLACK_S <= last)).any():
        chosen[np.argmin(np.where(end < first, first, np.inf))] = True
    return np.flatnonzero(chosen).tolist()


def load(root: Path, download: CachedDownload) -> Download:
    record = load_record(root, download.cache)
    if download.shift_s:
        record = replace(record, time_s=record.time_s + download.shift_s, dated=download.dated)
    for start, end in download.superseded:
        keep = np.flatnonzero((record.time_s < start) | (record.time_s > end))
        channels = tuple(replace(channel, values=channel.values[keep]) for channel in record.channels)
        record = replace(record, time_s=record.time_s[keep], channels=channels)
    return Download(download.path, record)


def join_barometers(
    barometers: Mapping[str, tuple[LoggerSettings, Sequence[Download]]],
) -> tuple[dict[str, Timeline], list[str]]:
    """Those that can be used, and why the others cannot: a bad barometer must not hold up the wells."""
    joined, faults = {}, []
    for name, (settings, downloads) in barometers.items():
        try:
            joined[name] = join_barometer(name, downloads, settings)
        except TimelineError as error:
            faults.append(f"Barometer {name} is not used: {error}.")
    return joined, faults
