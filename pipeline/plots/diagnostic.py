"""A pumping test's diagnostic plot: drawdown and its derivative, on log axes."""

from dataclasses import replace

import numpy as np

from pipeline.plots.chart import Axis, Chart
from pipeline.plots.fits import Fits, model_line, smooth
from pipeline.plots.style import FIT, GREY, PALE, VERMILION, Style
from solvers.derivative import bourdet_derivative
from solvers.pumping.evidence.regimes import Derivative, derivatives, first_stage
from solvers.result import Curve

DERIVATIVES = 3  # wells; more would tangle
DECADES = 3.5  # of drawdown; below that a log axis shows only noise
_MODELLED = replace(FIT, width=1.2, dashes=(6.0, 3.0))
_RADIAL = Style(GREY, 1.4, (1.5, 3.0))
_PLATEAU = Style(PALE, 7.0)
_DOUBT = Style(PALE, 1.0)


def diagnostic_charts(fits: Fits, steady: float, stop: float) -> list[Chart]:
    """With a result, the very derivative that its reason speaks of. The first rate ends at `steady`."""
    measured: dict[str, Derivative] = {}
    if fits.selected:
        steady = first_stage(fits.problem)[0]
        measured = {own.well: own for own in derivatives(fits.problem, fits.selected.curves)}
    curves = [early for curve in fits.curves if len((early := until(curve, steady)).time) >= 3]
    curves = sorted((c for c in curves if c.observed.max() > 0), key=lambda curve: -curve.observed.max())
    if not curves:
        return []
    title = "Diagnostic plot" + (", first rate" if steady < stop else "")
    if len(curves) > DERIVATIVES:
        curves = _near_and_far(curves, fits)
        title += f", {len(curves)} of {len(fits.curves)} wells"
    y = fits.change_axis("log")
    chart = Chart(title, fits.time_axis("log"), replace(y, label=y.label.replace(" (", " and derivative (")))
    shown = [measured[curve.well] for curve in curves if curve.well in measured]
    for derivative in shown:
        _add_evidence(chart, derivative)
    for curve in curves:
        style = fits.points(curve.well)
        chart.add(curve.time, curve.observed, replace(style, size=6.0))
        solid = replace(style, size=4.5, filled=True, colour=VERMILION if len(curves) == 1 else style.colour)
        if own := measured.get(curve.well):
            chart.add(own.time, own.slope, solid, "Derivative (solid), ±2σ")
        else:
            chart.add(
                curve.time,
                bourdet_derivative(curve.time, curve.observed),
                solid,
                "Derivative (solid)" * (not shown),
            )
        chart.add(*model_line(fits, curve), fits.line, framed=False)
    for derivative in shown:
        chart.add(
            *smooth(derivative.time, derivative.modelled), _MODELLED, "Model's derivative", framed=False
        )
    if fits.selected and (transmissivity := fits.selected.value("transmissivity")):
        radial = first_stage(fits.problem)[1] / (4 * np.pi * transmissivity)
        ends = min(curve.time[0] for curve in curves), max(curve.time[-1] for curve in curves)
        chart.add(ends, [radial, radial], _RADIAL, "Radial flow at this T")
    chart.y = floored(chart.y, chart)
    return [chart]


def _add_evidence(chart: Chart, derivative: Derivative) -> None:
    """The plateaus, and a bar through each slope."""
    for plateau in derivative.plateaus:
        level = derivative.during(plateau.start, plateau.end)[0]
        chart.add([plateau.start, plateau.end], [level, level], _PLATEAU, "Plateau", framed=False)
    high = derivative.slope + 2 * derivative.doubt
    low = np.maximum(derivative.slope - 2 * derivative.doubt, high / 10**DECADES)  # a log axis has no zero
    bars = np.column_stack([low, high, np.full(len(low), np.nan)]).ravel()
    chart.add(np.repeat(derivative.time, 3), bars, _DOUBT, framed=False)


def _near_and_far(curves: list[Curve], fits: Fits) -> list[Curve]:
    """Any well that the result's reason names, and then wells from near to far, in colours that differ."""
    reason = fits.selected.reason if fits.selected else ""
    chosen = {fits.points(curve.well).colour: curve for curve in curves if f" in {curve.well} " in reason}
    for share in range(DERIVATIVES):
        group = curves[share * len(curves) // DERIVATIVES :]
        curve = next((c for c in group if fits.points(c.well).colour not in chosen), group[0])
        chosen.setdefault(fits.points(curve.well).colour, curve)
    return list(chosen.values())[:DERIVATIVES]


def until(curve: Curve, end: float) -> Curve:
    keep = (curve.time > 0) & (curve.time <= end)
    return replace(curve, time=curve.time[keep], observed=curve.observed[keep], modelled=curve.modelled[keep])


def floored(axis: Axis, chart: Chart) -> Axis:
    values = np.concatenate([series.y for series in chart.series if series.framed])
    floor = float(np.fmax.reduce(values)) / 10**DECADES
    return replace(axis, low=floor) if ((values > 0) & (values < floor)).any() else axis
