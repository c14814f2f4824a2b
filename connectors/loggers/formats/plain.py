"""Any delimited, fixed-width or Excel table with a time and a level, a pressure or a flow."""

import re

from connectors.loggers.assemble import assemble, warned
from connectors.loggers.channels import with_unit
from connectors.loggers.headings import describe, names_a_time
from connectors.loggers.source import Source
from connectors.loggers.table.columns import NoTable, Table, read_table
from connectors.loggers.table.layout import DELIMITERS, split_line
from connectors.loggers.table.markup import html_as_text, visible
from connectors.loggers.text import quoted
from connectors.loggers.time.zones import stated_offset
from connectors.loggers.units import parse_unit
from connectors.record import Hints, NotARecord, ReadError, Record

_WELL = (
    r"well(?: ?(?:name|id|no\.?|number))?|location(?: name)?|site(?: name)?|station|borehole|identification"
)
_SERIAL = r"(?:logger )?serial(?:[ _]n(?:o\.?|umber))?|s/n"
_TABLE_NAMES = (".csv", ".tsv", ".dat", ".lev", ".xle", ".mon")
_MIN_TABLE_ROWS = 4  # a note may hold a few lines that start with a time


def recognises(source: Source) -> bool:
    return True


def recognises_html(source: Source) -> bool:
    """Portals hand out web pages as "Excel" files."""
    return source.has(r"\A\s*<") and source.has(r"<table\b")


def read_html(source: Source, hints: Hints) -> Record:
    return read(Source(html_as_text(visible(source.data)), source.name), hints)


def read(source: Source, hints: Hints) -> Record:
    try:
        table = read_table(source, typed=True)
    except NoTable:
        if source.name.lower().endswith(_TABLE_NAMES) or _has_headings(source):
            raise
        raise NotARecord("holds no table of readings") from None
    try:
        return _read(table, hints)
    except ReadError:
        if _is_a_note(source, table):
            raise NotARecord("holds no table of readings") from None
        raise


def _read(table: Table, hints: Hints) -> Record:
    above = Source(table.preamble.encode(), table.file_name)
    columns = [describe(heading) for heading in table.headings]
    if (unit := _first_cell(above.value(r"(?:level |depth |length )?units?"))) and parse_unit(unit):
        columns = [with_unit(c, unit) if c.quantity == "level" and not c.unit_text else c for c in columns]
    record = assemble(
        table,
        hints,
        columns,
        location=_first_cell(above.value(_WELL)),
        serial=_first_cell(above.value(_SERIAL)),
        utc_offset_s=stated_offset(_first_cell(above.value("time ?zone|utc offset"))),
    )
    chosen = record.channels[record.primary]
    others = [one.name for one in record.channels if one.quantity == "level" and one is not chosen]
    if others and not hints.column:
        return warned(
            record,
            f'"{chosen.name}" is analysed, not {quoted(others)}; see column in site.toml',
        )
    return record


def _first_cell(text: str | None) -> str | None:
    return re.split(r'[\t;,"]|\s{3}', text)[0].strip() or None if text else None


def _has_headings(source: Source) -> bool:
    """Whether a line heads a time and a level, so that the file was meant as a record."""
    lines = source.head.splitlines()[:100]
    rows = (split_line(line, mark) for line in lines for mark in DELIMITERS if mark in line)
    return any(any(map(names_a_time, row)) and any(_is_measured(cell) for cell in row) for row in rows)


def _is_measured(heading: str) -> bool:
    return describe(heading).quantity != "other" and describe(heading).unit is not None


def _is_a_note(source: Source, table: Table) -> bool:
    """Prose with figures in it, or a list of something else, such as the wells' dimensions."""
    kinds = [table.kind(place) for place in range(len(table.columns))]
    if _has_headings(source) and any(map(names_a_time, table.headings)):
        return False
    if "S" not in kinds and not any(map(names_a_time, table.headings)):
        return kinds[0] != "N" or len(table.columns[0]) < _MIN_TABLE_ROWS
    is_text_file = not source.name.lower().endswith(_TABLE_NAMES) and not source.sheets
    return is_text_file and (kinds.count("T") > kinds.count("N") or len(table.columns[0]) < _MIN_TABLE_ROWS)
