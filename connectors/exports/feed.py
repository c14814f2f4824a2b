"""Send a store's tables to the kind of target that was asked for."""

from pathlib import Path

from connectors.exports.aqtesolv import to_aqtesolv
from connectors.exports.csv_files import to_file, to_folder
from connectors.exports.database import to_database
from connectors.exports.errors import ExportError, explained
from connectors.exports.source import Source
from connectors.exports.target import parse_target
from connectors.exports.workbook import to_workbook

_WRITERS = {"aqtesolv": to_aqtesolv, "csv": to_folder, "csv file": to_file, "workbook": to_workbook}


def export(store: Path, target: str, *, readings: bool = False, repair: bool = False) -> str:
    """Bring `target` up to date with the store, and say in a line what was done.

    `target` is an SQLAlchemy URL, a .db, .xlsx or .csv file, a folder for CSV files, or
    "aqtesolv:FOLDER". It waits for a run that holds the store. A failure leaves a database as it was.
    With `repair`, nothing that was sent before is taken on trust.
    """
    to = parse_target(target)
    with explained(to.name):
        source = Source(Path(store), readings, repair)
        if to.path:
            source.outside(to.path)
        if to.path is None or to.kind == "sqlite":
            return to_database(source, to)
        if to.kind not in _WRITERS:
            raise ExportError(f"{to.name} is a document, not a set of tables.")
        with source.held():
            return _WRITERS[to.kind](source, to.path)
