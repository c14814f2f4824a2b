"""A well's timeline as rows of the `readings` table, and back."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from connectors.record import Sense, Sensor
from connectors.store import safe_name, write_parquet
from connectors.tables import TABLES
from pipeline.settings.model import WellSettings
from pipeline.timeline import depth_and_elevation
from pipeline.values import Flag, Timeline
from solvers.problem import Floats

DAY_S = 86400.0
EVERYTHING = (-np.inf, np.inf)
_FLAGS = pa.array([Flag(number).name.lower() for number in range(len(Flag))])
# These columns seldom repeat a value, but change little from row to row.
_ENCODINGS = {"time": "DELTA_BINARY_PACKED"} | dict.fromkeys(
    ("elapsed_s", "clock_s", "head_m", "air_m", "depth_to_water_m", "elevation_m"), "BYTE_STREAM_SPLIT"
)


@dataclass(frozen=True)
class Stored:
    """Where a timeline lies, with enough to load a period of it and to tell whether that period changed."""

    dated: bool
    sensor: Sensor
    sense: Sense
    barometer: str | None
    parts: tuple[tuple[str, float, float], ...]  # (path, first reading, last reading), a month each
    days: tuple[tuple[int, str], ...]  # (day number, digest of its readings)

    def during(self, span: tuple[float, float]) -> "Stored":
        parts = tuple(part for part in self.parts if part[1] <= span[1] and span[0] <= part[2])
        days = tuple(day for day in self.days if span[0] - DAY_S < day[0] * DAY_S <= span[1])
        return Stored(self.dated, self.sensor, self.sense, self.barometer, parts, days)

    def content(self) -> object:
        return self.dated, self.sensor, self.sense, self.barometer, self.days


def write_readings(root: Path, site: str, well: str, timeline: Timeline, settings: WellSettings) -> Stored:
    time = timeline.time
    depth, elevation = depth_and_elevation(timeline, settings)
    files = pa.array(timeline.files, pa.string())
    parts = []
    for month, rows in _runs(time.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)):
        count = rows.stop - rows.start
        columns = {
            "site": pa.repeat(site, count),
            "well": pa.repeat(well, count),
            "time": np.rint(time[rows] * 1e6).astype(np.int64) if timeline.dated else pa.nulls(count),
            "elapsed_s": time[rows] - (time[0] if timeline.dated else 0.0),
            "clock_s": time[rows],
            "head_m": _nullable(timeline.head[rows]),
            "raw_m": _nullable(timeline.raw[rows]),
            "air_m": _nullable(timeline.air[rows]),
            "depth_to_water_m": _nullable(depth[rows]),
            "elevation_m": _nullable(elevation[rows]),
            "flag": _FLAGS.take(timeline.flag[rows]),
            "file": files.take(timeline.source[rows]),
        }
        path = f"readings/{safe_name(site, well)}-{np.datetime64(month, 'M')}.parquet"
        write_parquet(root, path, pa.table(columns).cast(TABLES["readings"].schema), _ENCODINGS)
        parts.append((path, float(time[rows.start]), float(time[rows.stop - 1])))
    days = tuple((day, _digest(timeline, rows)) for day, rows in _runs((time // DAY_S).astype(np.int64)))
    return Stored(timeline.dated, timeline.sensor, timeline.sense, timeline.barometer, tuple(parts), days)


def load_timeline(root: Path, stored: Stored, span: tuple[float, float] = EVERYTHING) -> Timeline:
    wanted = ["clock_s", "raw_m", "head_m", "air_m", "flag", "file"]
    pieces = [TABLES["readings"].schema.empty_table().select(wanted)]
    for path, _, _ in stored.during(span).parts:
        with pq.ParquetFile(root / path) as file:
            piece = file.read(wanted, use_threads=False)
        clock = piece["clock_s"].to_numpy()
        pieces.append(piece[np.searchsorted(clock, span[0]) : np.searchsorted(clock, span[1], "right")])
    table = pa.concat_tables(pieces)
    files = pc.unique(table["file"])
    time, raw, head, air = (np.array(table[name].to_numpy(), dtype=float) for name in wanted[:4])
    return Timeline(
        stored.dated,
        time,
        raw,
        head,
        air,
        flag=pc.index_in(table["flag"], _FLAGS).to_numpy().astype(np.uint8),
        source=pc.index_in(table["file"], files).to_numpy().astype(np.int32),
        files=tuple(files.to_pylist()),
        sensor=stored.sensor,
        sense=stored.sense,
        barometer=stored.barometer,
    )


def _runs(labels: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each label of a sorted array, with the rows that bear it."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return ((int(labels[a]), slice(a, b)) for a, b in pairwise(edges) if a < b)


def _nullable(values: Floats) -> pa.Array:
    return pa.array(values, mask=np.isnan(values))


def _digest(timeline: Timeline, rows: slice) -> str:
    state = hashlib.sha256(repr([timeline.files[n] for n in np.unique(timeline.source[rows])]).encode())
    for values in (timeline.time, timeline.head, timeline.air, timeline.flag):
        state.update(values[rows].tobytes())
    return state.hexdigest()[:16]
