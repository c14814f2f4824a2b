import re

import duckdb

from connectors.exports import export
from tests.connectors.exports.databases import sql
from tests.pipeline.run.support import ROOT

QUERIES = (ROOT / "docs/operation.md").read_text(encoding="utf-8").partition("## Queries")[2]
PANDAS, DUCKDB, SQL = re.findall(r"```\w+\n(.*?)```", QUERIES, re.DOTALL)


def test_pandas_and_duckdb(season, monkeypatch):
    monkeypatch.chdir(season[1].parent)
    names = {}
    exec(PANDAS, names)
    assert len(names["accepted"]) and set(names["levels"]["well"]) == {"MW1"}
    doubted = names["results"].query("selected and verdict != 'accept'")
    assert {row[1] for row in duckdb.sql(DUCKDB).fetchall()} == set(doubted["event_id"])


def test_sql_on_a_real_store(season, database):
    export(season[1], database, readings=True)
    [dawsonville] = [row for row in sql(database, SQL) if row[0] == "dawsonville"]
    assert 4.5e-4 < dawsonville[-1] / 86400 < 5.6e-4
    stored = duckdb.read_parquet(str(season[1] / "readings/*.parquet")).count("*").fetchall()
    assert sql(database, "SELECT count(*) FROM readings") == stored
