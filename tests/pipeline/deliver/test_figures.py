import io

import matplotlib
import numpy as np
import pytest

from connectors.exports import ExportError
from pipeline.deliver.figures import plot_hydrograph, plot_result, plot_test
from solvers import METHODS, Well, fit_pumping, fit_slug, theis

TIME = np.geomspace(60, 6e4, 30)


def drawdown(time):
    return theis(time, distance=30.0, rate=0.01, transmissivity=2e-3, storativity=1e-4)


def heading(figure):
    return " ".join(text.get_text() for text in figure.texts)


def test_a_fit_from_arrays_is_an_ordinary_figure_in_the_units_asked_for():
    result = fit_pumping("theis", TIME, drawdown(TIME), rate=0.01, distance=30.0)
    before = dict(matplotlib.rcParams.copy())
    figure = plot_result(result, title="$W_1$", units={"length": "ft"})
    main = figure.axes[0]
    readings, fit = (line for line in main.lines if len(line.get_xdata()) >= len(TIME))
    assert (main.get_ylabel(), main.get_xscale()) == ("Drawdown (ft)", "log")
    assert readings.get_ydata() == pytest.approx(drawdown(TIME) / 0.3048)
    assert len(fit.get_xdata()) > 5 * len(TIME)
    assert fit.get_ydata() == pytest.approx(drawdown(60 * fit.get_xdata()) / 0.3048, rel=0.002)
    assert "T = 173 m²/d" in heading(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")  # as a notebook shows it
    main.axhline(1.0)
    figure.savefig(picture := io.BytesIO(), format="svg")
    assert b"$W_1$" in picture.getvalue()
    assert dict(matplotlib.rcParams.copy()) == before


def test_a_result_of_one_method_needs_its_problem():
    problem = fit_pumping("theis", TIME, drawdown(TIME), rate=0.01, distance=30.0).problem
    result = METHODS["cooper_jacob"].apply(problem)
    assert "Cooper-Jacob" in heading(plot_result(result, problem))
    with pytest.raises(ValueError, match="Give the Problem"):
        plot_result(result)


@pytest.mark.slow
def test_a_stored_test_under_its_own_method_or_a_rival(delivered):
    assert "Method: Theis." in heading(plot_test(str(delivered.store), "Pumped-pumping-0s"))
    assert "Method: Cooper-Jacob" in heading(
        plot_test(delivered.store, "Pumped-pumping-0s", model="cooper_jacob")
    )
    with pytest.raises(ExportError, match=r"Those that were: .*theis"):
        plot_test(delivered.store, "Pumped-pumping-0s", model="kgs")


@pytest.mark.slow
def test_a_stored_hydrograph(delivered):
    figure = plot_hydrograph(delivered.store, "OW1")
    (well,) = (row for row in delivered.rows("wells", "field") if row["well"] == "OW1")
    assert f"{well['readings']:,} readings" in heading(figure)
    assert "Test in another well" in [text.get_text() for text in figure.legends[0].texts]
    with pytest.raises(ExportError, match="OW1, Observation, PW1"):
        plot_hydrograph(delivered.store, "Pumped")


@pytest.mark.parametrize("model", ["cooper_bredehoeft_papadopulos", "hvorslev"])
def test_a_slug_fitted_to_arrays(model):
    time, well = np.arange(1.0, 120), Well("MW1", 0.05, 0.05, 0.0, 10.0)
    figure = plot_result(fit_slug(model, time, 0.5 * np.exp(-time / 25), well=well))
    assert f"Method: {METHODS[model].title}" in heading(figure)
    assert figure.axes[0].get_ylabel() == "Normalised head H/H₀"
