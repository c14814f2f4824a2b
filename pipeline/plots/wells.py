"""Plots that sum up: a well's repeated slugs and its history, and conductivity across wells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.display import duration, kind_of_test, loss_unit
from pipeline.plots.chart import (
    Axis,
    Chart,
    Row,
    Sheet,
    date_axis,
    in_rows,
    length_axis,
    time_axis,
    unit_axis,
)
from pipeline.plots.fits import curve_of
from pipeline.plots.slug import LEAST_HEAD, NORMALISED, initial_displacement, normalised_axis, oscillates
from pipeline.plots.style import BLUE, INK, VERMILION, Style, nth_points
from pipeline.settings.model import DisplayUnits
from pipeline.values import Analysis, Health

MOST_REPEATS = 24  # the latest; more would hide each other
NAMED_WELLS = 60  # beyond this the wells are ranked, not named
# So much either way is always in view, so that scatter does not look like a decline.
STEADY_LEVEL, STEADY_SKIN = 0.25, 1.0
_ACCEPTED = Style(BLUE, marker="o", size=8, filled=True)
_TO_REVIEW = Style(VERMILION, marker="^", size=9)
_MEAN = Style(INK, marker="|", size=18)
_TREND = Style(BLUE, 1.2, marker="o", size=6, filled=True)


class Estimate(NamedTuple):
    """A test's selected result."""

    well: str
    accepted: bool
    conductivity: float | None
    transmissivity: float | None


def repeats_sheet(well: str, analyses: Sequence[Analysis]) -> Sheet | None:
    """Slug tests overlaid and normalised, or None if there are fewer than two."""
    numbered = enumerate(sorted(analyses, key=lambda test: test.event.start), 1)
    repeats = [
        (f"{number}. {kind_of_test('slug', test.event.direction)}", curve, size)
        for number, test in numbered
        if test.event.kind == "slug" and (result := test.selected)
        if (curve := curve_of(result, test.event.well)) and (size := initial_displacement(result, curve)) > 0
    ][-MOST_REPEATS:]
    if len(repeats) < 2:
        return None
    longest = max(float(curve.time[-1]) for _, curve, _ in repeats)
    swings = any(oscillates(curve, size) for _, curve, size in repeats)
    y = min((normalised_axis(c.observed / size) for _, c, size in repeats), key=lambda axis: axis.low or 0.0)
    charts = [Chart("Response", time_axis(longest, "linear" if swings else "log"), y, levels=[0.0])]
    if not swings:
        semi_log = Axis(NORMALISED, "log", low=LEAST_HEAD, high=1.3)
        charts.append(Chart("Semi-log plot", time_axis(longest), semi_log))
    key = []
    for index, (name, curve, size) in enumerate(repeats):
        key.append((name, replace(nth_points(index), size=5.5)))
        for chart in charts:
            chart.add(curve.time, curve.observed / size, key[-1][1])
    note = "Repeats coincide when the well responds alike to every slug."
    return Sheet(f"{well}: repeated slug tests", [[note]], [Row(charts, 420)], key)


def history_sheet(
    well: str, health: Health | None, units: DisplayUnits, dated: bool, zone: str | None
) -> Sheet | None:
    """Specific capacity and what may explain it, or None with fewer than two pumping tests."""
    if health is None or len(health.history) < 2:
        return None
    start, capacity, static, skin, loss = np.array([row[1:] for row in health.history], float).T
    x = date_axis(zone) if dated else time_axis(float(start.max()))
    loss_name, loss_size = loss_unit(units)
    capacity_axis = replace(unit_axis("Rate / drawdown", units.specific_capacity, "m2/s"), low=0.0)
    charts = []
    for name, y, values, steady in (
        (f"Specific capacity after {duration(health.elapsed)}", capacity_axis, capacity, 0.0),
        ("Static level", length_axis("Head", units), static, STEADY_LEVEL),
        ("Skin", Axis("Skin factor"), skin, STEADY_SKIN),
        ("Well loss", Axis(f"C ({loss_name})", unit=loss_size, low=0.0), loss, 0.0),
    ):
        known = np.isfinite(values)
        if known.sum() > 1:
            charts.append(Chart(name, x, y))
            charts[-1].add(start[known], values[known], _TREND)
            charts[-1].hold(start[[0, 0]], values[known].mean() + np.array([-steady, steady]))
            charts[-1].moments = [(when, f"developed, {gain:+.0%}") for when, gain in health.gains]
    rows = [Row(charts[:1], 340), *in_rows(charts[1:], 2, 280)]
    return Sheet(f"{well}: history", [], rows) if charts else None


def wells_sheet(estimates: Sequence[Estimate], units: DisplayUnits) -> Sheet | None:
    """Conductivity and transmissivity across wells, or None if there is nothing to show."""
    if not estimates or not (charts := well_charts(estimates, units)):
        return None
    names = charts[0].y.names
    key = [("Accepted or signed", _ACCEPTED), *([("Their geometric mean", _MEAN)] if names else [])]
    row = Row(charts, 130 + 24 * len(names) if names else 560)
    return Sheet("", [], [row], [*key, ("To review", _TO_REVIEW)])


def well_charts(estimates: Sequence[Estimate], units: DisplayUnits) -> list[Chart]:
    """A row a well, highest first."""
    names, well = np.unique([estimate.well for estimate in estimates], return_inverse=True)
    accepted = np.array([estimate.accepted for estimate in estimates])
    values = np.array([(estimate.conductivity, estimate.transmissivity) for estimate in estimates], float).T
    logs = np.log(np.where(values > 0, values, np.nan))
    # Wells with no conductivity come last, in order of transmissivity.
    order = np.lexsort([-np.nan_to_num(_means(well, row, len(names)), nan=-np.inf) for row in logs[::-1]])
    rank, named = np.argsort(order), len(names) <= NAMED_WELLS
    y = Axis("", low=-0.7, high=len(names) - 0.3, downward=True) if named else Axis("Rank", downward=True)
    charts: list[Chart] = []
    for name, x, row in (
        ("Hydraulic conductivity", unit_axis("K", units.conductivity, "m/s", "log"), logs[0]),
        ("Transmissivity", unit_axis("T", units.transmissivity, "m2/s", "log"), logs[1]),
    ):
        if np.isfinite(row).any():
            labels = tuple("" if charts else str(text) for text in names[order])
            charts.append(chart := Chart(name, x, replace(y, names=labels) if named else y))
            for keep, style in ((~accepted, _TO_REVIEW), (accepted, _ACCEPTED)):
                chart.add(np.exp(row[keep]), rank[well[keep]], style if named else replace(style, size=4.0))
            if named:
                chart.add(np.exp(_means(well, np.where(accepted, row, np.nan), len(names))), rank, _MEAN)
    return charts


def _means(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    known = np.isfinite(values)
    count = np.bincount(group[known], minlength=groups)
    return np.bincount(group[known], values[known], groups) / np.where(count, count, np.nan)
