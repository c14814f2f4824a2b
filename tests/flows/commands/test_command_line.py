import json
import subprocess
import sys
import zipfile

import pytest

from tests.pipeline.run.support import ROOT, SAMPLES, copy_sample, selected, write_slug


def test_dawsonville_and_the_closing_table(tmp_path, welltrace):
    done = welltrace("run", copy_sample("dawsonville", tmp_path / "inbox"), "--out", tmp_path / "store")
    (transmissivity,) = selected(tmp_path / "store")["transmissivity_m2_s"]
    assert done.returncode == 0
    assert 4.5e-4 < transmissivity < 5.6e-4
    heading, row = done.stdout.splitlines()[:2]
    assert heading.split()[:3] == ["well", "test", "(UTC)"]
    assert "cooper_bredehoeft_papadopulos" in row and f"{transmissivity:.2e}" in row


def test_status_says_what_waits_and_why(tmp_path, welltrace):
    write_slug(tmp_path / "inbox/[red]A.csv")
    (tmp_path / "inbox/B.csv").write_text("Date Time,Level (m)\n")
    assert welltrace("run", tmp_path / "inbox", "--out", tmp_path / "store").returncode == 1
    done = welltrace("status", tmp_path / "store")
    assert done.returncode == 0
    assert all(words in done.stdout for words in ("Last run", "B.csv", "[red]A", "casing_radius"))


@pytest.mark.parametrize("command", ["run", "status", "rebuild", "init"])
def test_a_missing_folder_is_exit_2_with_its_name(tmp_path, welltrace, command):
    done = welltrace(command, tmp_path / "nowhere", cwd=tmp_path)
    assert done.returncode == 2 and "nowhere" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_newer_store_is_refused_untouched(tmp_path, welltrace):
    (tmp_path / "store.json").write_text(json.dumps({"format": 99}))
    done = welltrace("run", SAMPLES, "--out", tmp_path)
    assert done.returncode == 2 and "Upgrade welltrace" in done.stderr
    assert not (tmp_path / "archive").exists()


def test_help_loads_nothing_heavy():
    code = "import sys, flows.cli; print(*{'numpy', 'pandas', 'prefect', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_run_loads_no_pandas_and_can_still_export_by_it(tmp_path, welltrace):
    inbox, store = copy_sample("well_manual", tmp_path / "inbox"), tmp_path / "store"
    code = "import sys, flows.cli\ntry: flows.cli.main()\nfinally: print('pandas' in sys.modules)"
    shown = subprocess.check_output([sys.executable, "-c", code, "run", inbox, "--out", store], text=True)
    assert shown.splitlines()[-1] == "False"
    done = welltrace("run", inbox, "--out", store, "--force", "--export", f"aqtesolv:{tmp_path / 'out'}")
    assert done.returncode == 0, done.stderr
    assert list((tmp_path / "out").iterdir())


def test_the_wheel_runs_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")

    def python(*arguments):
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path / "site", check=True, capture_output=True
        )

    assert str(tmp_path) in python("-c", "import pipeline; print(pipeline.__file__)").stdout.decode()
    python("-m", "flows", "demo", "../demo")
    python("-m", "flows", "run", "../demo/dawsonville", "--out", "../store")
    assert (tmp_path / "store/report/index.html").exists()
