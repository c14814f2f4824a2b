"""From a table of text to a record: the steps that all formats share."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from connectors.loggers.channels import Series, candidates, find_column, settle_unit, to_channel, with_unit
from connectors.loggers.headings import Column, Form, describe
from connectors.loggers.several import own_columns, own_rows
from connectors.loggers.table.arrays import Mask
from connectors.loggers.table.columns import Table
from connectors.loggers.table.layout import kind_of
from connectors.loggers.text import fold, quoted
from connectors.loggers.time.dates import Clues
from connectors.loggers.time.sequence import logged_order, restore_seconds
from connectors.loggers.time.times import Times, read_times
from connectors.record import DateOrder, Hints, ReadError, Record, SeveralColumns

_COUNTER = re.compile(r"|rec(?:ord)?(?: n\w*)?|no|nr|index|row|scan|sample(?: n\w*)?")
_MAX_HEADING_ROWS = 500  # rows without a time that are searched for a second heading
_MAX_LOST_SHARE = 0.5  # with more rows than this lacking a time, the column was misunderstood
_BELOW_VACUUM_M = -5.0  # no sensor in a well sees so much suction


def assemble(
    table: Table,
    hints: Hints,
    columns: list[Column] | None = None,
    *,
    times: Times | None = None,
    date_order: DateOrder | None = None,
    expected_rows: float | None = None,
    **header: Any,
) -> Record:
    """The record in a table.

    `columns` says what each column holds, where the headings do not. `date_order` and `expected_rows` are
    what the format states, and `header` holds further fields of the record.
    """
    table, columns, rivals = own_columns(table, list(columns or map(describe, table.headings)), hints)
    table, well = own_rows(table, hints)
    if well and hints.column and fold(hints.column) == fold(well):
        hints = replace(hints, column=None)
    times = times or read_times(table, Clues(hints.date_order, date_order, table.preamble, table.file_name))
    timed = ~np.isnan(times.seconds)
    series = [
        Series(replace(column, name=column.name or f"column {place + 1}"), table.numbers(place))
        for place, column in enumerate(columns)
        if place not in times.places
        and (column.quantity != "other" or table.kind(place) == "N")
        and not (column.name and not column.unit and _COUNTER.fullmatch(column.label))
    ]
    warnings = [*table.warnings, *times.warnings]
    chosen = _choose(series, hints, warnings)
    series = [one for one in series if one.count]

    has_value = np.logical_or.reduce([~np.isnan(one.values) for one in series if _is_reading(one, chosen)])
    _refuse_change_of_unit(table, columns, timed)
    skipped = _count_skipped(table, times, timed, has_value)
    kept = timed & has_value
    if not (kept & ~np.isnan(chosen[0].values)).any():
        raise ReadError(f"has no reading with a time in {quoted([chosen[0].column.name])}; export it again")
    if skipped:
        warnings.append(f"{skipped} of its rows had no time or no reading and were skipped")
    if expected_rows is not None and expected_rows != timed.sum():
        warnings.append(f"its header counts {expected_rows:.0f} rows, but it holds {timed.sum()}")

    index = slice(None) if kept.all() else np.flatnonzero(kept)
    order, sorting = logged_order(times.seconds[index], times.dated)
    time_s, spacing = times.seconds[index][order], list[str]()
    if times.dated and not sorting:
        time_s, spacing = restore_seconds(time_s)
    for one in series:
        one.values = one.values[index][order]
    header = {
        "utc_offset_s": times.utc_offset_s,
        "location": well,
        **{key: value for key, value in header.items() if value is not None},
    }
    record = Record(
        "",
        time_s,
        times.dated,
        tuple(map(to_channel, series)),
        primary=next(place for place, one in enumerate(series) if one is chosen[0]),
        skipped_rows=skipped,
        warnings=tuple(dict.fromkeys([*warnings, *sorting, *spacing])),
    )
    record = _with_role(replace(record, **header))
    names = [one.column.name for one in chosen]
    names += [rival.name for rival in rivals if rival.form is chosen[0].column.form]
    if len(names) > 1:
        raise SeveralColumns(
            f"has several columns that could be the one to analyse ({quoted(names)}); "
            f"name one for each well in site.toml, as in column = {quoted(names[:1])}",
            record,
            tuple(names),
        )
    return record


def _is_reading(series: Series, chosen: list[Series]) -> bool:
    """Whether a value in this column is reason to keep its row."""
    if series.column.quantity == "level" and len(chosen) == 1:
        return series is chosen[0] or series.column.form != chosen[0].column.form
    return series.column.quantity in ("level", "air_pressure", "flow")


def _choose(series: list[Series], hints: Hints, warnings: list[str]) -> list[Series]:
    names = [one.column.name for one in series]
    if hints.column:
        place = find_column(names, [one.column for one in series], hints.column)
        if place is None:
            raise ReadError(
                f'has no single column "{hints.column}"; set column in site.toml to one of '
                + quoted(names, 20)
            )
        chosen = [series[place]]
        if not chosen[0].count:
            raise ReadError(f'has no readings in the column "{hints.column}"; check column in site.toml')
    else:
        chosen = candidates(series) or [one for one in series if one.count and _may_be_level(one.column)]
    if not chosen:
        filled = [one.column.name for one in series if one.count]
        holds = f", only {quoted(filled)}" if filled else ""
        raise ReadError(
            f"has no water level or pressure{holds}; export that channel too, "
            "or name its column and unit in site.toml"
        )
    if len(chosen) > 1 and not hints.unit and not any(one.column.unit for one in chosen):
        raise ReadError(
            f"does not say which of {quoted([one.column.name for one in chosen])} is the water level, or in "
            "what unit; set column and unit in site.toml"
        )
    for one in chosen:
        if len(chosen) == 1 or hints.unit:
            one.column = settle_unit(one.column, hints, warnings)
    column = chosen[0].column
    if len(chosen) == 1 and column.form is Form.DEPTH and column.sense == "depth":
        warnings.append(
            f'"{column.name}" was read as depth down to the water; if it is the water above the sensor, '
            'set sense = "height" in site.toml'
        )
    elif (
        len(chosen) == 1 and column.quantity == "level" and column.form is Form.UNNAMED and not column.sensor
    ):
        warnings.append(
            f'"{column.name}" was read as rising with the water; if it is a depth or a drawdown, '
            "set sense in site.toml"
        )
    return chosen


def _may_be_level(column: Column) -> bool:
    """A column of which the heading says nothing that rules it out."""
    return not column.unit_text and with_unit(column, "m").quantity == "level" and "temp" not in column.label


def _refuse_change_of_unit(table: Table, columns: list[Column], timed: Mask) -> None:
    """Exports that were pasted under each other repeat their headings, which must then agree."""
    between = np.flatnonzero(~timed[: len(timed) - int(np.argmax(timed[::-1]))])[:_MAX_HEADING_ROWS]
    for cells, column in zip(table.columns, columns, strict=False):
        if column.quantity != "level" or not column.unit:
            continue
        for text in (cells[int(row)].as_py() for row in between):
            later = describe(text)
            if (
                kind_of(text) == "T"
                and later.form is not Form.UNNAMED
                and later.unit
                and later.unit.scale != column.unit.scale
            ):
                raise ReadError(
                    f"changes from {quoted([column.name])} to {quoted([text])} part way down; "
                    "upload each export as a file of its own"
                )


def _count_skipped(table: Table, times: Times, timed: Mask, has_value: Mask) -> int:
    """Rows that were meant as readings and gave none. Blank rows and footers are not counted."""
    if timed.all():
        return int((~has_value).sum())
    if (has_value & ~timed).sum() > max(_MAX_LOST_SHARE * has_value.sum(), 3) or not timed.any():
        place = min(times.places)
        example = table.columns[place][int(np.argmax(has_value & ~timed))].as_py() if len(timed) else ""
        raise ReadError(
            f'has times that cannot be read, such as "{example[:40]}"; write them as 2025-05-31 22:26:00'
        )
    written = np.logical_or.reduce([table.filled(place) for place in range(len(table.columns))])
    end = len(timed) - int(np.argmax(timed[::-1]))
    first_cells = table.columns[min(times.places)][end : end + 100].to_pylist()
    written[end:] = False
    written[end : end + len(first_cells)] = [cell[:1].isdigit() for cell in first_cells]
    return int((written & ~(timed & has_value)).sum())


def _with_role(record: Record) -> Record:
    channel = record.channels[record.primary]
    if channel.quantity == "air_pressure" and record.role is None:
        return replace(record, role="barometer")
    if record.role == "barometer" and channel.quantity == "level":
        return with_primary(record, quantity="air_pressure", sensor="absolute")
    if channel.is_pressure and np.nanmax(channel.values) < _BELOW_VACUUM_M:
        return warned(
            record, "reads about an atmosphere below zero, which no sensor can; was the air subtracted twice?"
        )
    return record


def with_primary(record: Record, **changes: Any) -> Record:
    channels = list(record.channels)
    channels[record.primary] = replace(channels[record.primary], **changes)
    return replace(record, channels=tuple(channels))


def warned(record: Record, *warnings: str) -> Record:
    return replace(record, warnings=(*record.warnings, *warnings))
