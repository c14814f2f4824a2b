import json
import zipfile

import pytest

from connectors.record import Hints
from flows.commands.inspect import inspect_files
from tests.connectors.loggers import exports

LOG = exports.Log.simulate()


def test_json_has_a_line_a_file(tmp_path, welltrace):
    (tmp_path / "well.mon").write_text(exports.diver_mon(LOG), "utf-8")
    (tmp_path / "slug.csv").write_text("t (s),Displacement (ft)\n0,1\n5,0.5\n")
    done = welltrace("inspect", "--json", *(tmp_path / name for name in ("well.mon", "slug.csv", "gone.csv")))
    diver, slug, gone = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 1
    assert (diver["status"], diver["reason"], diver["format"]) == ("ok", None, "diver_mon")
    assert diver["utc_offset_s"] == 3600
    pressure, temperature = diver["channels"]
    assert (pressure["name"], pressure["count"]) == ("PRESSURE", 40)
    assert (pressure["start"], pressure["end"]) == ("2024-06-14T20:00:00", "2024-06-15T05:45:00")
    assert [pressure["first_m"], pressure["last_m"]] == pytest.approx(LOG.levels[[0, -1]])
    assert "first_m" not in temperature
    assert (slug["utc_offset_s"], slug["channels"][0]["start"]) == (None, None)
    assert slug["channels"][0]["last_m"] == pytest.approx(0.1524)
    assert gone["status"] == "rejected"
    assert "gone.csv" in gone["reason"]


def test_the_site_files_keys_can_be_tried_on_a_table_that_is_cut_off(tmp_path, capsys):
    path = tmp_path / "bare.txt"
    path.write_text("".join(f"{n} 9.5 1.{n}25\n" for n in range(8)) + "8 9.5 1.8")
    assert inspect_files([path], False, Hints()) == 1
    assert "pass --time-unit" in capsys.readouterr().out
    assert inspect_files([path], True, Hints(column="3", unit="m", time_unit="min")) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["primary"], found["cut_off"]) == ("column 3", "its last line is cut short")


def test_each_logger_file_in_a_zip_gets_its_line(tmp_path, capsys):
    with zipfile.ZipFile(tmp_path / "season.zip", "w") as archive:
        for name in ("a.csv", "b.csv", "photo.jpg"):
            archive.writestr(name, exports.table(LOG))
    assert inspect_files([tmp_path / "season.zip"], True, Hints()) == 0
    paths = [json.loads(line)["path"] for line in capsys.readouterr().out.splitlines()]
    assert paths == [f"{tmp_path / 'season.zip'}/{name}" for name in ("a.csv", "b.csv")]


def test_a_person_sees_the_columns_of_a_table_that_needs_a_choice(tmp_path, capsys):
    (tmp_path / "wells.csv").write_text("t (s),[red]A\x1b (m),B [m]\n0,1.5,2.5\n1,1.6,2.6\n")
    assert inspect_files([tmp_path / "wells.csv"], False, Hints()) == 1
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("Rejected", "column =", "[red]A", "B [m]", "2.6 m"))
    assert "\x1b" not in shown
    assert inspect_files([tmp_path / "wells.csv"], False, Hints(column="B")) == 0
    assert "Analysed  B [m]" in capsys.readouterr().out
