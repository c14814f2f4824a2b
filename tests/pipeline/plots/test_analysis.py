"""Test sheets, on the simulator's curves as the real methods fit them."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from PIL import Image

from pipeline.dispatch import dispatch
from pipeline.display import duration
from pipeline.plots import draw_test
from pipeline.plots.analysis import CHARTS
from pipeline.plots.drawing import png_of
from pipeline.plots.fits import fits_of, model_line, smooth
from pipeline.plots.slug import TYPE_CURVE
from pipeline.plots.wells import NAMED_WELLS, Estimate, well_charts, wells_sheet
from pipeline.samples.hydraulics import Ground, pumping_curve, ringing_curve, slug_curve, superpose
from pipeline.settings.model import DisplayUnits
from solvers.methods import METHODS
from solvers.problem import Aquifer, Impulse, Problem, Response, Well

UNITS = DisplayUnits()
T, RATE, STOP, NOISE = 1e-3, 0.005, 36000.0, 5e-4
GROUND = Ground(T, 1e-4, 10.0, 0.05, 0.05)
WELL = Well("W", 0.05, 0.05, 0.0, 10.0, 20.0)
AQUIFER = Aquifer("confined", 10.0)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:pipeline.plots")


def seen(curve, time, well=WELL, distance=0.0):
    noise = np.random.default_rng(int(distance)).normal(0, NOISE, len(time))
    return Response(well, distance, time, curve(time) + noise, NOISE)


def slug(curve, time):
    responses = (seen(lambda t: 0.5 * curve(t), time),)
    return Problem("slug", "rise", WELL, AQUIFER, responses, impulses=(Impulse(0.0, 0.5),), displacement=0.5)


def pumping(rates, distances, ground=GROUND, well=WELL, loss=0.0):
    time = np.arange(10.0, 2 * STOP, 10)
    starts, flows = np.array(rates).T
    steps = list(zip(starts, np.diff(flows, prepend=0), strict=True))
    lost = loss * flows[np.searchsorted(starts, time) - 1] ** 2
    responses = tuple(
        seen(superpose(pumping_curve(ground, r), steps), time, Well(f"OW{r:g}"), r)
        if r
        else seen(lambda t: superpose(pumping_curve(ground), steps)(t) + lost, time, well)
        for r in distances
    )
    return Problem("pumping", "fall", well, AQUIFER, responses, tuple(rates))


def bailing():
    cycles, volume = [0.0, 30.0, 60.0], 0.002
    drop = volume / GROUND.casing_area
    curve = superpose(slug_curve(replace(GROUND, transmissivity=T / 10)), [(t, drop) for t in cycles])
    impulses = tuple(Impulse(t, drop, volume) for t in cycles)
    return Problem("bailer", "fall", WELL, AQUIFER, (seen(curve, np.arange(0.5, 1500)),), impulses=impulses)


ON_OFF = [(0.0, RATE), (STOP, 0.0)]
PROBLEMS = {
    "slug": lambda: slug(slug_curve(GROUND), np.arange(0.125, 60, 0.125)),
    "ringing": lambda: slug(
        ringing_curve(replace(GROUND, transmissivity=0.02), 25), np.arange(0.125, 60, 0.125)
    ),
    "bailer": bailing,
    "pumping": lambda: pumping(ON_OFF, [0, 20, 60]),
    "steps": lambda: pumping([(0.0, 0.002), (12000.0, 0.004), (24000.0, 0.006), (STOP, 0.0)], [0], loss=5e4),
    "dug": lambda: pumping(
        ON_OFF, [0], Ground(T, 1e-2, 10.0, 1.5, 1.5), replace(WELL, casing_radius=1.5, screen_radius=1.5)
    ),
    "twenty": lambda: replace(pumping([(0.0, RATE)], range(10, 210, 10)), model="theis"),
}


@cache
def fitted(name):
    problem = PROBLEMS[name]()
    return problem, dispatch(problem)


def charts(name, results=None):
    problem, own = fitted(name)
    main, residuals, others = CHARTS[problem.kind](
        fits_of(problem, own if results is None else results, UNITS)
    )
    return {chart.title or "residuals": chart for chart in (main, residuals, *others) if chart}


def titled(name, start):
    (chart,) = (chart for title, chart in charts(name).items() if title.startswith(start))
    return chart


def labelled(chart, start):
    return [series for series in chart.series if series.label.startswith(start)]


def points(chart):
    return [series for series in chart.series if series.style.marker and series.framed]


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_kind_of_test_has_a_sheet_that_fits_a_page(name):
    problem, results = fitted(name)
    us = DisplayUnits(length="ft", transmissivity="gpd/ft", conductivity="cm/s", rate="gpm")
    sheets = [draw_test(problem, results, name, units) for units in (UNITS, UNITS, us)]
    assert sheets[0] == sheets[1] != sheets[2]
    assert 600 < Image.open(io.BytesIO(sheets[0])).height < 1900


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_any_method_may_be_the_selected_one(name):
    problem, results = fitted(name)
    for model in (result.model for result in results if result.parameters):
        chosen = [replace(result, selected=result.model == model) for result in results]
        assert any(len(series.x) for series in charts(name, chosen)["residuals"].series), model
        assert draw_test(problem, chosen, model, UNITS).startswith(b"\x89PNG")


@pytest.mark.parametrize("readings", [0, 1, 2, 5, 500])
@pytest.mark.parametrize("name", ["slug", "bailer", "pumping"])
def test_the_data_alone_when_nothing_was_fitted(name, readings):
    problem, _ = fitted(name)
    short = tuple(replace(r, time=r.time[:readings], change=r.change[:readings]) for r in problem.responses)
    rates = tuple((time, rate and np.nan) for time, rate in problem.rates)
    bare = replace(problem, well=Well("W"), responses=short, rates=rates)
    height = Image.open(io.BytesIO(draw_test(bare, [], name, UNITS))).height
    assert (height > 400) == (readings > 0)


def test_a_slug_lies_on_its_own_type_curve():
    chart = titled("slug", "Response and type curves")
    (data,) = points(chart)
    curves = [series for series in chart.series if series.style == TYPE_CURVE]
    misses = [np.abs(np.interp(data.x, curve.x, curve.y) - data.y).max() for curve in curves]
    assert (chart.x.scale, chart.y.scale) == ("log", "linear")
    assert np.argmin(misses) == 3  # alpha is 1e-4
    assert min(misses) < 0.02


def test_straight_lines_show_their_windows():
    chart = titled("slug", "Straight-line")
    (data,) = points(chart)
    assert chart.y.scale == "log"
    assert labelled(chart, "Hvorslev") and labelled(chart, "Bouwer")
    assert len(chart.bands) == 2
    assert all(0.1 < head < 0.35 for head in np.interp(np.ravel(chart.bands), data.x, data.y))


@pytest.mark.parametrize("results", [None, ()])
def test_an_oscillation_is_shown_on_linear_axes_with_its_troughs(results):
    chart = charts("ringing", results)["Response"]
    assert (chart.x.scale, chart.y.scale) == ("linear", "linear")
    assert chart.y.low < points(chart)[0].y.min() < -0.2


@pytest.mark.parametrize(
    ("name", "model", "title"),
    [("slug", "ferris_knowles", "Late recovery"), ("bailer", "skibitzke", "Skibitzke's plot")],
)
def test_late_time_lines_run_through_the_origin(name, model, title):
    problem, _ = fitted(name)
    (line,) = (
        series
        for series in charts(name, dispatch(replace(problem, model=model)))[title].series
        if series.label
    )
    assert line.y / line.x == pytest.approx(line.y[0] / line.x[0], rel=0.02)


def test_the_derivative_levels_out_at_the_radial_flow_value():
    chart = titled("pumping", "Diagnostic")
    slopes = [series for start in ("Derivative", "Model's", "Radial") for series in labelled(chart, start)]
    assert len(slopes) == 7
    for slope in slopes:
        assert np.nanmedian(slope.y[slope.x > STOP / 5]) == pytest.approx(RATE / (4 * np.pi * T), rel=0.02)


def test_the_plateau_that_the_reason_speaks_of_is_on_the_diagnostic_plot():
    reason = next(result.reason for result in fitted("pumping")[1] if result.selected)
    bars = [
        f"level from {duration(bar.x[0], 2)} to {duration(bar.x[1], 2)}"
        for bar in labelled(titled("pumping", "Diagnostic"), "Plateau")
    ]
    assert any(bar in reason for bar in bars), reason


@pytest.mark.slow
def test_of_many_wells_the_diagnostic_plot_has_the_one_that_the_reason_names():
    problem, results = fitted("twenty")
    named = [replace(result, reason="The derivative in OW170 is level.") for result in results]
    drawdown = next(c.observed for c in fits_of(problem, named, UNITS).curves if c.well == "OW170")
    shown = points(charts("twenty", named)["Diagnostic plot, 3 of 20 wells"])
    assert any(np.array_equal(series.y, drawdown) for series in shown)


@pytest.mark.parametrize(("title", "label"), [("Semi-log", "Cooper-Jacob"), ("Recovery", "Theis recovery")])
def test_semi_log_lines_have_the_slope_that_gives_t(title, label):
    chart = titled("pumping", title)
    (line,) = labelled(chart, label)
    assert chart.x.scale == "log"
    assert np.polyfit(np.log(line.x), line.y, 1)[0] == pytest.approx(RATE / (4 * np.pi * T), rel=0.03)
    assert chart.bands == [(line.x.min(), line.x.max())]


@pytest.mark.slow
def test_distance_drawdown_holds_all_twenty_wells():
    wells = [series for series in points(titled("twenty", "Distance")) if not series.label]
    distance, drawdown = np.array([(series.x[0], series.y[0]) for series in wells]).T
    assert len({series.style for series in wells}) == 20
    assert np.polyfit(np.log(distance), drawdown, 1)[0] == pytest.approx(-RATE / (2 * np.pi * T), rel=0.03)


def test_the_step_chart_is_tilted_by_the_well_loss():
    chart = titled("steps", "Step test")
    (model,), (without,) = labelled(chart, "Step"), labelled(chart, "Without")
    assert (model.y - without.y) / model.x == pytest.approx(5e4, rel=0.1)


def test_a_dug_well_draws_on_storage_first_and_then_refills():
    chart = titled("dug", "Aquifer and well storage")
    (aquifer,), (storage,) = labelled(chart, "From the aquifer"), labelled(chart, "From well storage")
    assert storage.y[0] > 0.7 * RATE
    assert aquifer.y + storage.y == pytest.approx(np.where(storage.x < STOP, RATE, 0), abs=1e-9)
    assert (storage.y[storage.x > STOP] < 0).all()


def test_the_fitted_line_reaches_pump_off():
    problem, results = fitted("pumping")
    fits = fits_of(problem, results, UNITS)
    time, modelled = model_line(fits, fits.curves[0])
    assert time[np.argmax(modelled)] == pytest.approx(STOP)
    assert modelled.max() == pytest.approx(problem.responses[0].change.max(), rel=0.01)


def test_a_line_between_a_few_hand_readings_follows_the_solution_not_the_chords():
    solution, time = slug_curve(GROUND), np.array([0.5, 1, 2, 5, 10, 20, 60])
    between, line = smooth(time, solution(time))
    chords = np.interp(np.log(between), np.log(time), solution(time))
    assert np.abs(line - solution(between)).max() < 0.4 * np.abs(chords - solution(between)).max()
    assert np.interp(time, between, line) == pytest.approx(solution(time))


@pytest.mark.parametrize("name", ["pumping", "steps", "dug", "bailer", "ringing"])
def test_every_fitted_method_is_on_the_sheet(name):
    problem, results = fitted(name)
    main, _, others = CHARTS[problem.kind](fits_of(problem, results, UNITS))
    labels = {series.label for chart in (main, *others) for series in chart.series}
    for result in results:
        if result.parameters and not result.selected and result.model != "ferris_knowles":
            assert any(label.startswith(METHODS[result.model].title) for label in labels), result.model


def test_residuals_are_observed_less_modelled():
    _, results = fitted("slug")
    (curve,) = next(result for result in results if result.selected).curves
    (shown,) = charts("slug")["residuals"].series
    assert shown.y == pytest.approx(curve.observed - curve.modelled)


def test_wells_are_ranked_and_only_accepted_tests_make_the_mean():
    estimates = [
        Estimate("A", True, 1e-6, 1e-5),
        Estimate("A", True, 1e-4, 1e-3),
        Estimate("A", False, 1e-7, 1e-6),
        Estimate("B", True, 1e-3, 1e-2),
        Estimate("No thickness", True, None, 1.0),
    ]
    conductivity, _ = well_charts(estimates, UNITS)
    means = conductivity.series[-1]
    assert conductivity.y.names == ("B", "A", "No thickness")
    assert means.x[np.argsort(means.y)] == pytest.approx([1e-3, 1e-5, np.nan], nan_ok=True)


def test_a_network_of_wells_is_still_one_small_picture():
    estimates = [Estimate(f"MW{n}", True, 1e-7 * n, None) for n in range(1, 50 * NAMED_WELLS)]
    assert Image.open(io.BytesIO(png_of(wells_sheet(estimates, UNITS)))).height < 800
    assert wells_sheet([], UNITS) is None
