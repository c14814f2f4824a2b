import numpy as np
import pytest
from scipy import optimize, signal

import solvers
from solvers.fit import checks, search
from solvers.fit.least_squares import CannotFit, Unknown, fit_curves
from solvers.fit.points import reduce, spikes
from solvers.problem import Response, Well

TRUTH = {"transmissivity": 2e-3, "storativity": 3e-4}
UNKNOWNS = [Unknown("transmissivity", "m2/s", 1e-2, 1e-9, 1), Unknown("storativity", "", 1e-3, 1e-9, 1)]
TIME = np.geomspace(60, 86400, 50)


def theis(time, values=TRUTH):
    return solvers.theis(time, rate=0.003, distance=30, **{name: values[name] for name in TRUTH})


def fit(time, change, unknowns=UNKNOWNS, fixed=None, **doubts):
    points = reduce(Response(Well(), 30, time, change, **doubts))
    return fit_curves(lambda values: [theis(points.time, values)], [points], unknowns, fixed)


def noisy(seed=0):
    return theis(TIME) + np.random.default_rng(seed).normal(0, 0.005, TIME.size)


def test_a_short_table_gets_the_ordinary_least_squares_answer():
    def residuals(x):
        return theis(TIME, dict(zip(TRUTH, np.exp(x), strict=True))) - noisy()

    expected = np.exp(optimize.least_squares(residuals, [-6, -8], xtol=1e-12).x)
    assert list(fit(TIME, noisy()).values.values()) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("stated", [True, False])
def test_intervals_hold_on_correlated_noise(stated):
    """Textbook standard errors on these 1,440 rows would hold the truth about one time in five."""
    time, keep, held = np.arange(60, 86401.0, 60), np.exp(-60 / 7200), 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        wander = signal.lfilter([0.01 * np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=2 * time.size))
        change = theis(time) + wander[time.size :] + rng.normal(0, 0.002, time.size)
        found = fit(time, change, noise=0.002, wander=0.01 * stated).parameters["transmissivity"]
        held += found.low < 2e-3 < found.high
        assert found.high / found.low < 1.3
    assert held >= 34


def test_a_fixed_parameter_is_held_and_an_impossible_one_refused():
    found = fit(TIME, noisy(), fixed={"storativity": 1e-3, "skin": 4}).parameters
    assert (found["storativity"].value, found["storativity"].status) == (1e-3, "fixed")
    assert found["transmissivity"].value < 1.9e-3
    assert fit(TIME, noisy(), fixed=TRUTH).rmse == pytest.approx(0.005, rel=0.2)
    with pytest.raises(CannotFit, match="must be positive"):
        fit(TIME, noisy(), fixed={"storativity": -1})


def test_a_parameter_with_no_effect_is_poorly_determined_and_harms_no_other():
    found = fit(TIME, noisy(), [*UNKNOWNS, Unknown("idle", "", 1, 1e-3, 1e3)]).parameters
    assert found["idle"].status == "poorly determined"
    assert found["transmissivity"].low == pytest.approx(
        fit(TIME, noisy()).parameters["transmissivity"].low, rel=1e-3
    )


def test_a_bound_stops_the_search_and_is_reported():
    found = fit(TIME, noisy(), [Unknown("transmissivity", "m2/s", 1e-2, 3e-3, 1), UNKNOWNS[1]])
    assert found.values["transmissivity"] == pytest.approx(3e-3)
    assert found.values["storativity"] == pytest.approx(
        fit(TIME, noisy(), fixed={"transmissivity": 3e-3}).values["storativity"], rel=0.02
    )
    assert (checks.within_bounds(found).passed, checks.within_bounds(found).on_failure) == (False, "reject")


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(search, "MAX_STEPS", 1)
    far = [Unknown("transmissivity", "m2/s", 1e-8, 1e-9, 1), Unknown("storativity", "", 1e-9, 1e-9, 1)]
    assert not checks.converged(fit(TIME, noisy(), far)).passed


def test_too_few_readings_cannot_be_fitted():
    with pytest.raises(CannotFit, match="too few"):
        fit(TIME[:2], noisy()[:2])


def test_a_missing_process_fails_the_pattern_check_and_noise_does_not():
    leaky = solvers.hantush_jacob(TIME, rate=0.003, distance=30, leakage_factor=150, **TRUTH)
    assert not checks.misfit_pattern(fit(TIME, leaky)).passed
    assert all(check.passed for check in checks.fit_checks(fit(TIME, noisy())))


def test_a_derived_quantity_carries_the_interval():
    found = fit(TIME, noisy())
    doubled, own = found.derive(lambda values: 2 * values["storativity"]), found.parameters["storativity"]
    assert (doubled.low, doubled.high) == pytest.approx((2 * own.low, 2 * own.high), rel=1e-4)


@pytest.mark.parametrize("readings", [10_000, 1_000_000])
def test_binning_keeps_every_reading_and_restarts_at_each_change(readings):
    time = np.linspace(0, 86400, readings + 1)[1:]
    points = reduce(Response(Well(), 0, time, 3 * time), changes=(0, 40000))
    assert 60 < len(points) < 130
    assert points.count.sum() == readings
    assert points.observed == pytest.approx(3 * points.time)
    assert points.lag[points.stage == 1].min() < 10
    assert points.count[points.stage == 0].sum() == np.sum(time <= 40000)


def test_readings_about_a_change_are_left_out_and_no_others():
    time = np.arange(5, 5000.0, 10)
    points = reduce(Response(Well(), 0, time, time), changes=(0, 2000), guard=30)
    assert points.count.sum() == len(time) - 9


def test_a_spike_on_a_steep_curve_is_found_alone():
    change = theis(TIME)
    change[7] -= 0.03
    assert np.flatnonzero(spikes(reduce(Response(Well(), 30, TIME, change, noise=0.001)))).tolist() == [7]
