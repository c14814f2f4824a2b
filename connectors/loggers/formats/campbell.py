"""Campbell Scientific TOA5 tables, and TOACI1, which has no units."""

from dataclasses import replace

from connectors.loggers.assemble import assemble, warned
from connectors.loggers.headings import Column, Form, describe
from connectors.loggers.source import Source
from connectors.loggers.table.columns import read_rows
from connectors.loggers.table.layout import DELIMITERS, split_line
from connectors.loggers.table.shapes import kind_of
from connectors.record import Hints, ReadError, Record

_MARK = r'^[ "]*TOA(?:5|CI1)\b'


def recognises(source: Source) -> bool:
    return source.has(_MARK)


def read(source: Source, hints: Hints) -> Record:
    start = source.line_of(_MARK) or 0
    lines = (
        source.data[start : start + len(source.head.encode())].decode(errors="ignore").split("\n", 20)[:20]
    )
    delimiter = max(DELIMITERS, key=lines[0].count)
    rows: list[list[str]] = []
    for line in lines:
        cells = split_line(line, delimiter)
        if rows and cells and kind_of(cells[0]) in "SN":
            break
        start += len(line.encode()) + 1
        rows += [cells] if any(cells) else []
    if len(rows) < 2:
        raise ReadError("has lost its line of column names; collect the table again")
    station, names = [*rows[0], "", "", ""], rows[1]
    units = [*(rows[2] if len(rows) > 2 else []), *[""] * len(names)]
    table = read_rows(source, start, None, names, delimiter)
    is_toa5 = station[0].upper() == "TOA5"
    record = assemble(
        table,
        hints,
        [_column(name, unit) for name, unit in zip(names, units, strict=False)],
        location=station[1] or None,
        model=station[2] or None if is_toa5 else None,
        serial=station[3] or None if is_toa5 else None,
    )
    if hints.column:
        return record
    name = record.channels[record.primary].name
    return warned(
        record, f'its program names the columns freely; confirm with column = "{name}" in site.toml'
    )


def _column(name: str, unit: str) -> Column:
    column = describe(name, unit)
    # A transducer's "Depth" is the water above it, and is worked out from its pressure.
    return replace(column, sense="height") if column.form is Form.DEPTH else column
