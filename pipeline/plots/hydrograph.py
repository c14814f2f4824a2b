"""A well's record with its flags and tests, and close-ups of tests that are too small to see in it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeline.display import count, duration, kind_of_test, moment
from pipeline.plots.chart import (
    WIDTH,
    Axis,
    Chart,
    Row,
    Sheet,
    Span,
    date_axis,
    in_rows,
    length_axis,
    time_axis,
)
from pipeline.plots.style import BAND, BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, VERMILION, Style
from pipeline.settings.model import DisplayUnits
from pipeline.values import Detection, Event, Flag, Timeline
from solvers.problem import Floats

Test = Event | Detection

CLOSE_UPS = 12  # four rows; beyond that the tests' own sheets serve better
POSSIBLE_CLOSE_UPS = 3  # the latest; a person judges a possible test by its looks
PLAIN_SHARE = 0.4  # of the record; a test so long needs no close-up
FEW_READINGS = 80  # up to here each reading is drawn as a dot
GAP = 20.0  # times the interval on either side; a line across it would invent readings
DWARFED = 1.5  # flagged readings that stretch the range so far get a chart of their own

LEVEL = Style(BLUE, 1.4)
FLAG_MARKS = {
    Flag.AIR: ("In air", Style(ORANGE, marker="o", size=5)),
    Flag.HANDLING: ("Handling", Style(VERMILION, marker="x", size=6)),
    Flag.SPIKE: ("Spike", Style(VERMILION, marker="D", size=7)),
    Flag.STUCK: ("Stuck", Style(PURPLE, marker="s", size=5)),
    Flag.OUT_OF_RANGE: ("Out of range", Style(GREY, marker="+", size=8)),
    Flag.MOVED: ("Logger moved", Style(GREEN, marker="P", size=9)),
    Flag.NO_BAROMETER: ("No barometer", Style(ORANGE, marker="o", size=1, filled=True)),
}
ELSEWHERE = Style(GREY, marker="*", size=11, filled=True)
POSSIBLE = Style(VERMILION, marker="o", size=9)
_PINS = {"Slug in": "^", "Slug out": "v", "Bailing": "D", "Pumping": "s", "Injection": "o"}


def hydrograph_sheet(
    timeline: Timeline,
    tests: Sequence[Test],
    title: str,
    units: DisplayUnits,
    zone: str | None = None,
    observed: Sequence[Event] = (),
    possible: Sequence[Test] = (),
    counts: Sequence[int] | None = None,
) -> Sheet:
    """The well's own `tests` are numbered in order of time, as on its page. Dates are shown in `zone`.

    `observed` are tests in other wells that this one may have felt. `possible` tests are numbered apart.
    `counts` are the record's readings by flag, where `timeline` holds only some of them.
    """
    tests, possible = _in_order(tests), _in_order(possible)
    records = record_charts(timeline, tests, units, zone)
    records[-1].bands += [(test.start, test.end) for test in observed]
    records[-1].pins += [(test.start, ELSEWHERE, "") for test in observed]
    records[-1].pins += [(test.start, POSSIBLE, f"?{number}") for number, test in enumerate(possible, 1)]
    rows = [Row([chart], 400 if chart is records[-1] else 280) for chart in records]
    counts = counts or np.bincount(timeline.flag, minlength=len(Flag)).tolist()
    facts = [count(sum(counts), "reading")]
    if len(timeline.time):
        facts.append(" to ".join(moment(time, timeline.dated, zone) for time in timeline.time[[0, -1]]))
    facts.append(f"{len(tests) or 'no'} test{'s' * (len(tests) != 1)}{' of its own' * bool(observed)}")
    facts += [count(len(possible), "possible test")] if possible else []
    key = [("Water level", LEVEL)]
    key += [
        (f"{name} ({counts[flag]:,})", style) for flag, (name, style) in FLAG_MARKS.items() if counts[flag]
    ]
    key += list(dict(map(pin_of, tests)).items())
    key += [("Test in another well", ELSEWHERE)] if observed else []
    key += [("Possible test", POSSIBLE)] if possible else []
    key += [("Test", BAND)] if tests or observed else []
    return Sheet(title, [facts], rows, key)


def close_ups_sheet(
    chosen: Mapping[str, Test], readings: Callable[[Span], Timeline], units: DisplayUnits, zone: str | None
) -> Sheet | None:
    """To stand under the hydrograph. `readings` gives those of a span, so the whole record is not needed."""
    charts = [
        close_up(readings(surroundings(test)), test, number, units, zone) for number, test in chosen.items()
    ]
    return Sheet("", [], in_rows(charts, 2 if len(charts) in (1, 2, 4) else 3, 270)) if charts else None


def record_charts(
    timeline: Timeline, tests: Sequence[Test], units: DisplayUnits, zone: str | None
) -> list[Chart]:
    """The record at the scale of its usable readings; before it, the whole, if flagged ones dwarf those."""
    time, head = timeline.time, timeline.head
    usable = _usable(timeline, slice(None))
    x = date_axis(zone) if timeline.dated else time_axis(float(time[-1]) if len(time) else 0.0)
    y = length_axis("Head", units)
    main = Chart("Water level and tests", x, y, bands=[(test.start, test.end) for test in tests])
    main.pins = [(test.start, pin_of(test)[1], str(number)) for number, test in enumerate(tests, 1)]
    dwarfed = _range(head) > DWARFED * _range(usable) > 0
    _add_readings(main, time, usable, head, timeline.flag, frame_flags=not dwarfed)
    if not dwarfed:
        return [main]
    whole = Chart("Every reading", x, y)
    whole.add(*_broken_at_gaps(time, head), Style(PALE, 1.0))
    _add_readings(whole, time, usable, head, timeline.flag, frame_flags=True)
    main.title = "Usable readings and tests"
    return [whole, main]


def close_up(timeline: Timeline, test: Test, number: str, units: DisplayUnits, zone: str | None) -> Chart:
    length = test.end - test.start
    first, last = np.searchsorted(timeline.time, surroundings(test))
    near = slice(max(first - 2, 0), last + 2)
    time = timeline.time[near] - test.start
    when = moment(test.start, timeline.dated, zone)
    x = time_axis(length, name=f"Since {when}" if timeline.dated else f"Since its start at {when}")
    # A neighbour across a gap must not squeeze the test into a corner.
    x = replace(x, low=-0.2 * length, high=1.15 * length) if length > 0 else x
    title = f"{number}. {pin_of(test)[0]}, {duration(length)}"
    chart = Chart(title, x, length_axis("Head", units), bands=[(0.0, length)])
    usable = _usable(timeline, near)
    _add_readings(chart, time, usable, timeline.head[near], timeline.flag[near], frame_flags=False)
    if np.isfinite(usable[time < length]).any():
        # What follows may be the next test, which should not set the scale.
        chart.series = [replace(series, framed=False) for series in chart.series]
        usable = usable[time < length]
        chart.hold(time[time < length], usable)
    chart.moments = [] if test.stop is None else [(test.stop - test.start, "")]
    if test.static is not None:
        chart.levels.append(test.static)
        if test.kind == "slug" and test.size:
            chart.y = _without_splash(chart.y, usable, test.static, test.size)
    return chart


def _without_splash(axis: Axis, head: Floats, static: float, size: float) -> Axis:
    """A splash may be ten times the slug, and is let run off the chart."""
    reach = 1.5 * size
    low = static - reach if (head < static - reach).any() else None
    return replace(axis, low=low, high=static + reach if (head > static + reach).any() else None)


def _in_order(tests: Sequence[Test]) -> list[Test]:
    return sorted(tests, key=lambda test: test.start)


def surroundings(test: Test) -> Span:
    length = test.end - test.start
    return test.start - 0.15 * length, test.end + 0.1 * length


def to_enlarge(tests: Sequence[Test], possible: Sequence[Test], record: Span) -> dict[str, Test]:
    """The tests that get a close-up, by their numbers. `record` runs from the first reading to the last."""
    tests, longest = _in_order(tests), PLAIN_SHARE * (record[1] - record[0])
    doubted = [(f"?{number}", test) for number, test in enumerate(_in_order(possible), 1)]
    chosen = [(str(index + 1), tests[index]) for index in _shared_out(tests)] + doubted[-POSSIBLE_CLOSE_UPS:]
    return {number: test for number, test in chosen if test.end - test.start < longest}


def _shared_out(tests: Sequence[Test]) -> list[int]:
    """Each kind of test has a share of the close-ups, spread through time."""
    kinds: dict[tuple[str, bool], list[int]] = {}
    for index, test in enumerate(tests):
        kinds.setdefault((test.kind, test.too_brief), []).append(index)
    chosen: list[int] = []
    for done, indices in enumerate(sorted(kinds.values(), key=len)):
        share = min(len(indices), (CLOSE_UPS - len(chosen)) // (len(kinds) - done))
        chosen += [indices[round(at)] for at in np.linspace(0, len(indices) - 1, share)]
    return sorted(chosen)


def pin_of(test: Test) -> tuple[str, Style]:
    name = kind_of_test(test.kind, test.direction)
    return name, Style(INK, marker=_PINS[name], size=8, filled=test.kind != "pumping")


def _usable(timeline: Timeline, part: slice) -> Floats:
    flag = timeline.flag[part]
    return np.where((flag == Flag.OK) | (flag == Flag.NO_BAROMETER), timeline.head[part], np.nan)


def _range(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf))


def _add_readings(
    chart: Chart, time: Floats, usable: Floats, head: Floats, flag: np.ndarray, frame_flags: bool
) -> None:
    dotted = len(time) <= FEW_READINGS
    line = replace(LEVEL, marker="o", size=3, filled=True) if dotted else LEVEL
    chart.add(*_broken_at_gaps(time, usable), line)
    for kind, (_, style) in FLAG_MARKS.items():
        if (flagged := flag == kind).any():
            chart.add(time[flagged], head[flagged], style, framed=frame_flags or bool(np.isnan(usable).all()))


def _broken_at_gaps(time: Floats, head: Floats) -> tuple[Floats, Floats]:
    if len(time) < 4:
        return time, head
    interval = np.diff(time)
    # Only a gap wider than a pixel shows, and few can be.
    wide = np.flatnonzero(interval[1:-1] > (time[-1] - time[0]) / WIDTH) + 1
    gaps = wide[interval[wide] > GAP * np.maximum(interval[wide - 1], interval[wide + 1])]
    if not len(gaps):
        return time, head
    return np.insert(time, gaps + 1, time[gaps] + interval[gaps] / 2), np.insert(head, gaps + 1, np.nan)
