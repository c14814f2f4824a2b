"""The prepare stage: join one well's downloads, compensate, flag and search them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pipeline.detection import scan
from pipeline.settings.model import DetectionSettings, LoggerSettings, WellSettings
from pipeline.tables.readings import Stored, write_readings
from pipeline.timeline import TimelineError, build_timeline, join_barometer
from pipeline.uploads.assign import Source
from pipeline.uploads.ingest import load_record
from pipeline.values import Detection, Download, Scan, Timeline
from pipeline.work.receipts import InputError


@dataclass(frozen=True)
class Piece:
    """A download in the store."""

    path: str
    cache: str
    superseded: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Prepared:
    scan: Scan
    stored: Stored


def piece_of(source: Source, prefix: str) -> Piece:
    # An earlier version of a file is told from the present one by its hash.
    version = f"@{source.upload.sha256[:8]}" if source.superseded else ""
    return Piece(f"{prefix}{source.reading.path}{version}", source.reading.cache, source.superseded)


def prepare(
    site: str,
    well: str,
    pieces: Sequence[Piece],
    settings: WellSettings,
    barometers: dict[str, tuple[LoggerSettings, list[Piece]]],
    root: Path,
) -> tuple[Prepared, list[str]]:
    air, faults = join_barometers({name: (how, _load(root, own)) for name, (how, own) in barometers.items()})
    try:
        timeline = build_timeline(well, _load(root, pieces), settings, air)
    except TimelineError as error:
        raise InputError(str(error)) from error
    timeline = replace(timeline, notes=(*timeline.notes, *faults))
    timeline, detections = scan(timeline, settings.detection or DetectionSettings())
    stored = write_readings(root, site, well, timeline, settings)
    return Prepared(_scan_of(timeline, detections), stored), [path for path, _, _ in stored.parts]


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


def _load(root: Path, pieces: Sequence[Piece]) -> list[Download]:
    downloads = []
    for piece in pieces:
        record = load_record(root, piece.cache)
        for start, end in piece.superseded:
            keep = np.flatnonzero((record.time_s < start) | (record.time_s > end))
            channels = tuple(replace(channel, values=channel.values[keep]) for channel in record.channels)
            record = replace(record, time_s=record.time_s[keep], channels=channels)
        if record.time_s.size:
            downloads.append(Download(piece.path, record))
    return downloads


def _scan_of(timeline: Timeline, detections: tuple[Detection, ...]) -> Scan:
    return Scan(
        timeline.dated,
        (timeline.time[0], timeline.time[-1]),
        timeline.time.size,
        timeline.files,
        timeline.sensor,
        timeline.sense,
        timeline.barometer,
        timeline.notes,
        detections,
    )
