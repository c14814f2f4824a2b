"""Keller exports: Logger 4 text and PressureSuite JSON.

P1 is the absolute pressure in the water, P2 the air's, and P1-P2 their difference.
"""

import json
import re
from dataclasses import replace
from typing import Any

from connectors.loggers.assemble import assemble, warned
from connectors.loggers.headings import Column, Form, describe
from connectors.loggers.source import Source
from connectors.loggers.table.columns import Table, read_table
from connectors.loggers.units import parse_unit
from connectors.record import Hints, ReadError, Record

_CHANNEL_IDS = {
    1: "P1-P2",
    2: "P1",
    3: "P2",
    4: "T",
    5: "TOB1",
    6: "TOB2",
    7: "PBaro",
    8: "TBaro",
    11: "P1-PBaro",
}
_MAX_BAR = 100  # a kilometre of water; larger numbers are millibars


def recognises_text(source: Source) -> bool:
    return source.has_line(
        r"(?=.{0,200}\bp1\b)(?=.{0,200}(?:dat|time|zeit)).{0,200}\b(?:tob1\b|p1 ?- ?p(?:2|baro))"
    )


def recognises_json(source: Source) -> bool:
    return source.has(r"\A\s*\{") and b'"MeasurementDefinitionsInBody"' in source.data


def read_text(source: Source, hints: Hints) -> Record:
    table = read_table(source)
    columns = [_column(heading, "bar") for heading in table.headings]
    pressures = [p for p, column in enumerate(columns) if column.quantity in ("level", "air_pressure")]
    unstated = [place for place in pressures if not describe(table.headings[place]).unit]
    # The comma in "3,135" is a decimal mark: the program writes no thousands.
    table.mark = "," if any("," in cell for place in unstated for cell in table.sample(place)) else None
    large = any(
        (table.numbers(place)[:1000] > _MAX_BAR).mean() > 0.5
        for place in unstated
        if len(table.sample(place))
    )
    unit = hints.unit or ("mbar" if large else "bar")
    record = assemble(table, hints, [_column(heading, unit) for heading in table.headings], date_order="dmy")
    if unstated and not hints.unit:
        return warned(
            record, f"states no unit; its pressures were read as {unit}. Set unit in site.toml if not"
        )
    return record


def read_json(source: Source, hints: Hints) -> Record:
    try:
        document = json.loads(source.data, parse_float=str, parse_int=str, parse_constant=str)
        header = document["Header"]
        if header.get("IsBodyCompressed"):
            raise ReadError("has a compressed body; export it from PressureSuite uncompressed, or as CSV")
        names = [
            _CHANNEL_IDS.get(int(float(id)), f"channel {id}") for id in header["MeasurementDefinitionsInBody"]
        ]
        rows = [[row["t"], *(value or "" for value in row["v"])] for row in document["Body"]]
        table = Table.from_rows(["Time (UTC)", *names], rows)
    except (ValueError, OverflowError, LookupError, TypeError, AttributeError, RecursionError):
        raise ReadError("is damaged or cut short; export it again from PressureSuite") from None
    return assemble(
        table,
        hints,
        [_column(heading, "bar") for heading in table.headings],
        serial=_text(header.get("SerialNumber")),
        model=_text(header.get("DeviceType")),
        location=_text(header.get("DeviceName")),
    )


def _text(value: Any) -> str | None:
    return value.encode(errors="ignore").decode().strip() or None if isinstance(value, str) else None


def _column(heading: str, pressure_unit: str) -> Column:
    column = describe(heading)
    name = re.sub(r"[\s()]|\[.*|\((?!p1).*", "", heading.lower())

    def in_unit(text: str, **meaning: Any) -> Column:
        text = column.unit_text if column.unit else text
        return replace(column, unit_text=text, unit=parse_unit(text), **meaning)

    if re.search("p1-p(2|baro)$", name):
        return in_unit(
            pressure_unit, label="difference", quantity="level", form=Form.COMPENSATED, sensor="vented"
        )
    if name == "p1":
        return in_unit(pressure_unit, label="pressure", quantity="level", form=Form.PRESSURE, sensor=None)
    if name in ("p2", "pbaro"):
        return in_unit(pressure_unit, quantity="air_pressure", sensor="absolute")
    return in_unit("°C", quantity="temperature") if re.fullmatch(r"t|tob\d|tbaro", name) else column
