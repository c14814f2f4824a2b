import re
import shutil

import duckdb
import pytest

from connectors.exports import export
from tests.connectors.exports.databases import database, postgres, sql  # noqa: F401
from tests.pipeline.run.support import ROOT

pytestmark = pytest.mark.slow

QUERIES = (ROOT / "docs/operation.md").read_text(encoding="utf-8").partition("## Queries")[2]
PANDAS, DUCKDB, SQL = re.findall(r"```\w+\n(.*?)```", QUERIES, re.DOTALL)


@pytest.fixture
def store(sample_store, tmp_path):
    return shutil.copytree(sample_store, tmp_path / "store")


def test_pandas_and_duckdb(store, monkeypatch):
    monkeypatch.chdir(store.parent)
    names = {}
    exec(PANDAS, names)
    assert len(names["accepted"]) and set(names["levels"]["well"]) == {"MW1"}
    doubted = names["results"].query("selected and verdict != 'accept'")
    assert {row[1] for row in duckdb.sql(DUCKDB).fetchall()} == set(doubted["event_id"])


def test_sql_on_a_real_store(store, database):  # noqa: F811
    export(store, database, readings=True)
    [dawsonville] = [row for row in sql(database, SQL) if row[0] == "dawsonville"]
    assert 4.5e-4 < dawsonville[-1] / 86400 < 5.6e-4
    stored = duckdb.read_parquet(str(store / "readings/*.parquet")).count("*").fetchall()
    assert sql(database, "SELECT count(*) FROM readings") == stored
