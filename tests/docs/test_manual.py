"""The manual names every column and key that we support, and its links lead somewhere."""

import re

import pytest

from connectors.tables import TABLES
from pipeline.settings import model as site
from tests.pipeline.run.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(*names):
    return "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)


def test_every_column_is_described():
    text = text_of("tables.md")
    assert [name for spec in TABLES.values() for name in spec.schema.names if f"`{name}`" not in text] == []


def test_every_site_file_key_is_described():
    text = text_of("site-file.md", "notebook.md", "review.md", "detection.md")
    tables = (
        site.Site,
        site.WellSettings,
        site.AquiferSettings,
        site.DetectionSettings,
        site.DisplayUnits,
        site.Entry,
    )
    assert [
        key for table in tables for key in table.model_fields if not re.search(rf"`\[*{key}\b", text)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
