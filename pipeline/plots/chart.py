"""A chart as a value: its axes and what is drawn on them, in display units."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pipeline.display import time_unit, unit_text
from pipeline.plots.style import Style
from pipeline.settings.model import DisplayUnits
from pipeline.settings.units import factor
from solvers.problem import Floats

Scale = Literal["linear", "log", "date"]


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


def length_axis(name: str, units: DisplayUnits, scale: Scale = "linear", downward: bool = False) -> Axis:
    return unit_axis(name, units.length, "m", scale, downward)


def unit_axis(name: str, unit: str, si: str, scale: Scale = "linear", downward: bool = False) -> Axis:
    return Axis(f"{name} ({unit_text(unit)})", scale, factor(unit, si), downward=downward)


def time_axis(longest: float, scale: Scale = "linear", name: str = "Elapsed time") -> Axis:
    # A log axis spends most of its length on the early times.
    unit, seconds = time_unit(longest / 6 if scale == "log" else longest)
    return Axis(f"{name} ({unit})", scale, seconds)


def date_axis(zone: str | None) -> Axis:
    return Axis(f"Date and time ({zone or 'UTC'})", "date", zone=zone)
