import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from lxml import html

from connectors.store import read_table
from pipeline.run.process import process
from pipeline.tables.layout import FRONT_PAGE

SAMPLES = Path(__file__).parents[3] / "sample_logs"


@pytest.fixture
def browser(chromium):
    """Whatever a test opens must log no error, and ask for nothing but files."""
    for log in ("browser", "performance"):
        chromium.get_log(log)
    yield chromium
    assert [line for line in chromium.get_log("browser") if line["level"] == "SEVERE"] == []
    events = [json.loads(line["message"])["message"] for line in chromium.get_log("performance")]
    asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
    assert {url.partition(":")[0] for url in asked} - {"data"} == {"file"}


@dataclass
class Project:
    """An inbox and its store. The site "north" has a well and a file with awkward names."""

    inbox: Path
    store: Path
    well = '<img src=x onerror=alert(1)> $\\frac$ "Forêt" & {{ 7*7 }}'
    file = ("&lt;i&gt;" if os.name == "nt" else "<i>") + "$2$ été #1.csv"

    def run(self):
        return process(str(self.inbox), self.store)

    def add(self, text, site="north"):
        with (self.inbox / site / "site.toml").open("a", encoding="utf-8") as settings:
            settings.write(f"\n{text}")

    def events(self, site="north"):
        rows = read_table(self.store, "events").sort_by("start_s").to_pylist()
        return [row for row in rows if row["site"] == site]

    def page(self, path):
        return html.parse(str(self.store / path)).getroot()

    def url(self, path=FRONT_PAGE):
        return (self.store / path).as_uri()


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """Read it, but leave it as it is."""
    root = tmp_path_factory.mktemp("report")
    made = Project(root / "inbox", root / "a store #1")
    for site in ("dawsonville", "well_manual"):
        shutil.copytree(SAMPLES / site, made.inbox / site)
    shutil.copytree(SAMPLES / "dawsonville", made.inbox / "bare")
    (made.inbox / "bare/site.toml").write_text('[wells."Old well"]\nfiles = ["head.csv"]\n')
    north = made.inbox / "north"
    north.mkdir()
    shutil.copy(SAMPLES / "simulated_slugs/MW1_01.csv", north / made.file)
    shutil.copy(SAMPLES / "simulated_slugs/MW1_02.csv", north / "second.csv")
    (north / f"{made.file}.xle").write_text("<Body_xle><script>alert(2)</script>")
    settings = (SAMPLES / "simulated_slugs/site.toml").read_text(encoding="utf-8")
    settings = settings.replace("wells.MW1", f"wells.'{made.well}'").replace("MW1_*", "*")
    made.add(settings.replace('"UTC"', '"America/New_York"'))
    made.add('[units]\nlength = "ft"\ntransmissivity = "gpd/ft"\nconductivity = "cm/s"\n')
    summary = made.run()
    assert len(summary.findings) == 7, summary.attention
    return made


@pytest.fixture
def scratch(project, tmp_path):
    """A copy of the project, to change."""
    return Project(*(shutil.copytree(path, tmp_path / path.name) for path in (project.inbox, project.store)))
