"""`welltrace detect`."""

import json

import numpy as np
import pytest

from connectors.record import Hints
from flows.commands.detect import detect_files
from tests.pipeline.detection.records import slug_decay


@pytest.fixture
def slug_file(tmp_path):
    time = np.arange(600)
    feet = 12 - 2 * slug_decay(1e-4)((time - 100.5) / 20) + np.random.default_rng(0).normal(0, 0.003, 600)
    feet[:10] = 0
    stamps = np.datetime64("2025-05-01T09:00:00") + time
    path = tmp_path / "[red]MW1.csv"
    path.write_text(
        "Date Time,Level (ft)\n" + "".join(f"{s},{f:.3f}\n" for s, f in zip(stamps, feet, strict=True))
    )
    return path


def test_json_has_a_line_a_file_and_a_bad_one_stops_nothing(slug_file, tmp_path, capsys):
    (tmp_path / "empty.csv").write_text("")
    assert (
        detect_files([tmp_path / "empty.csv", tmp_path / "absent.csv", slug_file], True, None, Hints()) == 1
    )
    empty, absent, good = map(json.loads, capsys.readouterr().out.splitlines())
    assert (empty["status"], absent["status"], good["status"]) == ("rejected", "rejected", "ok")
    assert "empty.csv" in empty["reason"] and empty["tests"] == []
    (test,) = good["tests"]
    assert (test["kind"], test["direction"], test["start_s"], test["stop_s"]) == ("slug", "fall", 100.5, None)
    assert test["size_m"] == pytest.approx(0.61, rel=0.03)
    assert good["flags"] == {"air": 10}


def test_text_and_plots_keep_files_of_one_name_apart(slug_file, tmp_path, capsys):
    assert detect_files([slug_file, slug_file], False, tmp_path / "plots", Hints()) == 0
    shown = capsys.readouterr().out
    assert "[red]MW1.csv" in shown and "1 test in 600 readings" in shown and "slug, fall" in shown
    plots = sorted((tmp_path / "plots").iterdir())
    assert [plot.name for plot in plots] == ["[red]MW1-2.png", "[red]MW1.png"]
    assert plots[0].read_bytes().startswith(b"\x89PNG")


def test_a_plot_folder_that_cannot_be_made(slug_file, capsys):
    assert detect_files([slug_file], False, slug_file / "plots", Hints()) == 2
    assert "--plot" in capsys.readouterr().err
