"""A stretch of a well's record, thinned to what a screen can show."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flows.workbench.render import address
from flows.workbench.views.figures import Json, add_pins, add_readouts, figure
from pipeline.display import level, moment
from pipeline.plots.chart import Span
from pipeline.plots.hydrograph import ELSEWHERE, FLAG_MARKS, POSSIBLE, pin_of, record_charts
from pipeline.plots.style import Style
from pipeline.run.stored import StoredSite
from pipeline.settings.model import DisplayUnits, Site
from pipeline.timeline.readings import rows_of
from pipeline.values import Detection, Event, Flag, Timeline

COLUMNS = 1000  # about one a pixel; each keeps its highest and lowest reading
_BEYOND = 0.25  # of the view, loaded on either side, so that a pan has something to show
_LEAST_SPAN_S = 0.1


def record_figure(
    stored: StoredSite, site: Site, well: str, span: Span | None, raw: bool, flagged: bool, bare: bool
) -> Json:
    """With `raw`, the files' own values. With `flagged`, the view holds readings that were set aside too.

    A `bare` chart leaves out the tests and the key, to make room for handles.
    """
    scan = stored.scan(well)
    assert scan
    margin = 0.01 * (scan.span[1] - scan.span[0])
    first, last = span or (scan.span[0] - margin, scan.span[1] + margin)
    last = max(last, first + _LEAST_SPAN_S)
    reach = _BEYOND * (last - first)
    loaded = stored.outline(well, (first - reach, last + reach))
    timeline = _extremes(loaded, first, last)
    events = [
        e for e in stored.events(well) if e.start <= last + reach and e.end >= first - reach and not bare
    ]
    own = [event for event in events if event.well == well]
    charts = record_charts(
        replace(timeline, head=timeline.raw) if raw else timeline, own, site.units, site.timezone
    )
    chart = charts[0 if flagged else -1]
    chart.x = replace(chart.x, low=first, high=last)
    chart.y = replace(chart.y, label=chart.y.label.replace("Head", "As logged")) if raw else chart.y
    chart.bands = [(event.start, event.end) for event in events]
    drawn = figure(chart, (first, last), key=[] if bare else [*FLAG_MARKS.values()])
    drawn["layout"]["yaxis"]["fixedrange"] = True  # it follows the readings in view
    if bare and timeline.dated:
        drawn["layout"]["xaxis"]["title"] = {"text": ""}
        drawn["layout"]["margin"]["b"] = 38
    levels = timeline.raw if raw else timeline.head
    add_readouts(drawn, chart, timeline.time, levels, list(_readouts(timeline, site.units)))
    if not bare:
        add_pins(
            drawn,
            chart,
            [pin for pin in _pins(stored, site, well) if first - reach <= pin[0] <= last + reach],
        )
    count = int(((timeline.time >= first) & (timeline.time <= last)).sum())
    thinned = timeline.time.size < loaded.time.size
    return drawn | {"note": "Thinned; zoom in for all" if thinned else f"{count:,} readings in view"}


def around(test: Event | Detection) -> Span:
    """A view of a test, with some of the rest before it."""
    length = max(test.end - test.start, 10.0)
    return test.start - 0.25 * length, test.end + 0.1 * length


def _extremes(timeline: Timeline, first: float, last: float) -> Timeline:
    """In each column, the highest and lowest reading, both of the usable ones and of each flag."""
    if timeline.time.size <= 3 * COLUMNS:
        return timeline
    column = np.floor((timeline.time - first) / (last - first) * COLUMNS)
    order = np.lexsort((timeline.head, timeline.flag, column))
    ends = np.flatnonzero((np.diff(column[order]) != 0) | (np.diff(timeline.flag[order]) != 0))
    return rows_of(timeline, np.unique(order[np.r_[0, ends, ends + 1, -1]]))


def _readouts(timeline: Timeline, units: DisplayUnits) -> Iterator[str]:
    for head, raw, flag in zip(
        timeline.head.tolist(), timeline.raw.tolist(), timeline.flag.tolist(), strict=True
    ):
        flagged = f" · {FLAG_MARKS[Flag(flag)][0]}" if flag else ""
        yield f"Head {level(head, units)} · as logged {level(raw, units)}{flagged}"


def _pins(stored: StoredSite, site: Site, well: str) -> Iterator[tuple[float, Style, str, str, str]]:
    for event in stored.events(well):
        kind, style = pin_of(event)
        text = f"{kind} in {event.well}, {moment(event.start, event.dated, site.timezone)}: click to open"
        link = address("test", site=stored.folder.name, id=event.event_id)
        yield (
            event.start,
            *((style, kind) if event.well == well else (ELSEWHERE, "Test in another well")),
            text,
            link,
        )
    scan = stored.scan(well)
    for test in scan.possible if scan else ():
        yield test.start, POSSIBLE, "Possible test", f"Possible: {pin_of(test)[0].lower()}", ""
