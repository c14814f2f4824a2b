"""A pumping test's charts."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pipeline.display import duration, loss_unit, quantity
from pipeline.plots.chart import Axis, Chart, length_axis, unit_axis
from pipeline.plots.diagnostic import diagnostic_charts, floored, until
from pipeline.plots.fits import (
    MANY_WELLS,
    Charts,
    Fits,
    add_wells,
    changes_of,
    curve_of,
    mark_window,
    model_line,
    residuals,
    rival_charts,
    straight_line_chart,
)
from pipeline.plots.style import BLUE, FIT, INK, Style, nth_line, nth_points
from solvers.fit.points import reduce
from solvers.problem import Floats

STEADY = 0.1  # a rate within this share of the first leaves the derivative readable
NAMED_RATES = 8  # more changes than this come from a flow meter, and get a chart of their own


def pumping_charts(fits: Fits) -> Charts:
    rates = [(time, rate) for time, rate in fits.problem.rates if 0 <= time < fits.longest] or [(0.0, np.nan)]
    stop = rates[-1][0] if rates[-1][1] == 0 else np.inf
    # An unknown rate compares false, so any change ends its period.
    steady = next((t for t, rate in rates[1:] if not abs(rate - rates[0][1]) <= STEADY * rates[0][1]), np.inf)
    x = fits.time_axis("log" if steady == np.inf else "linear")
    main = Chart("The whole test", x, fits.change_axis(downward=True))
    add_wells(main, fits, fits.curves)
    if len(fits.curves) > MANY_WELLS and x.scale == "log":
        main.y = floored(fits.change_axis("log"), main)  # far wells would lie in a heap along zero
    main.hold([fits.longest], [0.0])
    for response in fits.problem.responses:  # a fit may leave the early readings out, and they should show
        points = reduce(response, changes_of(fits.problem))
        main.hold(points.time[points.time > 0][:1], points.observed[points.time > 0][:1])
    mark_window(main, fits.curves[0])
    if len(rates) <= NAMED_RATES:
        main.moments = [(time, _rate_name(rate, fits)) for time, rate in rates]
    if len(rates) == 1 and np.isfinite(rates[0][1]):
        main.title, main.moments = f"The whole test, at {_rate_name(rates[0][1], fits)}", []
    others = [
        *diagnostic_charts(fits, steady, stop),
        *_semi_log(fits, steady, x),
        *_recovery(fits, stop),
        *_distance_drawdown(fits, stop),
        *_steps(fits, rates),
        *_shares(fits, rates),
        *rival_charts(
            fits, fits.curves, ("cooper_jacob", "theis_recovery"), x, fits.change_axis(downward=True)
        ),
        *_rate_history(fits, rates),
    ]
    return main, residuals(fits, x), others


def _rate_name(rate: float, fits: Fits) -> str:
    return "pump off" if rate == 0 else "" if np.isnan(rate) else quantity(rate, fits.units.rate, "m3/s")


def _semi_log(fits: Fits, steady: float, main: Axis) -> list[Chart]:
    x, y = fits.time_axis("log"), fits.change_axis(downward=True)
    if result := fits.fitted.get("cooper_jacob"):
        end = max([steady, *(curve.window[1] for curve in result.curves if curve.window)])
        result = replace(result, curves=tuple(until(curve, end) for curve in result.curves))
        return [straight_line_chart(fits, result, "Semi-log straight line", x, y, lambda time: time)]
    if main.scale == "log":
        return []
    chart = Chart("Semi-log plot", x, y)
    for curve in (until(curve, steady) for curve in fits.curves):
        chart.add(curve.time, curve.observed, fits.points(curve.well))
        chart.add(*model_line(fits, curve), fits.line, framed=False)
    return [chart] if any(len(series.x) for series in chart.series) else []


def _recovery(fits: Fits, stop: float) -> list[Chart]:
    if sum(int((curve.time > stop).sum()) for curve in fits.curves) < 3:
        return []

    def ratio(time: Floats) -> Floats:
        return time / np.where(time > stop, time - stop, np.nan)

    x = Axis("Time since start over time since stop, t/t′", "log", low=1.0)
    y = length_axis("Residual drawdown", fits.units, downward=True)
    if result := fits.fitted.get("theis_recovery"):
        after = [replace(c, observed=np.where(c.time > stop, c.observed, np.nan)) for c in result.curves]
        chart = straight_line_chart(fits, replace(result, curves=tuple(after)), "Recovery", x, y, ratio)
    else:
        chart = Chart("Recovery", x, y)
        for curve in fits.curves:
            late = curve.time > stop
            chart.add(ratio(curve.time[late]), curve.observed[late], fits.points(curve.well))
            time, modelled = model_line(fits, curve)
            chart.add(ratio(time), modelled, fits.line, framed=False)
    chart.hold([1.001], [0.0])  # where a full recovery is heading
    return [chart]


def _distance_drawdown(fits: Fits, stop: float) -> list[Chart]:
    curves = [
        c for curve in fits.curves if fits.distance(curve.well) > 0 and len((c := until(curve, stop)).time)
    ]
    if len({fits.distance(curve.well) for curve in curves}) < 2:
        return []
    # As late as will hold most of the wells.
    when = float(np.quantile([curve.time[-1] for curve in curves], 0.25, method="lower"))
    curves = sorted(
        (c for c in curves if c.time[0] <= when <= c.time[-1]), key=lambda c: fits.distance(c.well)
    )
    x = length_axis("Distance from the pumped well", fits.units, "log")
    chart = Chart(f"Distance-drawdown after {duration(when)}", x, fits.change_axis(downward=True))
    distances = [fits.distance(curve.well) for curve in curves]
    modelled = [np.interp(when, curve.time, curve.modelled) for curve in curves]
    for curve, distance in zip(curves, distances, strict=True):
        observed = np.interp(when, curve.time, curve.observed)
        chart.add([distance], [observed], replace(fits.points(curve.well), size=10.0))
    if fits.selected:
        chart.add(distances, modelled, Style(INK, 1.0, marker="x"), "Selected fit, at each well")
    return [chart] if len(curves) > 1 else []


def _steps(fits: Fits, rates: list[tuple[float, float]]) -> list[Chart]:
    """Specific drawdown against rate: well loss tilts it."""
    result, well = fits.fitted.get("step_drawdown"), fits.problem.well.name
    curve = curve_of(result, well) if result else None
    if result is None or curve is None:
        return []
    ends = [*(time for time, _ in rates[1:]), np.inf]
    steps = [
        (rate, inside[-1])
        for (start, rate), end in zip(rates, ends, strict=True)
        if rate > 0 and len(inside := np.flatnonzero((curve.time > start) & (curve.time <= end)))
    ]
    if not steps:
        return []
    rate, last = np.array([rate for rate, _ in steps]), [index for _, index in steps]
    units = fits.units
    unit, size = loss_unit(units, 1)
    y = Axis(f"Drawdown / rate, {unit}", unit=size)
    chart = Chart("Step test, at the end of each step", unit_axis("Rate", units.rate, "m3/s"), y)
    chart.add(rate, curve.observed[last] / rate, replace(nth_points(0), size=10.0))
    chart.add(rate, curve.modelled[last] / rate, replace(FIT, marker="x"), fits.label(result))
    if (loss := result.value("well_loss")) is not None:
        chart.add(rate, curve.modelled[last] / rate - loss * rate, nth_line(0), "Without well loss")
    return [chart]


def _shares(fits: Fits, rates: list[tuple[float, float]]) -> list[Chart]:
    """Where a dug well's water comes from: what the casing does not give, the aquifer does."""
    result, well = fits.fitted.get("mishra_chachadi"), fits.problem.well
    curve = curve_of(result, well.name) if result else None
    if curve is None or not well.casing_radius or len(curve.time) < 3:
        return []
    # Even steps between the changes of rate: slopes between the closest points would be mostly rounding.
    edges = np.unique(
        [np.linspace(a, b, 25) for a, b in pairwise([*(time for time, _ in rates), curve.time[-1]])]
    )
    drawdown = np.interp(edges, *np.c_[[0.0, 0.0], model_line(fits, curve)])
    times, pumped = _stepped(fits, rates)
    volume = np.interp(edges, times, np.r_[0.0, np.cumsum(np.diff(times) * pumped[:-1])])
    inflow = np.diff(volume - np.pi * well.casing_radius**2 * drawdown) / np.diff(edges)
    y = unit_axis("Flow", fits.units.rate, "m3/s")
    chart = Chart("Aquifer and well storage (Mishra-Chachadi)", fits.time_axis(), y)
    middles = (edges[1:] + edges[:-1]) / 2
    chart.add(times, pumped, Style(BLUE, 2.0), "Pumped")
    chart.add(middles, inflow, nth_line(0), "From the aquifer")
    chart.add(middles, np.diff(volume) / np.diff(edges) - inflow, nth_line(1), "From well storage")
    return [chart]


def _stepped(fits: Fits, rates: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    times, values = np.array(rates).T
    return np.repeat(np.r_[times, fits.longest], 2)[1:-1], np.repeat(values, 2)


def _rate_history(fits: Fits, rates: list[tuple[float, float]]) -> list[Chart]:
    if len(rates) <= NAMED_RATES or np.isnan([rate for _, rate in rates]).any():
        return []
    chart = Chart("Pumping rate", fits.time_axis(), unit_axis("Rate", fits.units.rate, "m3/s"))
    chart.add(*_stepped(fits, rates), Style(BLUE, 2.0))
    return [chart]
