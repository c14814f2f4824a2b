"""A test's sheet: the selected fit and its residuals, then each method on its customary axes."""

from collections.abc import Sequence

from pipeline.display import (
    in_order,
    kind_of_test,
    parameter_name,
    parameter_symbol,
    parameter_text,
    quantity,
)
from pipeline.plots.bailer import bailer_charts
from pipeline.plots.chart import Row, Sheet, in_rows
from pipeline.plots.fits import Fits, fits_of, result_title
from pipeline.plots.pumping import pumping_charts
from pipeline.plots.slug import slug_charts
from pipeline.plots.style import BAND, FIT, READINGS, nth_points
from pipeline.settings.model import DisplayUnits
from solvers.problem import Problem
from solvers.result import Result

CHARTS = {"slug": slug_charts, "bailer": bailer_charts, "pumping": pumping_charts}


def analysis_sheet(problem: Problem, results: Sequence[Result], title: str, units: DisplayUnits) -> Sheet:
    """With nothing fitted, the data alone. The verdict is left off: later tests can change it."""
    fits = fits_of(problem, results, units)
    kind = kind_of_test(problem.kind, problem.direction)
    if not fits.curves:
        return Sheet(title, [[f"{kind}: no usable readings."]], [])
    main, residuals, others = CHARTS[problem.kind](fits)
    rows = [Row([main], 490 if residuals else 400, strip=residuals), *in_rows(others, 2, 350)]
    key = [(curve.well, nth_points(index)) for index, curve in enumerate(fits.curves)]
    if any(series.style == READINGS for series in main.series):
        key.append(("Every reading", READINGS))
    if fits.selected is None:
        return Sheet(title, [[f"{kind}: not fitted. The readings alone are shown."]], rows, key)
    method = [f"{kind}. Method: {result_title(fits.selected)}. 95% intervals are in brackets."]
    key += [("Selected fit", FIT), *{c.band_label: BAND for c in (main, *others) if c.band_label}.items()]
    return Sheet(title, [method, _parameters(fits, fits.selected)], rows, key)


def _parameters(fits: Fits, result: Result) -> list[str]:
    phrases = []
    for name, parameter in in_order(result.parameters):
        value, interval, unit = parameter_text(name, parameter, fits.units)
        remark: str = "" if parameter.status in ("fitted", "derived") else parameter.status
        if not remark or name in (
            "transmissivity",
            "conductivity",
        ):  # the verdict may speak of their interval
            remark = ", ".join(filter(None, [interval, remark]))
        label = parameter_symbol(name) or parameter_name(name).lower()
        phrases.append(f"{label} = {value} {unit}".rstrip() + (f" ({remark})" if remark else ""))
    if result.rmse is not None:
        phrases.append(f"RMS residual = {quantity(result.rmse, fits.units.length, 'm', 2)}")
    return phrases
