"""A bailing test's charts."""

import numpy as np

from pipeline.display import time_unit
from pipeline.plots.chart import Axis, Chart, length_axis, time_axis
from pipeline.plots.fits import Charts, Fits, add_wells, residuals, smooth, straight_line_chart, to_origin
from pipeline.plots.style import INK, Style, nth_line
from solvers.problem import Floats
from solvers.result import Result


def bailer_charts(fits: Fits) -> Charts:
    cycles = [impulse.time for impulse in fits.problem.impulses if impulse.time >= 0] or [0.0]
    main = Chart(
        "Bailer cycles and recovery", fits.time_axis(), fits.change_axis(downward=True), levels=[0.0]
    )
    add_wells(main, fits, fits.curves)
    main.hold([0.0], [0.0])
    pin = Style(INK, marker="v", size=7, filled=True)
    main.pins = [(time, pin, str(number)) for number, time in enumerate(cycles, 1)]
    others = [_last_recovery(fits, cycles[-1])]
    if result := fits.fitted.get("skibitzke"):
        others.append(_skibitzke(fits, result))
    return main, residuals(fits, main.x), others


def _last_recovery(fits: Fits, last: float) -> Chart:
    x = time_axis(fits.longest - last, "log", "Time since the last cycle")
    chart = Chart("Recovery", x, length_axis("Residual drawdown", fits.units, "log"))
    for curve in fits.curves:
        after = curve.time > last
        chart.add(curve.time[after] - last, curve.observed[after], fits.points(curve.well))
        chart.add(*smooth(curve.time[after] - last, curve.modelled[after]), fits.line, framed=False)
    for index, rival in enumerate(result for result in fits.fitted.values() if not result.selected):
        for curve in rival.curves:
            chart.add(
                *smooth(curve.time - last, curve.modelled), nth_line(index), fits.label(rival), framed=False
            )
    return chart


def _skibitzke(fits: Fits, result: Result) -> Chart:
    """Residual drawdown is a straight line through the origin in the sum of volume over time since."""
    cycles = fits.problem.impulses
    times = np.array([cycle.time for cycle in cycles] or [0.0])
    sizes = np.array([cycle.volume or cycle.displacement or 1.0 for cycle in cycles] or [1.0])
    window = result.curves[0].window
    # Early points lie far out along x, and would crowd the fitted ones into a corner.
    earliest = times[-1] + (max(window[0] - times[-1], 0.0) / 3 if window else 0.0)

    def summed(time: Floats) -> Floats:
        since = np.where(time > earliest, time, np.nan)[:, None] - times
        return (sizes / sizes.mean() / since).sum(axis=1)

    unit, seconds = time_unit(fits.longest)
    x = Axis(f"Σ (volume / mean volume) / time since cycle (1/{unit})", unit=1 / seconds, low=0.0)
    y = length_axis("Residual drawdown", fits.units)
    return to_origin(straight_line_chart(fits, result, "Skibitzke's plot", x, y, summed))
