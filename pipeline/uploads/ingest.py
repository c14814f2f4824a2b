"""The ingest stage: read one upload, and keep its readings where the later stages can load them fast."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from connectors import loggers
from connectors.loggers.time.clock import to_utc
from connectors.record import FieldTest, Hints, NotARecord, ReadError, Record, Sense
from connectors.store import archived, safe_name, write_parquet
from pipeline.timeline import is_barometer
from pipeline.uploads.owners import Owner, Owners, Role
from pipeline.work.codec import decode, encode
from pipeline.work.receipts import InputError

_MOST_SAMPLES = 12


@dataclass(frozen=True)
class FileSummary:
    """One way that a file, or a member of a zip, was read. A table with a column per well has several."""

    path: str  # within the site; a member's continues its zip's
    hints: Hints
    status: Literal["ok", "rejected", "ignored"] = "ok"
    reason: str | None = None
    holds: Literal["level", "barometer", "flow"] = "level"
    format: str | None = None
    serial: str | None = None
    location: str | None = None
    count: int = 0
    skipped_rows: int = 0
    warnings: tuple[str, ...] = ()
    cut_off: str | None = None
    dated: bool = True
    clock_span: tuple[float, float] = (0.0, 0.0)  # on the logger's own clock
    utc_span: tuple[float, float] = (0.0, 0.0)
    sense: Sense = "height"
    sense_assumed: bool = False
    field_tests: tuple[FieldTest, ...] = ()
    by_hand: bool = False
    levels: tuple[float, float] = (0.0, 0.0)  # its first and last, as the file gives them
    # Its levels at `round_times`, if it has no serial to tell its well by. As text: seldom used.
    samples: str = ""
    utc_offset_s: int | None = None
    zero_s: float | None = None  # a sheet's elapsed times count from then, on its own clock
    zero_utc_s: float = 0.0
    shift_s: float = 0.0  # to add to the times in its cache, which puts a sheet on its well's clock
    cache: str = ""  # within the store; named after the bytes and the hints


@dataclass(frozen=True)
class ReadingPlan:
    """The settings that bear on how a site's files are read."""

    hints: Hints
    timezone: str | None
    owners: tuple[Owner, ...]  # of the wells and barometers that have hints of their own


def ingest(
    path: str, sha256: str, plan: ReadingPlan, folder: str, root: Path
) -> tuple[list[FileSummary], list[str]]:
    source = root / archived(sha256)
    if not source.is_file():
        raise InputError("It is missing from the store's archive. Upload it again, and run with --force.")
    summaries: list[FileSummary] = []
    for summary, record in read_upload(source, path, plan):
        if record is not None:
            name = safe_name(repr(summary.hints), sha256, summary.path)
            summary = replace(summary, cache=_save(root, f"{folder}/{name}.parquet", record))
        summaries.append(summary)
    return summaries, [summary.cache for summary in summaries if summary.cache]


def read_upload(source: Path, path: str, plan: ReadingPlan) -> Iterator[tuple[FileSummary, Record | None]]:
    try:
        for member, data in loggers.members(source, path):
            name = f"{path}/{member}" if member else path
            results = {plan.hints: data} if isinstance(data, ReadError) else _read(data, name, plan)
            for hints, result in results.items():
                yield _describe(name, hints, result, plan), result if isinstance(result, Record) else None
    except ReadError as error:
        yield _describe(path, plan.hints, error, plan), None


def _read(data: bytes, name: str, plan: ReadingPlan) -> dict[Hints, Record | ReadError]:
    """Read it with the hints of each well that may own it, and with the site's for any other."""

    def attempt(some: Sequence[Owner]) -> dict[Hints, Record | ReadError]:
        return {hints: _attempt(data, name, hints) for hints in dict.fromkeys(one.hints for one in some)}

    plain, owners = _attempt(data, name, plan.hints), Owners(plan.owners)
    header = plain
    if isinstance(plain, ReadError) and not owners.by_path(name):
        # The hints that make it readable may be those of the well whose serial it turns out to hold.
        tried = attempt([owner for owner in plan.owners if owner.serials]).values()
        header = next((record for record in tried if isinstance(record, Record)), plain)
    serial, location = (header.serial, header.location) if isinstance(header, Record) else (None, None)
    return {plan.hints: plain} | attempt(owners.by_path(name) or owners.by_header(name, serial, location))


def _attempt(data: bytes, name: str, hints: Hints) -> Record | ReadError:
    try:
        return loggers.read_bytes(data, name, hints)
    except ReadError as error:
        return error


def _describe(path: str, hints: Hints, record: Record | ReadError, plan: ReadingPlan) -> FileSummary:
    if isinstance(record, ReadError):
        return FileSummary(
            path, hints, "ignored" if isinstance(record, NotARecord) else "rejected", str(record)
        )
    primary = record.channels[record.primary]
    utc, _ = to_utc(record, plan.timezone)
    known = np.isfinite(primary.values)
    time, level = (utc, primary.values) if known.all() else (utc[known], primary.values[known])
    span = (float(utc.min()), float(utc.max()))
    sampled = [] if record.serial else round_times(span)
    role: Role = "barometer" if is_barometer(record, path) else "level"
    return FileSummary(
        path,
        hints,
        holds="flow" if primary.quantity == "flow" else role,
        format=record.format,
        serial=record.serial,
        location=record.location,
        count=time.size,
        skipped_rows=record.skipped_rows,
        warnings=record.warnings,
        cut_off=record.cut_off,
        dated=record.dated,
        sense=primary.sense,
        sense_assumed=primary.sense_assumed,
        field_tests=record.field_tests,
        by_hand=bool(record.field_tests),
        levels=(float(level[0]), float(level[-1])),
        samples=" ".join(f"{sample:.3f}" for sample in np.interp(sampled, time, level)),
        utc_offset_s=record.utc_offset_s,
        zero_s=record.zero_s,
        zero_utc_s=0.0
        if record.zero_s is None
        else in_utc(record.zero_s, record.utc_offset_s, plan.timezone),
        clock_span=(record.time_s.min(), record.time_s.max()),
        utc_span=span,
    )


def round_times(span: tuple[float, float]) -> list[float]:
    """Multiples of a power of two, so that files of different lengths share them where they overlap."""
    step = 2.0 ** math.ceil(math.log2(max(span[1] - span[0], 1.0) / _MOST_SAMPLES))
    return [count * step for count in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


def in_utc(clock_s: float, utc_offset_s: int | None, zone: str | None) -> float:
    """One instant on a file's clock."""
    return float(to_utc(Record("", np.array([clock_s]), True, (), utc_offset_s=utc_offset_s), zone)[0][0])


def _save(root: Path, relative: str, record: Record) -> str:
    nothing = np.empty(0)
    header = replace(
        record, time_s=nothing, channels=tuple(replace(c, values=nothing) for c in record.channels)
    )
    columns = [record.time_s, *(channel.values for channel in record.channels)]
    table = pa.table(
        {str(n): column for n, column in enumerate(columns)}, metadata={"header": encode(header)}
    )
    return write_parquet(root, relative, table, dict.fromkeys(table.column_names, "PLAIN"))


def load_record(root: Path, cache: str) -> Record:
    with pq.ParquetFile(root / cache) as file:
        table = file.read(use_threads=False)
    header = decode(table.schema.metadata[b"header"], Record)
    time_s, *values = (np.array(column.to_numpy()) for column in table.columns)
    channels = tuple(replace(c, values=v) for c, v in zip(header.channels, values, strict=True))
    return replace(header, time_s=time_s, channels=channels)
