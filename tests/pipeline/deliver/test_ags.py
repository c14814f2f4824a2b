import csv
import os
import subprocess
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from connectors.exports import ExportError
from pipeline.deliver import ags, write_ags

pytestmark = pytest.mark.slow


def groups(store, folder, **choice):
    write_ags(store, folder / "out.ags", **choice)
    found = {}
    for kind, *cells in filter(None, csv.reader((folder / "out.ags").read_text("ascii").splitlines())):
        if kind == "GROUP":
            rows = found[cells[0]] = []
        elif kind == "HEADING":
            headings = cells
        elif kind == "DATA":
            rows.append(dict(zip(headings, cells, strict=True)))
    return found


def numbers(rows, heading):
    return np.array([float(row[heading] or "nan") for row in rows])


@pytest.mark.skipif("AGS4_CLI" not in os.environ, reason=".ci/ags runs this, with python-ags4's checker")
@pytest.mark.parametrize("site", [None, "north", "manual"])
def test_the_checker_finds_nothing(delivered, tmp_path, site):
    write_ags(delivered.store, tmp_path / "out.ags", site)
    command = [os.environ["AGS4_CLI"], "check", "out.ags", "--show_warnings", "--show_fyi"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    assert all(f" 0 {kind}" in done.stdout for kind in ("Errors", "Warnings", "FYI")), done.stdout


def test_a_slug_has_its_result_its_depths_below_ground_and_its_sign_off(delivered, tmp_path):
    found = groups(delivered.store, tmp_path, site="north")
    event, result = delivered.rows("events", "north")[0], delivered.rows("results", "north")[0]
    slug_in, slug_out = found["FGHG"]
    assert (slug_in["FGHG_TYPE"], slug_out["FGHG_TYPE"]) == ("FALLING HEAD", "RISING HEAD")
    assert float(slug_in["FGHG_IPRM"]) == pytest.approx(result["conductivity_m_s"], rel=0.005)
    static = 6.5 - 0.5  # the dip, less the stick-up
    depths = [float(slug_in[f"FGHG_{name}"]) for name in ("AWL", "TOP", "BASE")]
    assert depths == pytest.approx([static, static + 15, static + 25.3], abs=0.011)
    assert slug_in["TEST_STAT"] == "Signed by The reviewer"
    assert 'Two lines, "quoted", at 10^-4 m2/s' in slug_in["FGHG_REM"]
    assert slug_in["LOCA_ID"] == 'Foret "7", #[*x*] $\\frac$ \\u6cc9'
    assert (found["PROJ"][0]["PROJ_CLNT"], found["TRAN"][0]["TRAN_STAT"]) == (delivered.client, "Draft")

    readings = [row for row in found["FGHT"] if row["FGHG_TESN"] == slug_in["FGHG_TESN"]]
    assert numbers(readings, "FGHT_RDNG").max() == pytest.approx(event["size_m"], rel=0.15)
    first = datetime.fromisoformat(readings[0]["FGHT_TIME"]).replace(tzinfo=ZoneInfo("America/New_York"))
    assert 0 <= (first - event["start"]).total_seconds() < 3


def test_one_signed_test_is_a_final_issue(delivered, tmp_path):
    found = groups(delivered.store, tmp_path, test=delivered.rows("events", "north")[0]["event_id"])
    assert (len(found["FGHG"]), found["TRAN"][0]["TRAN_STAT"]) == (1, "Final")


def test_pumping_has_the_rate_in_its_own_well_and_depths_where_they_are_known(delivered, tmp_path):
    found = groups(delivered.store, tmp_path, site="field")
    (result,) = delivered.rows("results", "field")
    assert numbers(found["PUMG"], "PUMG_TRAN") == pytest.approx(
        [result["transmissivity_m2_s"], np.nan], rel=0.005, nan_ok=True
    )
    pumped, observed = ([row for row in found["PUMT"] if row["LOCA_ID"] == well] for well in ("PW1", "OW1"))
    assert [row["PUMT_QUAT"] for row in (pumped[0], pumped[-1], observed[0])] == ["10.200", "0.000", ""]
    assert np.isnan(numbers(pumped, "PUMT_DPTH")).all()
    (static,) = (row["static_m"] for row in delivered.rows("corrections", "field") if row["well"] == "OW1")
    assert numbers(observed, "PUMT_DPTH") - numbers(observed, "PUMT_DRDN") == pytest.approx(
        9 - static, abs=0.002
    )
    assert "below the measuring point" in found["PUMG"][1]["PUMG_REM"]


def test_a_table_without_dates_counts_from_a_nominal_one_and_says_so(delivered, tmp_path):
    found = groups(delivered.store, tmp_path, site="manual")
    rates = [(row["PUMT_DTIM"], row["PUMT_QUAT"]) for row in found["PUMT"] if row["LOCA_ID"] == "Pumped"]
    assert rates == [("1900-01-01T00:00:00.000", "28.935"), ("1900-01-01T04:00:00.000", "0.000")]
    assert "nominal 1900-01-01" in found["PUMG"][0]["PUMG_REM"]


def test_a_long_record_goes_as_means_and_says_so(delivered, tmp_path, monkeypatch):
    monkeypatch.setattr(ags, "MOST_READINGS", 300)
    found = groups(delivered.store, tmp_path, site="field")
    assert 100 < len(found["PUMT"]) < 600
    assert "means over log time" in found["PUMG"][0]["PUMG_REM"]


def test_wells_are_named_with_their_sites_when_there_are_several(delivered, tmp_path):
    names = [row["LOCA_ID"] for row in groups(delivered.store, tmp_path)["LOCA"]]
    assert names[:4] == ["field/PW1", "field/OW1", "manual/Pumped", "manual/Observation"]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"site": "south"}, "Its sites: field, manual, north"),
        ({"site": "manual", "test": "PW1"}, "The tests: manual/Pumped-pumping-0s"),
    ],
)
def test_a_wrong_name_is_answered_with_the_right_ones(delivered, tmp_path, choice, message):
    with pytest.raises(ExportError, match=message):
        write_ags(delivered.store, tmp_path / "out.ags", **choice)
    assert not (tmp_path / "out.ags").exists()


def test_a_site_that_is_held_up_is_not_left_out_in_silence(changed, tmp_path):
    changed.edit("field", "", "not toml")
    changed.run()
    with pytest.raises(ExportError, match="Site field is held up"):
        write_ags(changed.store, tmp_path / "out.ags")
    assert write_ags(changed.store, tmp_path / "out.ags", "north") == 2
