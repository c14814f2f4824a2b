"""Signing, undoing, and the site file as the one record."""

import json
import os
import shutil
from datetime import date

import fsspec
import pytest
from lxml import html

from connectors.store import locked
from pipeline.run.process import process
from tests.flows.workbench.field_day import SITE_FILE, SLUG_AT, Person, slug_record, tickable


@pytest.mark.slow
def test_a_sign_off_stands_then_lapses_beside_the_figure_that_was_signed(person):
    person.save("sign", name=" A. Reviewer ", comment="Sound.", tests=tickable(person))
    (entry,) = person.written["tests"]
    assert (entry["signed_by"], entry["signed_on"], entry["comment"]) == (
        "A. Reviewer",
        date.today(),
        "Sound.",
    )
    assert [row["sign_off"] for row in person.rows("events")] == ["signed"]
    lapsed = html.fromstring(person.fit(person.test_id, model="hvorslev")["parts"]["standing"])
    assert "As signed by A. Reviewer" in lapsed.text_content()
    assert person.client.get(lapsed.xpath("//a/@href")[0]).content.startswith(b"\x89PNG")

    person.save("unsign", id=person.test_id)
    assert [(row["sign_off"], row["comment"]) for row in person.rows("events")] == [("unsigned", "Sound.")]


@pytest.mark.slow
def test_tests_of_several_sites_are_signed_and_undone_together(inbox, tmp_path):
    for site, size in (("north", 0.5), ("south", 0.4)):
        (inbox / site).mkdir()
        (inbox / site / "MW1.csv").write_text(slug_record([(SLUG_AT, size)]))
        (inbox / site / "site.toml").write_text(SITE_FILE)
    person = Person.at(inbox, tmp_path / "store")
    signing = {"name": "A. Reviewer", "tests": tickable(person)}
    seen = json.loads(person.page("tests").body.get("data-seen"))
    assert person.post("sign", seen | {"south": "older"}, **signing).status_code == 409
    assert (inbox / "north/site.toml").read_text() == SITE_FILE

    person.save("sign", seen=seen, **signing)
    assert [row["sign_off"] for row in person.rows("events")] == ["signed"] * 2
    person.save("undo", seen=seen)
    assert [row["sign_off"] for row in person.rows("events")] == ["unsigned"] * 2
    assert {path.read_text() for path in inbox.glob("*/site.toml")} == {SITE_FILE}


def test_undoing_the_first_change_leaves_no_site_file(inbox, tmp_path):
    person = Person.at(inbox, tmp_path / "store")
    person.save("site", fields={"timezone": "Europe/Paris"})
    assert person.written == {"timezone": "Europe/Paris"}
    person.save("undo")
    assert list(inbox.iterdir()) == []
    assert person.post("undo").status_code == 422


def test_an_edit_made_meanwhile_is_neither_written_over_nor_undone(person):
    person.save("site", fields={"report.client": "Ours"})
    seen, theirs = person.seen(), person.site_file.read_text() + "# Theirs.\n"
    person.site_file.write_text(theirs)
    for response in (person.post("strike", seen, id=person.test_id), person.post("undo", seen)):
        assert (response.status_code, "changed elsewhere" in response.text) == (409, True)
    assert person.site_file.read_text() == theirs


@pytest.mark.slow
def test_an_edit_by_hand_is_taken_up_at_the_next_page(person):
    person.site_file.write_text(
        SITE_FILE + f'[[tests]]\nwell = "MW1"\nevent = "{person.test_id}"\nnot_a_test = true'
    )
    person.page("tests")
    person.bench.runner.wait()
    assert person.rows("events") == []
    assert person.client.get("test", params={"site": "default", "id": "MW1-slug-0s"}).status_code == 404


def test_a_site_file_that_is_wrong_is_shown_and_left_alone(person):
    person.site_file.write_text(wrong := SITE_FILE.replace('"10 m"', "10 m"))
    assert "line 4" in person.page("wells").get_element_by_id("site-error").text_content()
    assert "text editor" in person.post("site", fields={"timezone": "UTC"}).text
    assert person.site_file.read_text() == wrong


@pytest.mark.slow
def test_while_another_run_holds_the_store_pages_work_and_changes_wait(person):
    with locked(person.store, 0):
        assert person.post("sign", name="A. Reviewer", tests=tickable(person)).status_code == 200
        assert "signed-by" in person.fit(person.test_id)["parts"]["standing"]
        assert person.client.get("status").json()["doing"]
    person.bench.runner.wait()
    assert [row["sign_off"] for row in person.rows("events")] == ["signed"]


@pytest.mark.slow
def test_what_another_run_brings_in_is_shown(person):
    before = person.client.get("status").json()["results"]
    process(person.inbox, person.store)
    assert person.client.get("status").json()["results"] == before
    (person.inbox / "MW2.csv").write_text(slug_record([(SLUG_AT + 700, 0.3)]))
    process(person.inbox, person.store)
    assert person.client.get("status").json()["results"] != before
    assert person.page("hydrograph", site="default", well="MW2").xpath("//a[.='Open']")


def assert_only_for_looking(person, why):
    assert why in person.page("tests").get_element_by_id("read-only").text_content()
    assert "model = &#34;hvorslev&#34;" in person.fit(person.test_id, model="hvorslev")["parts"]["panel"]
    response = person.post("keep", id=person.test_id, changes={"model": "hvorslev"})
    assert (response.status_code, why in response.text) == (403, True)


def test_a_read_only_inbox_is_said_plainly(person, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # permissions do not bind root
    assert_only_for_looking(person, "is read-only")


def test_a_site_that_has_left_the_inbox_is_said_plainly(person):
    shutil.rmtree(person.inbox)
    person.inbox.mkdir()
    process(person.inbox, person.store)
    assert_only_for_looking(person, "no longer in the inbox")


def test_a_remote_inbox_is_said_plainly(person, tmp_path):
    remote = f"memory://{tmp_path.name}"
    for path in person.inbox.iterdir():
        fsspec.filesystem("memory").pipe(f"{remote}/{path.name}", path.read_bytes())
    assert_only_for_looking(Person.at(None, person.store, remote), "inbox is remote")
