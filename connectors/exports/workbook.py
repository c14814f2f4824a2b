"""The tables as one Excel workbook, a sheet to a table."""

import math
import tempfile
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import xlsxwriter
from xlsxwriter.exceptions import XlsxFileError

from connectors.exports.errors import ExportError
from connectors.exports.files import replacing
from connectors.exports.source import BULK, Source
from connectors.tables import TABLES

SHEET_ROWS = 1_048_575  # Excel's limit, less the heading
_FIRST = ("results", "events", "wells")
_PROPERTY = "welltrace-export"
_WIDTHS = {pa.string(): 24, pa.timestamp("us", tz="UTC"): 20}
_NUMBER_WIDTH = 12


def to_workbook(source: Source, path: Path) -> str:
    tables = [*_FIRST, *sorted((t for t in source.tables if t not in _FIRST), key=lambda t: t in BULK)]
    stamp = source.stamp(*tables)
    if path.is_file() and path.stat().st_size:
        properties = _properties(path)
        if _PROPERTY not in properties:
            raise ExportError(f"{path} is not from an export. Move it, or give another name.")
        if stamp in properties and not source.repair:
            return f"{path} is up to date."
    with replacing(path) as scratch, tempfile.TemporaryDirectory() as spool:
        book = xlsxwriter.Workbook(
            scratch,
            {
                "constant_memory": True,
                "tmpdir": spool,
                "use_zip64": True,
                "remove_timezone": True,
                "default_date_format": "yyyy-mm-dd hh:mm:ss",
            },
        )
        book.set_custom_property(_PROPERTY, stamp)
        rows = sum(_write_table(book, source, table) for table in tables)
        try:
            book.close()
        except XlsxFileError as error:
            raise OSError(str(error)) from None
    return f"Exported to {path}: rows written {rows:,}."


def _properties(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as book:
            return book.read("docProps/custom.xml").decode("utf-8", "replace")
    except (zipfile.BadZipFile, KeyError):
        return ""


def _write_table(book: Any, source: Source, table: str) -> int:
    schema = TABLES[table].schema
    sheet = _add_sheet(book, table, schema)
    count = 0
    for batch in source.batches(table):
        for values in zip(*batch.to_pydict().values(), strict=True):
            full, row = divmod(count, SHEET_ROWS)
            if full and not row:
                sheet = _add_sheet(book, f"{table} {full + 1}", schema)
            for column, value in enumerate(values):
                _write_cell(sheet, row + 1, column, value)
            count += 1
    return count


def _add_sheet(book: Any, name: str, schema: pa.Schema) -> Any:
    sheet = book.add_worksheet(name)
    bold = book.add_format({"bold": True})
    for column, field in enumerate(schema):
        heading = f"{field.name} (UTC)" if pa.types.is_timestamp(field.type) else field.name
        sheet.set_column(column, column, max(_WIDTHS.get(field.type, _NUMBER_WIDTH), len(heading) + 4))
        sheet.write_string(0, column, heading, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, 0, len(schema) - 1)
    return sheet


def _write_cell(sheet: Any, row: int, column: int, value: object) -> None:
    """Never `sheet.write`, which makes formulas and links out of text."""
    if isinstance(value, str):
        # XlsxWriter copies text between these tags into the sheet as XML, unescaped.
        tagged = value.startswith("<r>") and value.endswith("</r>")
        sheet.write_string(row, column, value + " " * tagged)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, datetime):
        sheet.write_datetime(row, column, value)
    elif isinstance(value, float) and math.isinf(value):
        sheet.write_string(row, column, str(value))
    elif value is not None:
        sheet.write_number(row, column, value)
