"""Tables as CSV files that open safely in a spreadsheet."""

import codecs
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from connectors.exports.errors import ExportError
from connectors.exports.files import replacing
from connectors.exports.folder import sync_folder
from connectors.exports.source import Source, map_text
from connectors.tables import TABLES

# A spreadsheet runs a cell that starts like this, quoted or not. An apostrophe keeps it text.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def to_folder(source: Source, folder: Path) -> str:
    def write(name: str, path: Path) -> None:
        table = Path(name).stem
        write_csv(path, TABLES[table].schema, source.batches(table))

    stamps = {f"{table}.csv": source.stamp(table) for table in source.tables}
    return sync_folder(folder, "csv", stamps, write, source.repair)


def to_file(source: Source, path: Path) -> str:
    """One table: the one that the file is named after, or else the results."""
    table = path.stem if path.stem in TABLES else "results"
    schema = TABLES[table].schema
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as old:
            if not old.readline().startswith(codecs.BOM_UTF8 + f'"{schema.names[0]}",'.encode()):
                raise ExportError(f"{path} is not from an export. Move it, or give another name.")
    with replacing(path) as scratch:
        write_csv(scratch, schema, source.batches(table))
    return f"Exported the table {table} to {path}."


def write_csv(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it Excel garbles every accented name
        with csv.CSVWriter(file, schema) as writer:
            for batch in batches:
                writer.write_batch(map_text(batch, _FORMULA, r"'\1"))
