"""Wells, files and the site, set up by form."""

import json

import numpy as np
import pytest

from flows.workbench import render
from flows.workbench.edits import fields
from flows.workbench.pages.wells import FIELDS
from pipeline.settings.edit import SiteFile
from pipeline.settings.load import load_site
from pipeline.settings.model import DisplayUnits
from tests.flows.workbench.field_day import (
    DIMENSIONS,
    SITE_FILE,
    TRANSMISSIVITY,
    Person,
    selected,
    slug_record,
    table_text,
)

QUIET = table_text(np.arange(0.0, 3000, 60), np.full(50, 3.0) + np.arange(50) % 3 * 1e-3)
TWO_COLUMNS = "Date,A,B\n" + "".join(f"01/02/2025 10:{m:02},1.{m % 7},2.{m % 5}\n" for m in range(30))


@pytest.mark.slow
def test_a_well_says_what_it_lacks_and_is_fitted_once_that_is_given(inbox, tmp_path):
    (inbox / "MW1.csv").write_text(slug_record())
    person = Person.at(inbox, tmp_path / "store")
    assert person.client.get("").url.path.endswith("/wells")
    assert "casing radius" in person.page("wells").text_content()
    form = person.page("well", site="default", well="MW1")
    assert "casing_radius" in form.xpath("//label[contains(@class, 'needed')]//input/@name")

    person.save("well", well="MW1", fields=dict(form.forms[0].form_values()) | DIMENSIONS)
    own = {"casing_radius": "2.5 cm", "screen_radius": "0.025 m", "aquifer": {"type": "confined"}}
    assert person.written == {"wells": {"MW1": {"files": ["MW1.csv"], **own}}}
    assert selected(person.store)[0]["transmissivity_m2_s"] == pytest.approx(TRANSMISSIVITY, rel=0.1)


def test_a_form_that_is_saved_as_it_stands_writes_nothing(person):
    for name, query in (("well", {"well": "MW1"}), ("site", {}), ("file", {"path": "MW1.csv"})):
        form = person.page(name, site="default", **query).forms[0]
        person.save(name, fields=dict(form.form_values()), **query)
    assert person.site_file.read_text() == SITE_FILE
    assert person.client.get("status").json()["undo"] is None


def test_every_field_is_a_key_and_a_bare_number_is_in_the_sites_unit():
    feet = DisplayUnits(length="ft", rate="gpm")
    own = [*FIELDS, *fields.READING]
    typed = {f.name: f.choices[0] if f.choices else f.examples[0] if f.examples else "0.5" for f in own}
    file = fields.with_form(SiteFile.parse(b""), ("wells", "A"), own, typed, feet)
    well = load_site(file.data, "site.toml", lambda name: None).well("A")
    assert (well.casing_radius, well.gravel_pack_porosity) == (pytest.approx(0.1524), 0.5)
    assert (well.pump_rate, well.slug_volume) == pytest.approx((3.1545e-5, 1.8927e-3), rel=1e-4)
    assert {
        shown.field.name: shown.text for shown in fields.shown(own, file, ("wells", "A"), well, feet)
    } == typed


@pytest.mark.parametrize(
    ("typed", "mend"), [("2,5", "decimal point"), ("2 L", "not a unit"), ("-1", "greater")]
)
def test_a_slip_is_explained_and_not_written(person, typed, mend):
    response = person.post("well", well="MW1", fields={"casing_radius": typed})
    assert response.status_code == 422
    assert "casing_radius" in response.text and mend in response.text
    assert person.site_file.read_text() == SITE_FILE


def test_the_sketch_follows_the_form_but_not_a_half_typed_value(person):
    assert "L = 3.00 m" in person.post("sketch", well="MW1", fields={"screen_length": "3"}).json()["sketch"]
    assert person.post("sketch", well="MW1", fields={"screen_length": "3 f"}).json()["sketch"] is None


@pytest.mark.slow
def test_a_file_is_moved_to_another_well_which_keeps_its_own(inbox, tmp_path):
    for name, shift in (("A", ""), ("B", "1"), ("C", "2")):
        (inbox / f"{name}.csv").write_text(QUIET.replace("2025-06-02", f"2025-06-{shift or 0}3"))
    person = Person.at(inbox, tmp_path / "store")
    for owner in ("A", "B"):
        person.save("file", path="C.csv", fields={"owner": owner})
        assert {row["path"]: row["well"] for row in person.rows("files")} == {
            "A.csv": "A",
            "B.csv": "B",
            "C.csv": owner,
        }


@pytest.mark.slow
def test_column_unit_and_date_order_are_settled_from_a_preview(inbox, tmp_path):
    (inbox / "both.csv").write_text(TWO_COLUMNS)
    person = Person.at(inbox, tmp_path / "store")
    page = person.page("file", site="default", path="both.csv")
    assert "01/02/2025 10:00,1.0,2.0" in page.get_element_by_id("lines").text
    assert page.xpath("//datalist[@id='for-column']/option/@value") == ["A", "B"]

    tried = {"owner": "East", "column": "B", "unit": "ft", "date_order": "mdy"}
    page = person.page("file", site="default", path="both.csv", **tried)
    assert "2025-01-02 10:00:00" in page.get_element_by_id("reading").text_content()
    assert json.loads(page.get_element_by_id("preview").get("data-values"))["data"][0]["y"][0] == 2 * 0.3048
    assert not person.site_file.exists()

    person.save("file", path="both.csv", fields=tried)
    person.save("file", path="both.csv", fields=tried | {"owner": "West", "column": "A"})
    assert [(row["status"], row["well"]) for row in person.rows("files")] == [("ok", "East, West")]


def test_a_file_is_left_out_and_taken_in_again(inbox, tmp_path):
    (inbox / "both.csv").write_text(TWO_COLUMNS)
    person = Person.at(inbox, tmp_path / "store")
    assert person.page("queue").xpath("//button[@data-key='x']/@data-act") == ["leave-out"]
    person.save("leave-out", path="both.csv")
    assert person.client.get("status").json()["queued"] == 0
    person.save("take-in", path="both.csv")
    assert [row["status"] for row in person.rows("files")] == ["rejected"]


@pytest.mark.slow
def test_long_lists_are_paged_and_searched(person, monkeypatch):
    for number in range(2, 12):
        person.post("add-well", fields={"well": f"MW{number}"})
    person.bench.runner.wait()
    monkeypatch.setattr(render, "PAGE_LENGTH", 4)

    def names(**query):
        return person.page("wells", **query).xpath("//td[@class='name']/b/text()")

    assert names(page=3) == names(page=99) == ["MW9", "MW10", "MW11"]
    assert names(words="mw1") == ["MW1", "MW10", "MW11"]


def test_an_empty_folder_has_pages_that_say_what_to_do(inbox, tmp_path):
    person = Person.at(inbox, tmp_path / "store")
    assert "Look for new files" in person.page("").xpath("//main")[0].text_content()
    for name in ("files", "queue", "tests", "notebook"):
        assert person.page(name).find_class("nothing"), name
