"""A test's sheet and a whole hydrograph, straight to PNG."""

from collections.abc import Sequence

from pipeline.plots.analysis import analysis_sheet
from pipeline.plots.drawing import png_of
from pipeline.plots.hydrograph import Test, close_ups_sheet, hydrograph_sheet, to_enlarge
from pipeline.settings.model import DisplayUnits
from pipeline.values import Event, Timeline
from solvers.problem import Problem
from solvers.result import Result


def draw_test(problem: Problem, results: Sequence[Result], title: str, units: DisplayUnits) -> bytes:
    return png_of(analysis_sheet(problem, results, title, units))


def draw_hydrograph(
    timeline: Timeline,
    tests: Sequence[Test],
    title: str,
    units: DisplayUnits = DisplayUnits(),  # noqa: B008 (frozen)
    zone: str | None = None,
    observed: Sequence[Event] = (),
    possible: Sequence[Test] = (),
) -> bytes:
    """The record, and under it the close-ups of its tests."""
    record = (timeline.time[0], timeline.time[-1]) if len(timeline.time) else (0.0, 0.0)
    close_ups = close_ups_sheet(to_enlarge(tests, possible, record), lambda _: timeline, units, zone)
    return png_of(hydrograph_sheet(timeline, tests, title, units, zone, observed, possible).above(close_ups))
