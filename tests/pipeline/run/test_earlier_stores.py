"""A store of each format, as its release wrote it, must open whole. Never remake one: add the next.

format-1.zip holds the two published samples and a simulated slug test, without plots and report.
"""

import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from connectors.exports import export
from connectors.store import FORMAT_VERSION
from connectors.tables import TABLES
from pipeline.run.process import process
from tests.pipeline.run.support import selected, table


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def store(request, tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / f"stores/format-{request.param}.zip") as bundle:
        bundle.extractall(tmp_path / "store")
    return tmp_path / "store"


def test_every_column_is_still_there_with_its_type_and_can_be_exported(store, tmp_path):
    export(store, str(tmp_path / "wells.db"), readings=True)
    for part in store.glob("*/0-schema.parquet"):
        name = part.parent.name
        assert all(TABLES[name].schema.field(old.name).type == old.type for old in pq.read_schema(part))
        with closing(sqlite3.connect(tmp_path / "wells.db")) as database:
            (count,) = database.execute(f'SELECT count(*) FROM "{name}"').fetchone()
        assert count == len(table(store, name)) > 0


def test_a_run_keeps_every_reading_and_test(store, tmp_path):
    readings, results = table(store, "readings"), selected(store)
    (tmp_path / "inbox").mkdir()
    assert process(tmp_path / "inbox", store).exit_status == 0
    kept = ["site", "well", "time", "raw_m", "file"]
    pd.testing.assert_frame_equal(table(store, "readings")[kept], readings[kept])
    assert list(selected(store)["event_id"]) == list(results["event_id"])
    assert list(selected(store)["transmissivity_m2_s"]) == pytest.approx(
        list(results["transmissivity_m2_s"]), rel=0.05
    )
