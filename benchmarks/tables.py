"""Reading the tables of a large store as its users do."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import Plan, Row, at_most, race
from connectors.store import read_table, write_schemas
from pipeline import process
from pipeline.samples import simulate
from pipeline.tables.gather import gather, shares, write_rows
from pipeline.tables.layout import file_stem

TABLES = ("results", "rates")
TESTS_A_WELL = 5


def reading(plan: Plan) -> Iterator[Row]:
    """One simulated pumping test is fitted, and its rows are written for many, as a run writes them."""
    simulate("confined", 0).write(plan.folder / "inbox")
    process(plan.folder / "inbox", plan.folder / "one")
    model = {name: read_table(plan.folder / "one", name) for name in TABLES}
    store, wells, written = plan.folder / "store", plan.scaled(2000), []
    write_schemas(store)
    for number in range(wells):
        rows = {name: _for_well(table, number) for name, table in model.items()}
        written += write_rows(store, "default", file_stem("default", f"MW{number}"), rows)
    for part, sources in shares(written).items():
        gather(part, sources, store)
    for name in TABLES:
        pq.write_table(read_table(store, name), plan.folder / f"{name}.parquet", compression="zstd")
    for library, read, pattern in (("pandas", pd.read_parquet, ""), ("DuckDB", _duckdb, "*.parquet")):
        for name in TABLES:
            places = store / name / pattern, plan.folder / f"{name}.parquet"
            ours, single = race([partial(read, place) for place in places], 3 * plan.repeats)
            work = f"reading `{name}` of {wells * TESTS_A_WELL:,} tests with {library}"
            yield at_most(work, "the same rows in one file", ours, single, 5)


def _duckdb(path: Path) -> pd.DataFrame:
    return duckdb.execute("SELECT * FROM read_parquet(?)", [str(path)]).df()


def _for_well(table: pa.Table, number: int) -> pa.Table:
    """With ids and figures of their own, which would otherwise pack into nothing."""
    rng, rows = np.random.default_rng(number), pa.concat_tables([table] * TESTS_A_WELL).to_pandas()
    rows["event_id"] = np.repeat(
        [f"MW{number}-pumping-{test}" for test in range(TESTS_A_WELL)], table.num_rows
    )
    figures = rows.select_dtypes(float).columns
    rows[figures] *= rng.uniform(0.5, 2, (len(rows), len(figures)))
    return pa.Table.from_pandas(rows, table.schema, preserve_index=False).replace_schema_metadata()
