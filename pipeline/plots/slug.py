"""A slug test's charts."""

from dataclasses import replace
from functools import cache

import numpy as np

from pipeline.display import power_of_ten, time_unit
from pipeline.plots.chart import Axis, Chart
from pipeline.plots.fits import (
    Charts,
    Fits,
    add_wells,
    curve_of,
    in_window,
    mark_window,
    residuals,
    rival_charts,
    smooth,
    straight_line_chart,
    to_origin,
)
from pipeline.plots.style import FIT, PALE, Style, nth_line
from solvers.problem import Floats
from solvers.result import Curve, Result
from solvers.slug.cooper import cooper_type_curve

STRAIGHT_LINES = ("hvorslev", "bouwer_rice")
ALPHA_POWERS = (-1, -2, -3, -4, -5, -7, -10)  # Cooper et al.'s five, and two for stiff rock
OVERSHOOT = 0.05  # of H0; a level that swings so far past static needs linear axes
SPLASH = 1.5  # times the largest head that lasts for three points
LEAST_HEAD = 0.005  # of H0; below it a log axis shows only noise
_BETA = np.geomspace(1e-4, 1e4, 161)
_CURVED = (0.03, 30.0)  # the span of beta that shows the S of the type curves
TYPE_CURVE = Style(PALE, 1.0)
NORMALISED = "Normalised head H/H₀"


def slug_charts(fits: Fits) -> Charts:
    first, selected = fits.curves[0], fits.selected
    size = initial_displacement(selected, first)
    in_well, swings = fits.distance(first.well) == 0 and size > 0, oscillates(first, size)
    size, x, y = size if in_well else 1.0, fits.time_axis("linear" if swings else "log"), fits.change_axis()
    if in_well:
        normalised = normalised_axis(first.observed / size)
        # With no fit H0 is a guess: it frames the chart, but the axis shows the displacement itself.
        y = normalised if selected else replace(normalised, label=y.label, unit=y.unit / size)
    whole = Chart("Response", x, y, levels=[0.0])
    charts, drawn = [whole], ["ferris_knowles"]
    if in_well and not swings:
        _add_type_curves(whole, fits)
        charts.append(_straight_lines(fits, size))
        drawn += STRAIGHT_LINES
    if selected and selected.model in STRAIGHT_LINES and len(charts) > 1:
        charts.reverse()  # the selected method's axes lead
    add_wells(whole, fits, [first], size)
    mark_window(whole, first)
    charts += rival_charts(fits, [first], drawn, x, y, size)
    if len(fits.curves) > 1:
        charts.append(Chart("Observation wells", x, fits.change_axis()))
        add_wells(charts[-1], fits, fits.curves[1:])
    if (late := fits.fitted.get("ferris_knowles")) and (late.selected or late.verdict != "reject"):
        charts.append(_ferris_knowles(fits, late))
    return charts[0], residuals(fits, charts[0].x), charts[1:]


def initial_displacement(result: Result | None, curve: Curve) -> float:
    """H0 as it was fitted, or else the largest head, unless that is a splash."""
    if result and (size := result.value("displacement")):
        return size
    head = curve.observed
    lasting = float(
        np.median([head[:-2], head[1:-1], head[2:]], axis=0).max() if len(head) > 2 else head.max()
    )
    return float(head.max()) if head.max() < SPLASH * lasting else lasting


def oscillates(curve: Curve, size: float) -> bool:
    """Whether the level swings past static and comes back, after any splash."""
    head = curve.modelled if np.isfinite(curve.modelled).any() else curve.observed
    head = head[np.isfinite(head)]
    head = head[int(np.argmax(head >= 0.5 * size)) :]
    return int((head < min(head[-1], 0.0) - OVERSHOOT * size).sum()) >= 2


def normalised_axis(heads: Floats) -> Axis:
    """From static to H0, with room for an overshoot; a splash runs off the chart."""
    lowest = float(np.fmin.reduce(heads[int(np.argmax(heads >= 0.5)) :], initial=0.0))
    return Axis(NORMALISED, low=max(lowest, -1.0) - 0.06, high=1.12)


@cache
def _type_curves() -> list[Floats]:
    return [cooper_type_curve(_BETA, 10.0**power) for power in ALPHA_POWERS]


def _add_type_curves(chart: Chart, fits: Fits) -> None:
    """Cooper et al.'s family, laid on the time axis by the transmissivity that matches it."""
    result, radius = fits.fitted.get("cooper_bredehoeft_papadopulos"), fits.problem.well.casing_radius
    transmissivity = result.value("transmissivity") if result else None
    if not transmissivity or not radius:
        return
    time = _BETA * radius**2 / transmissivity
    for head in _type_curves():
        chart.add(time, head, TYPE_CURVE, framed=False)
    # The outermost alone are named, and from outside: the readings lie among the rest.
    for index, aside in ((0, 0.55), (-1, 1.9)):
        halfway = float(np.interp(-0.5, -_type_curves()[index], time))
        chart.notes.append((halfway * aside, 0.5, f"α = {power_of_ten(ALPHA_POWERS[index])}"))
    chart.hold(np.array(_CURVED) * radius**2 / transmissivity, [0.0, 0.0])
    chart.title = f"Response and type curves, α = {', '.join(map(power_of_ten, ALPHA_POWERS))}"


def _straight_lines(fits: Fits, size: float) -> Chart:
    first = fits.curves[0]
    head = first.observed / size
    noise = fits.problem.responses[0].noise / size
    floor = max(LEAST_HEAD, min(2 * noise, 0.1), 0.7 * float(head.min(where=head > 0, initial=1.0)))
    # The readings after recovery would crowd the line into the left edge.
    recovering = first.time[head > 2 * floor]
    end = 1.3 * float(recovering[-1]) if len(recovering) else np.inf
    x = replace(fits.time_axis(), low=0.0, high=end if end < first.time[-1] else None)
    chart = Chart("Semi-log plot", x, Axis(NORMALISED, "log", low=min(floor, 0.5), high=1.3))
    lines = [result for name in STRAIGHT_LINES if (result := fits.fitted.get(name))]
    add_wells(chart, fits, [replace(first, modelled=np.full(len(head), np.nan))], size)
    if fits.selected and fits.selected.model not in STRAIGHT_LINES:
        chart.add(*smooth(first.time, first.modelled / size), replace(FIT, width=1.2), framed=False)
    for index, result in enumerate(lines):
        if curve := curve_of(result, first.well):
            style, inside = FIT if result.selected else nth_line(index), in_window(curve)
            chart.add(curve.time, curve.modelled / size, style, fits.label(result), framed=False)
            ends = np.flatnonzero(inside)[[0, -1]] if inside.any() else inside
            bounds = Style(style.colour, marker="|", size=26)
            chart.add(curve.time[ends], curve.modelled[ends] / size, bounds, framed=False)
            mark_window(chart, curve)
            chart.title = "Straight-line methods"
    return chart


def _ferris_knowles(fits: Fits, result: Result) -> Chart:
    unit, seconds = time_unit(fits.longest)
    curve = result.curves[0]
    start = curve.window[0] if curve.window else 0.0

    def reciprocal(time: Floats) -> Floats:
        return 1 / np.where(time > start / 3, time, np.nan)

    x = Axis(f"Reciprocal of time 1/t (1/{unit})", unit=1 / seconds, low=0.0)
    return to_origin(straight_line_chart(fits, result, "Late recovery", x, fits.change_axis(), reciprocal))
