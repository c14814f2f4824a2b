import errno
import math
import os
import time

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest

from connectors.exports import ExportError, export, workbook
from connectors.tables import TABLES
from tests.connectors.exports.stores import START, event, put, result

FORMULAS = ["=1+1", "+1", "-1+A1", "@SUM(A1)", "\t=1", " =1", "{=1}", "http://127.0.0.1/", "<r>a&</r>"]


def test_a_csv_folder_holds_every_table_in_key_order(store, tmp_path):
    put(store, "results", "b.parquet", [result("e3", skin=-1.5, well="Süd")])
    export(store, str(tmp_path / "csv"))
    assert {path.stem for path in (tmp_path / "csv").glob("*.csv")} == set(TABLES) - {"readings"}
    results = pd.read_csv(tmp_path / "csv/results.csv")
    assert results.columns.tolist() == TABLES["results"].schema.names
    assert results["event_id"].tolist() == ["e1", "e2", "e3"]
    assert results.iloc[2][["well", "skin", "transmissivity_m2_s"]].tolist() == ["Süd", -1.5, 5e-4]
    assert pd.read_csv(tmp_path / "csv/events.csv", parse_dates=["start"])["start"][0] == START
    assert duckdb.read_csv(str(tmp_path / "csv/results.csv")).columns[0] == "site"


def test_a_csv_folder_rewrites_only_what_changed(store, tmp_path):
    folder = str(tmp_path / "csv")
    export(store, folder, readings=True)
    assert len(pd.read_csv(f"{folder}/readings.csv")) == 150
    assert export(store, folder, readings=True).endswith("is up to date.")
    (store / "results/b.parquet").unlink()
    assert export(store, folder, readings=True).endswith("written 1, removed 0.")
    assert len(pd.read_csv(f"{folder}/results.csv")) == 2


def test_csv_cells_never_become_formulas(store, tmp_path):
    put(store, "events", "a.parquet", [event(f"e{n}", comment=text) for n, text in enumerate(FORMULAS)])
    export(store, str(tmp_path / "events.csv"))
    comments = pd.read_csv(tmp_path / "events.csv")["comment"].tolist()
    assert comments == ["'" + text for text in FORMULAS[:6]] + FORMULAS[6:]


def test_one_csv_file_holds_the_results_and_can_be_written_again(store, tmp_path):
    for _ in range(2):
        export(store, str(tmp_path / "season.csv"))
    assert pd.read_csv(tmp_path / "season.csv")["model"].tolist() == ["theis"] * 3


def test_a_workbook_is_typed_and_its_cells_never_become_formulas(store, tmp_path):
    put(store, "events", "a.parquet", [event(f"e{n}", comment=text) for n, text in enumerate(FORMULAS)])
    put(store, "results", "b.parquet", [result("e3", math.nan, rmse_m=math.inf, reason="a\x01b")])
    export(store, str(tmp_path / "wells.xlsx"))
    book = openpyxl.load_workbook(tmp_path / "wells.xlsx")
    assert book.sheetnames[0] == "results" and set(book.sheetnames) == set(TABLES) - {"readings"}
    events = {column[0].value: column[1:] for column in book["events"].columns}
    assert [cell.value.rstrip() for cell in events["comment"]] == FORMULAS
    assert {(cell.data_type, cell.hyperlink) for cell in events["comment"]} == {("s", None)}
    assert events["start (UTC)"][0].value == START.replace(tzinfo=None)
    results = {column[0]: column[1:] for column in book["results"].iter_cols(values_only=True)}
    assert results["transmissivity_m2_s"] == (5e-4, 5e-4, None)
    assert results["selected"][0] is True and results["rmse_m"][2] == "inf"


def test_a_long_table_continues_on_further_sheets(store, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 75)
    export(store, str(tmp_path / "wells.xlsx"), readings=True)
    sheets = pd.read_excel(tmp_path / "wells.xlsx", sheet_name=None, engine="openpyxl")
    parts = [sheet for name, sheet in sheets.items() if name.startswith("readings")]
    assert [len(part) for part in parts] == [75, 75]
    assert sorted(pd.concat(parts)["clock_s"]) == list(range(150))


def test_a_workbook_is_rewritten_only_when_the_store_changed(store, tmp_path):
    target = str(tmp_path / "wells.xlsx")
    export(store, target)
    assert export(store, target).endswith("is up to date.")
    (store / "results/b.parquet").unlink()
    export(store, target)
    assert len(pd.read_excel(target, engine="openpyxl")) == 2


@pytest.mark.parametrize(("theirs", "target"), [("wells.csv", ""), ("wells.csv",) * 2, ("wells.xlsx",) * 2])
def test_a_users_own_file_is_never_overwritten(store, tmp_path, theirs, target):
    (tmp_path / theirs).write_text("well,x,y\n")
    with pytest.raises(ExportError, match="is not from"):
        export(store, str(tmp_path / target))
    assert (tmp_path / theirs).read_text() == "well,x,y\n"


@pytest.mark.parametrize(
    "target", ["store/results", "store/results/all.csv", "wells.xls", "", "store/store.json/x"]
)
def test_a_target_that_makes_no_sense_is_refused(store, target, monkeypatch):
    monkeypatch.chdir(store.parent)
    with pytest.raises(ExportError):
        export(store, target)
    assert len(pd.read_parquet(store / "results")) == 3


def test_a_workbook_that_is_open_in_excel_is_named_as_such_and_kept(store, tmp_path, monkeypatch):
    target = tmp_path / "wells.xlsx"
    export(store, str(target))
    before = target.read_bytes()
    (store / "results/b.parquet").unlink()

    def refuse(*_, **__):  # as Windows does
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    with pytest.raises(ExportError, match=r"wells\.xlsx is open in another program") as raised:
        export(store, str(target))
    assert "room" not in str(raised.value)
    assert target.read_bytes() == before and not list(tmp_path.glob("*.partial"))


def test_repair_writes_an_edited_file_again(store, tmp_path):
    export(store, str(tmp_path / "csv"))
    (tmp_path / "csv/results.csv").write_text("edited")
    export(store, str(tmp_path / "csv"), repair=True)
    assert len(pd.read_csv(tmp_path / "csv/results.csv")) == 3


def _response(event_id, well, distance):
    return [
        {"site": "default", "event_id": event_id, "well": well, "distance_m": distance}
        | {"point": n, "elapsed_s": 3.0 * n, "displacement_m": 0.56 * 0.9**n}
        for n in range(20)
    ]


def _rates(event_id, *rates):
    return [
        {"site": "default", "event_id": event_id, "step": n, "elapsed_s": 600.0 * n, "rate_m3_s": rate}
        for n, rate in enumerate(rates)
    ]


def test_aqtesolv_gets_two_columns_for_each_well_of_each_test(store, tmp_path):
    put(store, "responses", "a.parquet", _response("e1", "MW1", 0.0) + _response("e1", "../=OW/1", 30.0))
    put(store, "rates", "a.parquet", _rates("e1", 0.005, 0.0) + _rates("e2", math.nan, 0.0))
    export(store, f"aqtesolv:{tmp_path}/out")
    index = pd.read_csv(tmp_path / "out/index.csv")
    assert index["holds"].tolist() == ["displacement", "displacement", "rates"]
    assert index["distance_m"].tolist()[:2] == [30.0, 0.0] and set(index["kind"]) == {"slug"}
    observed, _, rates = (
        np.loadtxt(tmp_path / "out" / name, delimiter=",", skiprows=1) for name in index["file"]
    )
    np.testing.assert_allclose(observed, [(3 * n, 0.56 * 0.9**n) for n in range(20)], rtol=1e-9)
    assert rates.tolist() == [[0, 0.005], [600, 0]]


def test_aqtesolv_loses_the_files_of_removed_tests_and_no_others(store, tmp_path):
    put(store, "responses", "a.parquet", _response("e1", "MW1", 0.0))
    export(store, f"aqtesolv:{tmp_path}/out")
    (tmp_path / "out/notes.txt").write_text("mine")
    (store / "responses/a.parquet").unlink()
    assert export(store, f"aqtesolv:{tmp_path}/out").endswith("removed 1.")
    assert [path.name for path in (tmp_path / "out").glob("*.txt")] == ["notes.txt"]
    assert pd.read_csv(tmp_path / "out/index.csv").empty
