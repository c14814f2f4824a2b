"""The store as an export sees it: held still, and read a batch at a time."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from connectors.exports.errors import ExportError
from connectors.store import CHANGING, MARKER, check_store, derived_folders, locked, parts
from connectors.tables import TABLES

# Long enough for an ordinary run to finish first.
WAIT_S = 900.0
BATCH_ROWS = 50_000
# Series of points: too long to sort in memory, or to compare row by row.
BULK = ("readings", "curves", "responses")
# A store of format 1 lacks these until its next run.
_SINCE_FORMAT_2 = ("possible_tests", "signatures")


class Source:
    def __init__(self, root: Path, readings: bool, repair: bool = False) -> None:
        self._not_yet = _SINCE_FORMAT_2 if check_store(root) == 1 else ()
        self.root = root
        self.repair = repair
        self.id = str(json.loads((root / MARKER).read_bytes()).get("id") or "")
        if not self.id:
            raise ExportError(f"{root / MARKER} has lost the store's id. Restore it from a backup.")
        self.tables = [table for table in TABLES if readings or table != "readings"]

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep runs out, so that every table is read as of one moment."""
        if not os.access(self.root, os.W_OK):
            raise ExportError(f"{self.root} is read-only, so it cannot be locked. Export from a copy of it.")
        with locked(self.root, WAIT_S):
            if (self.root / CHANGING).exists():
                raise ExportError(
                    f"The last run on {self.root} was cut short. Run it again, and then export."
                )
            yield

    def outside(self, path: Path) -> None:
        """Refuse a target among the store's own files, where it would break a table or be swept away."""
        real, root = path.resolve(), self.root.resolve()
        own = ("archive", *derived_folders())
        if any(real.is_relative_to(root / folder) for folder in own):
            raise ExportError(f"{path} lies among the store's own files. Export to another folder.")

    def parts(self, table: str) -> list[Path]:
        # An empty folder is a table with no rows. A missing one must not empty the target too.
        if not (self.root / table).is_dir() and table not in self._not_yet:
            raise ExportError(f"{self.root} has no table {table}. Run welltrace on it first.")
        return parts(self.root, table)

    def stamp(self, *tables: str) -> str:
        """Changes whenever these tables do, and costs no reading."""
        marks = [(table, [(part.name, stamp(table, part)) for part in self.parts(table)]) for table in tables]
        return hashlib.sha256(json.dumps([self.id, marks]).encode()).hexdigest()

    def batches(self, table: str) -> Iterator[pa.RecordBatch]:
        """A table's rows. Those that people read come in the order of their key."""
        batches = read_parts(table, self.parts(table))
        if table in BULK:
            return batches
        spec = TABLES[table]
        rows = pa.Table.from_batches(batches, spec.schema).sort_by([(key, "ascending") for key in spec.key])
        return iter(rows.to_batches(BATCH_ROWS))


def stamp(table: str, part: Path) -> str:
    status = part.stat()
    return f"{status.st_size}-{status.st_mtime_ns}-{status.st_ino}-{len(TABLES[table].schema)}"


def read_parts(table: str, paths: Iterable[Path]) -> Iterator[pa.RecordBatch]:
    """Rows with this release's columns, whichever release wrote them. NaN becomes null."""
    schema = TABLES[table].schema
    for path in paths:
        try:
            for batch in ds.dataset(str(path), schema=schema).to_batches(batch_size=BATCH_ROWS):
                columns = [
                    pc.if_else(pc.is_nan(column), None, column) if column.type == pa.float64() else column
                    for column in batch.columns
                ]
                yield pa.record_batch(columns, schema=schema)
        except pa.ArrowException as error:
            raise ExportError(f"{path} is damaged: {error} The next run makes it again.") from None


def map_text(batch: pa.RecordBatch, pattern: str, replacement: str) -> pa.RecordBatch:
    columns = [
        pc.replace_substring_regex(column, pattern, replacement) if column.type == pa.string() else column
        for column in batch.columns
    ]
    return pa.record_batch(columns, schema=batch.schema)
