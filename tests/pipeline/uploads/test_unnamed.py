"""A folder dropped in with no site file: the wells that its files become."""

import tomllib
from datetime import datetime, timedelta

import pytest

from connectors.record import Hints
from pipeline.run.process import process
from pipeline.settings.model import Site
from pipeline.uploads.assign import assign
from pipeline.uploads.ingest import ReadingPlan, read_upload
from pipeline.uploads.ledger import Upload
from pipeline.uploads.names import short_name
from pipeline.uploads.owners import owners_of
from tests.pipeline.run.support import table


def download(day, level=5.0, days=1):
    start = datetime(2024, 5, day)
    rows = (f"{start + timedelta(hours=h)},{level + (day + h / 24) / 100:.3f}\n" for h in range(24 * days))
    return "Date Time,Head (m)\n" + "".join(rows)


def write(folder, files):
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(content)


def wells(folder, files, site_file=""):
    write(folder, files)
    plan = ReadingPlan(Hints(), None, ())
    read = [(Upload(p, p, ""), [summary for summary, _ in read_upload(folder / p, p, plan)]) for p in files]
    return [file.owner for file in assign(read, owners_of(Site.model_validate(tomllib.loads(site_file))))]


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("7-0112_MILL_06082009_132108_00.txt", "7-0112_MILL"),
        ("raw/2024-05-01/MW1.csv", "MW1"),
        ("2024/05/MW-1.csv", "MW-1"),
        ("visit_2024-03/MW2.csv", "MW2"),
        ("MW1/2024-05-01.csv", "MW1"),
        ("north/data.csv", "north"),
        ("2024-05-01_MW1.csv", "MW1"),
        ("MW-12-01-05-2024.csv", "MW-12"),
        ("MW1_Jan2024.csv", "MW1"),
        ("MW1_240501.csv", "MW1"),
        ("PZ3 5 June 2024 (2).xlsx", "PZ3"),
        ("MW1_2024-05-01_to_2024-06-01.csv", "MW1"),
        ("OW_1_2024-05-01T10-00-00.csv", "OW_1"),
        ("MW1_2024-05-01_deep.csv", "MW1_deep"),
        ("20240501_12.csv", "12"),
        ("BH_2019.csv", "BH_2019"),
        ("MW1_1.csv", "MW1_1"),
    ],
)
def test_a_name_loses_what_tells_downloads_apart(path, name):
    assert "/".join(short_name(path)) == name


def test_folders_are_named_only_where_they_tell_wells_apart(tmp_path):
    files = {
        "job/north/MW1.csv": download(1),
        "job/south/MW1.csv": download(2),
        "job/south/MW2.csv": download(3),
    }
    assert wells(tmp_path, files) == ["north/MW1", "south/MW1", "MW2"]


def test_files_that_overlap_are_joined_only_if_they_agree(tmp_path):
    files = {
        "P_05012024_00.csv": download(1, days=3),
        "P_05012024_01.csv": download(1, 8.0, days=3),
        "P_05022024_00.csv": download(2, days=3),
        "P_05092024_01.csv": download(9, 8.0),
    }
    assert wells(tmp_path, files) == ["P", "P_05012024_01", "P", "P_05012024_01"]


@pytest.mark.parametrize("site_file", ['[wells."2024-05/MW1"]', '[[tests]]\nwell = "2024-05/MW1"'])
def test_a_long_name_that_the_site_file_uses_keeps_its_files(tmp_path, site_file):
    files = {"2024-05/MW1.csv": download(1), "2024-06/MW1.csv": download(2), "2024-07/MW1.csv": download(3)}
    assert wells(tmp_path, files, site_file) == ["2024-05/MW1", "MW1", "MW1"]


def test_a_well_of_the_site_file_takes_the_files_that_shorten_to_its_name(tmp_path):
    assert wells(tmp_path, {"2024-05-01_mw1.csv": download(1)}, "[wells.MW1]") == ["MW1"]


@pytest.mark.slow
def test_a_run_joins_the_downloads_and_says_so(tmp_path):
    write(tmp_path / "inbox", {f"2024-05-0{day}/MW1.csv": download(day) for day in (1, 2)})
    process(tmp_path / "inbox", tmp_path / "store")
    files = table(tmp_path / "store", "files")
    assert files["well"].tolist() == ["MW1", "MW1"]
    assert files["warnings"].str.contains("joined as one well").all()
    pages = (tmp_path / "store" / "report").rglob("*.html")
    assert any("joined as one well" in page.read_text(encoding="utf-8") for page in pages)
