import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from connectors.store import read_table
from pipeline import process

SAMPLES = Path(__file__).parents[3] / "sample_logs"
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 30"><text y="20">OURMARK</text></svg>'


@dataclass
class Project:
    """An inbox and its store. The site "north" has awkward names, a title block and a signed test."""

    inbox: Path
    store: Path
    well = 'Forêt "7", #[*x*] $\\frac$ 泉'
    client = "#panic() & <Sons> @home"

    def run(self):
        return process(str(self.inbox), self.store)

    def edit(self, site, old, new):
        path = self.inbox / site / "site.toml"
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace(old, new) if old else f"{text}\n{new}\n", encoding="utf-8")

    def rows(self, table, site):
        rows = [row for row in read_table(self.store, table).to_pylist() if row["site"] == site]
        return sorted(
            (row for row in rows if row.get("selected", True)), key=lambda row: row.get("event_id", "")
        )

    def entry(self, test, lines):
        self.edit("north", "", f"[[tests]]\nwell = '{self.well}'\nevent = '{test['event_id']}'\n{lines}")


@pytest.fixture(scope="session")
def delivered(tmp_path_factory):
    """Read it, but leave it as it is."""
    root = tmp_path_factory.mktemp("deliver")
    made = Project(root / "inbox", root / "store")
    for site, sample in (
        ("manual", "well_manual"),
        ("field", "simulated_pumping"),
        ("north", "simulated_slugs"),
    ):
        shutil.copytree(SAMPLES / sample, made.inbox / site)
    (made.inbox / "north/MW1_02.csv").unlink()
    (made.inbox / "north/logo.svg").write_text(LOGO)
    made.edit("field", "[wells.OW1]", '[wells.OW1]\nsensor_depth = "9 m"')
    depths = 'dips = [[2025-09-11T11:08:30, "6.5 m"]]\nstick_up = "0.5 m"\nwater_column = "15 m"'
    made.edit("north", "[wells.MW1]", f"[wells.'{made.well}']\n{depths}")
    made.edit("north", '"UTC"', '"America/New_York"')
    block = f'project = "Wellfield 2"\nclient = "{made.client}"\ncompany = "Our firm"\nlogo = "logo.svg"'
    made.edit("north", "", f"[report]\n{block}")
    made.run()
    first = made.rows("events", "north")[0]
    signed = f'signed_by = "The reviewer"\nsigned_on = 2025-10-01\nsigned_result = "{first["fingerprint"]}"'
    made.entry(first, f'{signed}\ncomment = "Two lines,\\n\\"quoted\\", at 10⁻⁴ m²/s"')
    made.run()
    return made


@pytest.fixture
def changed(delivered, tmp_path):
    """A copy of the project, to change."""
    return Project(
        *(shutil.copytree(path, tmp_path / path.name) for path in (delivered.inbox, delivered.store))
    )
