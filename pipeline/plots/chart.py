"""Charts as values, which matplotlib draws for the report and a browser for the workbench.

Every number is in SI. Divide it by its axis's `unit` to show it; a date is seconds since 1970.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pipeline.display import time_unit, unit_text
from pipeline.plots.style import Style
from pipeline.settings.model import DisplayUnits
from pipeline.settings.units import factor
from solvers.problem import Floats

Scale = Literal["linear", "log", "date"]
Span = tuple[float, float]
WIDTH = 1200  # of a sheet, in pixels
_MARGIN = 0.04  # of an axis, left clear at each end
_LEAST_DECADES = 0.7  # a log axis narrower than this may hold no round number
_MOST_DECADES = 99  # either side of 1; a runaway fit must not overflow the ticks
_LEAST_DATE_SPAN = 10.0  # seconds; date ticks go no finer than a second


@dataclass(frozen=True)
class Axis:
    label: str
    scale: Scale = "linear"
    unit: float = 1.0  # the shown unit in SI; series and limits are given in SI
    low: float | None = None  # from the data, if absent
    high: float | None = None
    downward: bool = False
    names: tuple[str, ...] | None = None  # for the positions 0, 1, 2…, in place of numbers
    zone: str | None = None  # of dates
    elapsed: bool = False  # it is the time since the test's start, so a fitted window is a span of it


@dataclass(frozen=True)
class Series:
    x: Floats
    y: Floats
    style: Style
    label: str
    framed: bool  # the axes stretch to hold it


@dataclass
class Chart:
    title: str
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    bands: list[tuple[float, float]] = field(default_factory=list)  # shaded spans of x
    band_label: str = ""
    levels: list[float] = field(default_factory=list)  # guide lines across
    moments: list[tuple[float, str]] = field(default_factory=list)  # guide lines down, named
    notes: list[tuple[float, float, str]] = field(default_factory=list)
    pins: list[tuple[float, Style, str]] = field(default_factory=list)  # marks along the top edge

    def add(self, x: ArrayLike, y: ArrayLike, style: Style, label: str = "", framed: bool = True) -> None:
        self.series.append(Series(np.asarray(x, float), np.asarray(y, float), style, label, framed))

    def hold(self, x: ArrayLike, y: ArrayLike) -> None:
        """Keep these points in view, without drawing them."""
        self.add(x, y, Style(""))

    @property
    def drawn(self) -> list[Series]:
        return [series for series in self.series if series.style.colour]

    def limits(self, across: Span | None = None) -> tuple[Span, Span]:
        """What x and y span, low end first. `across` is x's span, if another chart has settled it."""
        framed = [series for series in self.series if series.framed]
        first, last = across or _span(self.x, (series.x for series in framed))
        return (first, last), _span(self.y, (s.y[(s.x >= first) & (s.x <= last)] for s in framed))


@dataclass(frozen=True)
class Row:
    charts: Sequence[Chart]
    height: int  # pixels
    columns: int = 0  # if more than there are charts
    strip: Chart | None = None  # drawn close under the only chart, on the same x axis


@dataclass(frozen=True)
class Sheet:
    """Rows of charts under a heading."""

    title: str
    lines: Sequence[Sequence[str]]  # each a run of phrases that may wrap
    rows: Sequence[Row]
    key: Sequence[tuple[str, Style]] = ()  # for all the charts; each also has one, of its labelled series

    def above(self, other: "Sheet | None") -> "Sheet":
        return replace(self, rows=[*self.rows, *other.rows]) if other else self

    @property
    def charts(self) -> list[Chart]:
        return [chart for row in self.rows for chart in (*row.charts, row.strip) if chart]


def in_rows(charts: Sequence[Chart], columns: int, height: int) -> list[Row]:
    """Of two columns, a last chart on its own takes both."""
    rows = [charts[first : first + columns] for first in range(0, len(charts), columns)]
    return [Row(row, height, columns if columns > 2 else 0) for row in rows]


def length_axis(name: str, units: DisplayUnits, scale: Scale = "linear", downward: bool = False) -> Axis:
    return unit_axis(name, units.length, "m", scale, downward)


def unit_axis(name: str, unit: str, si: str, scale: Scale = "linear", downward: bool = False) -> Axis:
    return Axis(f"{name} ({unit_text(unit)})", scale, factor(unit, si), downward=downward)


def time_axis(longest: float, scale: Scale = "linear", name: str | None = None) -> Axis:
    """With no `name`, the time since the start."""
    # A log axis spends most of its length on the early times.
    unit, seconds = time_unit(longest / 6 if scale == "log" else longest)
    return Axis(f"{name or 'Elapsed time'} ({unit})", scale, seconds, elapsed=name is None)


def date_axis(zone: str | None) -> Axis:
    return Axis(f"Date and time ({zone or 'UTC'})", "date", zone=zone)


def extremes(x: Floats, y: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The first, least, greatest and last value between each two edges, such as a pixel's.

    They draw as the whole does. `x` rises. A NaN in `y` breaks the line where it comes first or last.
    """
    cuts = np.unique(np.concatenate([[0], np.searchsorted(x, edges), [len(x)]]))
    first, last = cuts[:-1], cuts[1:] - 1
    values = [y[first], np.fmin.reduceat(y, first), np.fmax.reduceat(y, first), y[last]]
    times = [x[first], x[first], x[last], x[last]]
    return np.column_stack(times).ravel(), np.column_stack(values).ravel()


def _span(axis: Axis, data: Iterable[Floats]) -> Span:
    """The axis's own limits where it has them, and elsewhere the data with a margin."""
    log = axis.scale == "log"

    def straightened(value: float) -> float:
        return min(max(math.log10(value), -_MOST_DECADES), _MOST_DECADES) if log else value

    values = np.concatenate([np.empty(0), *data])
    values = values[np.isfinite(values) & (values > 0 if log else True)]
    least, most = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    low, high = least if axis.low is None else axis.low, most if axis.high is None else axis.high
    free = axis.low is None, axis.high is None
    if not low < high:  # the data lie beyond the limit, and matter more
        low, high, free = least, most, (True, True)
    low, high = straightened(low), straightened(high)
    narrowest = {"log": _LEAST_DECADES, "date": _LEAST_DATE_SPAN}.get(axis.scale, 0.0)
    if high - low <= 1e-9 * abs(high) and not narrowest:
        narrowest = max(abs(high) * 0.01, 0.01)
    margin = max(_MARGIN * (high - low), (narrowest - (high - low)) / 2)
    low, high = low - margin * free[0], high + margin * free[1]
    return (10**low, 10**high) if log else (low, high)
