"""Onset HOBO exports: HOBOware CSV and HOBOconnect workbooks (or their CSV)."""

import re
from dataclasses import replace

from connectors.loggers.assemble import assemble
from connectors.loggers.headings import Column, Form, describe
from connectors.loggers.source import Source
from connectors.loggers.table.columns import read_table
from connectors.record import Hints, Record, Sense

_SERIALS = re.compile(r"(?i) ?\((?:LGR S/N|SEN S/N|LBL)[^)]*\)?| c:\d(?: \d)*\s*$|^ch ?: ?\d+ ?- ?")


def recognises_hoboware(source: Source) -> bool:
    return source.has_line(r"plot title:|.{0,200}lgr s/n|.{0,20}time, gmt ?[-+]\d")


def recognises_hoboconnect(source: Source) -> bool:
    return {"Data", "Details"} <= source.sheets.keys() or source.has_line(r"#\W+date-time \(")


def read(source: Source, hints: Hints) -> Record:
    table = read_table(source)
    # A second compensation adds its columns again; the later ones are the ones meant.
    columns = [_column(heading) for heading in table.headings]
    for place, column in enumerate(columns):
        if column.sensor == "vented" and any(later.label == column.label for later in columns[place + 1 :]):
            columns[place] = replace(column, form=Form.LEVEL)
    pressure = next((column.name for column in columns if column.quantity == "level"), "")
    serial = re.search(r"(?i)LGR S/N: ?(\d+)", pressure) or source.search(r"LGR S/N: ?(\d+)")
    details = Source(source.sheets.get("Details", b""), source.name)
    above = Source(table.preamble.encode(), source.name)
    return assemble(
        table,
        hints,
        columns,
        serial=serial[1] if serial else details.value("serial number") or above.value("serial number"),
        model=details.value("product"),
        location=above.value("plot title") or details.value("name"),
    )


def _column(heading: str) -> Column:
    column = replace(describe(_SERIALS.sub("", heading)), name=heading)
    if column.quantity != "level":
        return column
    if column.unit and column.unit.dimension == "pressure" and column.sensor != "vented":
        return replace(column, form=Form.PRESSURE, sensor="absolute")  # also when the series was renamed
    # Sensor depth, water level and differential pressure all have the air taken off.
    sense: Sense = "depth" if column.form is Form.DEPTH_TO_WATER else "height"
    is_sensor_depth = "sensor" in column.label or (column.unit and column.unit.dimension == "pressure")
    return replace(
        column, form=Form.COMPENSATED if is_sensor_depth else Form.CHANGE, sense=sense, sensor="vented"
    )
