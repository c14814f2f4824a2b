"""Gestures on a test and on the hydrograph: what they show, what they write, and that a run agrees."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from lxml import html

from flows.workbench.edits.entries import Clock
from flows.workbench.views.record import COLUMNS
from pipeline.detection import scan
from pipeline.run import stored
from pipeline.run.link import link_site
from pipeline.run.process import process
from pipeline.samples import simulate
from solvers.methods import METHODS
from tests.flows.workbench.field_day import (
    BEGAN,
    SITE_FILE,
    SLUG_AT,
    SMALL_SLUG_AT,
    TRANSMISSIVITY,
    Person,
    selected,
    slug_record,
    table_text,
)

GESTURES = {
    "window and model": {"window": [3.14159, 61.2345], "model": "hvorslev"},
    "start and static": {"start": BEGAN + SLUG_AT - 0.777, "static": 5.00123},
    "fixed": {"fixed": {"transmissivity": {"value": 2e-4, "unit": "m2/s"}}},
    "end and size": {"end": BEGAN + SLUG_AT + 100, "volume": "0.98", "displacement": "50 cm"},
}


@pytest.mark.slow
@pytest.mark.parametrize("changes", GESTURES.values(), ids=GESTURES)
def test_a_plain_run_gives_what_the_page_showed(person, tmp_path, changes):
    test = person.test_id
    before, shown = person.fit(test), person.fit(test, **changes)
    assert shown["unsaved"] and shown["parts"] != before["parts"]
    assert person.site_file.read_text() == SITE_FILE

    person.save("keep", id=test, changes=changes)
    assert person.site_file.read_text().startswith(SITE_FILE)
    assert person.written["tests"][0].keys() == {"well", "event", *changes}
    (finding,) = process(person.inbox, tmp_path / "afresh").findings
    assert (finding.fingerprint, finding.model) == (shown["fingerprint"], shown["model"])
    assert html.fromstring(shown["parts"]["standing"]).find_class("state")[0].text == finding.verdict


@pytest.mark.slow
def test_a_large_site_is_linked_only_around_the_test(person, monkeypatch):
    for well, x, size in (("Near", 10, 0.4), ("Far", 5000, 0.3)):
        (person.inbox / f"{well}.csv").write_text(slug_record([(SLUG_AT + 100, size)]))
        person.site_file.write_text(f'{person.site_file.read_text()}[wells.{well}]\nx = "{x} m"\ny = "0 m"\n')
    person.save("well", well="MW1", fields={"x": "0", "y": "0"})
    (event,) = (row for row in person.rows("events") if row["well"] == "MW1")
    linked = []
    monkeypatch.setattr(stored, "_LINKED_WHOLE", 2)
    monkeypatch.setattr(stored, "link_site", lambda *given: linked.append(set(given[2])) or link_site(*given))
    assert person.fit(event["event_id"])["fingerprint"] == event["fingerprint"]
    assert linked[-1] == {"MW1", "Near"}


def test_every_method_of_the_kind_is_offered(person):
    panel = html.fromstring(person.fit(person.test_id)["parts"]["panel"])
    slug_methods = [name for name, method in METHODS.items() if "slug" in method.kinds]
    assert panel.xpath("//select[@id='model']/option/@value") == ["", *slug_methods]


def test_a_slider_in_motion_moves_the_curve_of_one_model(person):
    model = person.fit(person.test_id)["model"]

    def slid(value):
        changes = {"fixed": {"transmissivity": {"value": value, "unit": "m2/s"}}}
        return person.post("fit", id=person.test_id, changes=changes, only=model).json()

    slow, fast = slid(TRANSMISSIVITY / 5), slid(TRANSMISSIVITY * 5)
    assert slow["parameters"]["transmissivity"] == pytest.approx(TRANSMISSIVITY / 5)
    assert slow["main"]["data"] != fast["main"]["data"]
    assert "parts" not in slow


@pytest.mark.parametrize(
    ("changes", "mend"),
    [
        ({"window": [9, 3]}, "earlier to a later"),
        ({"end": BEGAN}, "before it starts"),
        ({"volume": "x"}, "unit"),
    ],
)
def test_a_change_that_cannot_be_used_is_explained(person, changes, mend):
    response = person.post("fit", id=person.test_id, changes=changes)
    assert (response.status_code, mend in response.text) == (422, True), response.text


@pytest.mark.slow
def test_a_missed_slug_is_marked_by_a_rough_stretch_and_struck_out_again(person):
    stretch = {"first": BEGAN + SMALL_SLUG_AT - 47.3, "last": BEGAN + SMALL_SLUG_AT + 300}
    typed = person.client.get("stretch", params={"site": "default", "well": "MW1", **stretch}).json()
    person.save("mark", well="MW1", fields=typed | {"kind": "slug", "volume": ""})
    _, marked = sorted(person.rows("events"), key=lambda row: row["start_s"])
    assert (marked["direction"], marked["start_s"] - BEGAN) == ("fall", pytest.approx(SMALL_SLUG_AT, abs=1.5))
    assert selected(person.store)[1]["transmissivity_m2_s"] == pytest.approx(TRANSMISSIVITY, rel=0.4)

    person.save("strike", id=marked["event_id"])
    assert len(person.rows("events")) == 1
    person.save("remove-entry", number=2)
    assert len(person.rows("events")) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("key", "tests"), [("a", 2), ("x", 1)])
def test_a_possible_test_is_confirmed_or_dismissed_from_the_queue(inbox, tmp_path, monkeypatch, key, tests):
    def unsure_of_the_smaller(*arguments):
        timeline, found = scan(*arguments)
        return timeline, tuple(replace(test, possible=test.size < 0.3) for test in found)

    monkeypatch.setattr("pipeline.detection.scan", unsure_of_the_smaller)
    (inbox / "MW1.csv").write_text(slug_record(((SLUG_AT, 0.5), (SMALL_SLUG_AT, -0.2))))
    (inbox / "site.toml").write_text(SITE_FILE)
    person = Person.at(inbox, tmp_path / "store")
    (button,) = person.page("queue", words="possible").xpath(f"//button[@data-key='{key}']")
    person.save(button.get("data-act"), **json.loads(button.get("data-values")))
    assert (len(person.rows("events")), person.rows("possible_tests")) == (tests, [])
    assert not [own for own in person.bench.store.results().queue if own.item.topic == "entry"]


@pytest.mark.slow
def test_times_that_take_in_flagged_readings_are_kept_before_they_are_signed(inbox, tmp_path):
    lines = slug_record().splitlines()
    for row in range(1101, len(lines)):  # the logger is hung 40 cm deeper
        stamp, level = lines[row].split(",")
        lines[row] = f"{stamp},{float(level) + 0.4:.4f}"
    (inbox / "MW1.csv").write_text("\n".join(lines) + "\n")
    (inbox / "site.toml").write_text(SITE_FILE)
    person = Person.at(inbox, tmp_path / "store")
    changes = {"start": BEGAN + SLUG_AT - 0.5, "end": BEGAN + 1300}
    assert 'id="sign"' not in person.fit(person.test_id, **changes)["parts"]["actions"]
    person.save("keep", id=person.test_id, changes=changes)
    shown = person.fit(person.test_id)
    assert 'id="sign"' in shown["parts"]["actions"]
    assert shown["fingerprint"] in [row["fingerprint"] for row in person.rows("events")]


@pytest.mark.slow
def test_rates_are_entered_by_the_clock_or_since_the_start(inbox, tmp_path):
    site = simulate("confined", 1, observers=1, hours=6)
    site.write(inbox)
    lines = site.files["site.toml"].decode().partition("[[tests]]")[0].splitlines()
    (inbox / "site.toml").write_text("\n".join(line for line in lines if not line.startswith("pump_rate")))
    person = Person.at(inbox, tmp_path / "store")
    form = html.fromstring(person.fit(person.test_id)["parts"]["description"])
    on, blank, _, zero = form.xpath("//table[@id='rates']//input/@value")
    assert (blank, zero) == ("", "0")

    (truth,) = site.tests
    rates = [[on, "5"], [f"{truth.stop - truth.start} s", "0"]]
    shown = person.fit(person.test_id, rates=rates)
    person.save("keep", id=person.test_id, changes={"rates": rates})
    (event,) = person.rows("events")
    assert (event["rate_m3_s"], event["fingerprint"]) == (pytest.approx(5e-3), shown["fingerprint"])
    assert "boundaries ×" in person.fit(person.test_id, boundaries="none")["parts"]["panel"]
    assert any("iagnostic" in chart["title"] for chart in shown["others"])


@pytest.mark.slow
def test_a_long_record_is_thinned_but_keeps_its_spike_and_zooms_to_single_readings(inbox, tmp_path):
    time = np.arange(0.0, 60 * 40_000, 60)
    level = 5 + np.random.default_rng(2).normal(0, 1e-3, time.size)
    level[12_345] += 0.5
    (inbox / "MW1.csv").write_text(table_text(time, level))
    person = Person.at(inbox, tmp_path / "store")

    def readings(**query):
        drawn = person.client.get("readings", params={"site": "default", "well": "MW1", **query}).json()
        return drawn["note"], next(trace for trace in drawn["data"] if trace["hoverinfo"] == "x+text")

    note, whole = readings()
    assert "zoom in" in note and len(whole["y"]) < 3 * COLUMNS
    assert "Spike" in whole["hovertext"][int(np.argmax(whole["y"]))]
    note, close = readings(first=BEGAN + time[12_343] - 1, last=BEGAN + time[12_347] + 1, raw=True)
    assert note == "5 readings in view"
    assert max(close["y"]) == pytest.approx(level[12_345], abs=1e-4)


def test_a_time_in_the_hour_that_is_repeated_reads_back_as_itself():
    clock = Clock(True, "America/New_York")
    for hour in (4, 5, 6, 7):
        time = datetime(2025, 11, 2, hour, 30, tzinfo=UTC).timestamp()
        assert clock.read(clock.typed(time)) == time
    assert clock.typed(time) == "2025-11-02 02:30:00"
    assert Clock(False, None).read(Clock(False, None).typed(90.25)) == 90.25
