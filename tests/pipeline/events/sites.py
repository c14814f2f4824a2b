"""A site held in memory: its wells' timelines, searched by the real detector, and a site file's text."""

import tomllib
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from pipeline.detection import scan
from pipeline.events import link
from pipeline.settings.model import Site
from pipeline.values import Scan
from pipeline.windows import cut
from tests.pipeline.timeline.records import T0, noise, timeline_of


def at(seconds):
    """A site-file time, this long after T0."""
    return f"{datetime.fromtimestamp(T0 + seconds, UTC):%Y-%m-%dT%H:%M:%S}"


def entry(well, **keys):
    return f'[[tests]]\nwell = "{well}"\n' + "".join(f"{key} = {value}\n" for key, value in keys.items())


def rates(*steps):
    return "[" + ", ".join(f'[{at(time)}, "{rate} L/s"]' for time, rate in steps) + "]"


class Field:
    def __init__(self):
        self.timelines, self.scans, self.meters, self.loads = {}, {}, {}, 0

    def log(self, well, time, head, *, detections=None, scatter=0.001, **more):
        """Adds a well's record. `detections` stands for a detector that saw these and no others."""
        timeline = timeline_of(time, head + noise(time, scatter, len(self.scans)), **more)
        if detections is None:
            timeline, detections = scan(timeline)
        self.timelines[well] = timeline
        about = timeline.files, timeline.sensor, timeline.sense, timeline.barometer, (), tuple(detections)
        self.scans[well] = Scan(timeline.dated, (time[0], time[-1]), time.size, *about)
        return self

    def redetect(self, well, change):
        self.scans[well] = replace(self.scans[well], detections=tuple(change(self.scans[well].detections)))
        return self

    def load(self, well, span):
        self.loads += 1
        whole = self.timelines[well]
        rows = slice(np.searchsorted(whole.time, span[0]), np.searchsorted(whole.time, span[1], "right"))
        columns = ("time", "raw", "head", "air", "flag", "source")
        return replace(whole, **{name: getattr(whole, name)[rows] for name in columns})

    def link(self, text="", name="default"):
        site = Site.model_validate(tomllib.loads(text))
        events, attention, self.possible = link(name, site, self.scans, self.load, self.meters.get)
        return events, attention

    def events(self, text=""):
        events, attention = self.link(text)
        assert not attention
        return events

    def cut(self, text="", which=0):
        site, event = Site.model_validate(tomllib.loads(text)), self.link(text)[0][which]
        wells = (event.well, *event.observers)
        timelines = {well: self.load(well, event.span) for well in wells if well in self.scans}
        return cut(event, {well: site.well(well) for well in wells}, timelines)


def failed(checks):
    return [check.name for check in checks if not check.passed]


def place(well, x, more=""):
    return f'[wells.{well}]\nx = "{x} m"\ny = "0 m"\n{more}\n'
