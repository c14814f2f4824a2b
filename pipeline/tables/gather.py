"""The tables that people read whole, gathered into a few parts.

A reader pays for each file that it opens. So the rows that a well gives for these tables wait in the work
cache, and each part is put together from its share of them whenever one has changed.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from connectors.store import short_hash, write_parquet
from pipeline.work.cache import work_folder

# How many parts each has. More make a change cheaper to gather and export, and the whole slower to read.
GATHERED = {
    "events": 8,
    "results": 8,
    "parameters": 8,
    "corrections": 8,
    "wells": 4,
    "rates": 2,
    "possible_tests": 2,
}
_MONTH = re.compile(r"-(\d{4}-\d\d|undated)(?=\.parquet$)")  # a well's months stay together, in order


def rows_path(site: str, table: str, name: str) -> str:
    """Where some rows of a table are written: as a part of it, or to be gathered."""
    return (
        f"{work_folder(site)}/rows/{table}/{name}.parquet" if table in GATHERED else f"{table}/{name}.parquet"
    )


def write_rows(root: Path, site: str, name: str, tables: Mapping[str, pa.Table]) -> list[str]:
    return [
        write_parquet(root, rows_path(site, table, name), rows)
        for table, rows in tables.items()
        if rows.num_rows
    ]


def waits_to_be_gathered(path: str) -> bool:
    return path.startswith("work/") and path.split("/")[2] == "rows"


def shares(paths: Iterable[str]) -> dict[str, list[str]]:
    """By part, the rows among these files that go into it."""
    parts = defaultdict(list)
    for path in sorted(filter(waits_to_be_gathered, paths)):
        table, name = path.split("/")[-2:]
        parts[table, zlib.crc32(_MONTH.sub("", name).encode()) % GATHERED[table] + 1].append(path)
    return {f"{table}/part-{n}-{short_hash(table, str(n))}.parquet": own for (table, n), own in parts.items()}


def gather(part: str, sources: Sequence[str], root: Path) -> tuple[None, list[str]]:
    tables = []
    for source in sources:
        with pq.ParquetFile(root / source) as file:
            tables.append(file.read(use_threads=False))
    return None, [write_parquet(root, part, pa.concat_tables(tables).combine_chunks())]
