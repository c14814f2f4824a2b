"""Field sheets, from their bytes to the problem that the methods are given."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from connectors.record import Hints
from pipeline.detection import scan
from pipeline.events import link, vouched_spans
from pipeline.settings.model import Site
from pipeline.timeline import build_timeline
from pipeline.uploads.assign import assign
from pipeline.uploads.field_notes import field_notes
from pipeline.uploads.ingest import ReadingPlan, read_upload
from pipeline.uploads.ledger import Upload
from pipeline.uploads.owners import owners_of
from pipeline.values import Download, Scan
from pipeline.windows import cut
from tests.connectors.loggers.sheets import forms
from tests.connectors.loggers.sheets.forms import FORMS, Pumped
from tests.pipeline.events.sites import Field, failed


class Inbox(Field):
    """A site's files, taken through the stages in memory."""

    def __init__(self, folder, files, text):
        super().__init__()
        self.site = site = Site.model_validate(tomllib.loads(text))
        owners, read, records, self.notes = owners_of(site), [], {}, {}
        for name, data in files.items():
            (folder / name).write_bytes(data)
            plan = ReadingPlan(Hints(), site.timezone, tuple(owners))
            ways = [
                (replace(s, cache=f"{name} {s.hints}"), r) for s, r in read_upload(folder / name, name, plan)
            ]
            records |= {summary.cache: record for summary, record in ways}
            read.append((Upload(name, name, ""), [summary for summary, _ in ways]))
        self.files = assign(read, owners)
        assert [file.summary.reason for file in self.files if not file.usable] == []
        for well in {file.owner for file in self.files}:
            self._prepare(well, [file.summary for file in self.files if file.owner == well], records)
        self.tests, self.attention, _ = link(
            "default", site, self.scans, self.load, self.meters.get, self.notes
        )

    def _prepare(self, well, files, records):
        notes = self.notes[well] = field_notes(self.site, well, files, records.get)
        settings = self.site.well(well)
        settings = settings.model_copy(update={"sense": notes.sense or settings.sense})
        placed = [replace(r := records[f.cache], time_s=r.time_s + f.shift_s, dated=f.dated) for f in files]
        timeline = build_timeline(
            well, [Download(f.path, r) for f, r in zip(files, placed, strict=True)], settings, {}
        )
        timeline, found = scan(timeline, vouched=vouched_spans(self.site, well, notes.tests))
        self.timelines[well] = timeline
        about = timeline.time.size, timeline.files, timeline.sensor, timeline.sense, None, ()
        sure, possible = (tuple(test for test in found if test.possible == way) for way in (False, True))
        self.scans[well] = Scan(timeline.dated, tuple(timeline.time[[0, -1]]), *about, sure, possible)

    def problem(self, event):
        wells = (event.well, *event.observers)
        timelines = {well: self.load(well, event.span) for well in wells if well in self.scans}
        return cut(event, {well: self.site.well(well) for well in wells}, timelines)[0]


def assert_drawdown(response, rates, count, distance=0.1):
    after = response.time > 0
    assert after.sum() == count
    truth = [forms.drawdown(time / 60, rates, distance) for time in response.time[after]]
    assert response.change[after] == pytest.approx(truth, abs=0.012)


def assert_rates(event, rates):
    assert np.array(event.rates) == pytest.approx(np.array(rates) * [60, 1e-3], rel=0.002)


@pytest.mark.parametrize("name", FORMS)
def test_a_sheet_gives_its_test(name, tmp_path):
    form = FORMS[name]
    keys = [f'{key} = "{value}"' for key, value in form.hints.items()]
    keys += ['pump_rate = "5 L/s"'] if not getattr(form.tests[0], "rates_given", True) else []
    inbox = Inbox(tmp_path, {"W.csv": form.data}, "\n".join(["[wells.W]", 'files = ["W.*"]', *keys]))
    assert len(inbox.tests) == len(form.tests)
    for event, truth in zip(inbox.tests, form.tests, strict=True):
        (response,) = inbox.problem(event).responses
        assert failed(event.checks) == [f"sheet_{key}" for key in truth.doubts]
        if isinstance(truth, Pumped):
            assert (event.kind, event.direction) == ("pumping", "fall")
            assert_rates(event, truth.rates)
            assert_drawdown(response, truth.rates, truth.count, truth.distance)
        else:
            assert (event.kind, event.direction) == ("slug", truth.direction)
            assert response.time.tolist() == forms.SLUG
            assert response.change == pytest.approx(forms.displacement(response.time), abs=0.002)
