"""Seametrics (INW) Aqua4Plus CSV."""

import re
from dataclasses import replace

from connectors.loggers.assemble import assemble
from connectors.loggers.headings import Form, describe
from connectors.loggers.source import LINE_START, Source
from connectors.loggers.table.columns import read_table
from connectors.loggers.table.layout import DELIMITERS, split_line
from connectors.loggers.table.numerals import number
from connectors.loggers.units import metres, parse_unit
from connectors.record import Hints, Record

_HEADING = r"rec ?#\W+date"
_MAX_BAROMETER_RANGE_M = 11.5  # 16 psia: no room for water above the air


def recognises(source: Source) -> bool:
    return source.has_line(_HEADING) and source.has(
        r"calibration data|sensor/file information|aqua4plus|sensor sn"
    )


def read(source: Source, hints: Hints) -> Record:
    # The calibration rows above the table hold dates and numbers too.
    table = read_table(source, source.line_of(_HEADING) or 0)
    above = Source(table.preamble.encode(), source.name)
    # Only the sensor's range says whether it is absolute (psia) or vented (psig).
    span = re.search(r"(?i)\d[\d.]* ?(psi[ag])", above.value("sensor range") or "")
    unit = parse_unit(span[1]) if span else None
    range_m = metres(span[0]) if span else None
    sensor = unit.sensor if unit else None
    columns = [
        replace(column, sensor=sensor)
        if column.form is Form.PRESSURE and column.quantity == "level"
        else column
        for column in map(describe, table.headings)
    ]
    model, name = _cell(above, "sensor type"), _cell(above, "sensor name")
    short_range = sensor == "absolute" and (range_m or 0) < _MAX_BAROMETER_RANGE_M
    return assemble(
        table,
        hints,
        columns,
        expected_rows=number(above.value("records")),
        serial=_cell(above, "sensor sn"),
        model=model,
        location=name,
        role="barometer" if short_range or "baro" in f"{model}".lower() else None,
        range_m=range_m,
    )


def _cell(above: Source, key: str) -> str | None:
    line = above.search(rf'{LINE_START}{key}[ ":]*([{DELIMITERS}]).*')
    cells = split_line(line[0].strip(), line[1]) if line else []
    return cells[1] or None if len(cells) > 1 else None
