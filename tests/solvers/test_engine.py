import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from solvers.derivative import bourdet_derivative
from solvers.engine.bessel import scaled_bessel
from solvers.engine.kernels import interval_of, partial_penetration, radial
from solvers.engine.laplace import grid_for, superpose
from solvers.engine.schedule import schedule_of
from solvers.engine.water_table import water_table_roots

TIME = np.geomspace(0.3, 3e6, 60)
PAIRS = {
    "decay": (lambda p: 1 / (p + 1e-3), lambda t: np.exp(-1e-3 * t)),
    "diffusion": (lambda p: np.exp(-10 * np.sqrt(p)) / p, lambda t: special.erfc(5 / np.sqrt(t))),
    "logarithm": (lambda p: -np.log(p) / p, lambda t: np.log(t) + np.euler_gamma),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_each_inversion_gives_the_known_function(pair):
    transform, exact = PAIRS[pair]
    size = np.abs(exact(TIME)).max()
    assert_allclose(superpose(transform, TIME, [0], [1]), exact(TIME), atol=3e-5 * size)
    assert_allclose(superpose(transform, TIME, [0], [1], real=True), exact(TIME), atol=1e-3 * size)


def test_nothing_moves_before_the_start_and_a_missing_time_stays_missing():
    time, transform = [-5, 0, np.nan, 100], PAIRS["decay"][0]
    assert_allclose(superpose(transform, time, [0], [1]), [0, 0, np.nan, np.exp(-0.1)], rtol=1e-5)


def test_the_superposition_matrix_sums_delayed_responses():
    transform, exact = PAIRS["diffusion"]
    time, grid = np.linspace(5, 2000, 400), grid_for(1, 2000)
    found = grid.superposition(time, [0, 502], [2, -2]) @ grid.invert(transform(grid.p))
    assert_allclose(found, 2 * exact(time) - 2 * exact(np.maximum(time - 502, 1e-9)), atol=5e-5)


@pytest.mark.parametrize("z", [1e-8 + 1e-8j, 0.3 - 2j, 40 + 90j, 2e6 + 1e6j, 1e12 + 1e12j])
@pytest.mark.parametrize("order", [0, 1])
def test_scaled_bessel_functions_hold_for_any_argument(order, z):
    exact = complex(mpmath.besselk(order, z) * mpmath.exp(z))
    assert scaled_bessel(order, np.array([z]))[0] == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("fixed_top", [False, True])
@pytest.mark.parametrize(("distance", "observed"), [(0.05, (0.3, 0.35)), (2.0, (0.6, 0.6))])
def test_the_gathered_series_equals_the_series_summed_term_by_term(distance, observed, fixed_top):
    k = np.pi * (np.arange(100_000) + 0.5 * fixed_top)

    def mean(top, bottom):  # by depth below the top, which the kernel does not use
        wave, integral = (np.sin, lambda x: -np.cos(x)) if fixed_top else (np.cos, np.sin)
        if top == bottom:
            return wave(k * top)
        return np.divide(
            integral(k * bottom) - integral(k * top), k * (bottom - top), out=k * 0 + 1, where=k > 0
        )

    q2 = np.array([1e-6, 1e-2, 10.0])
    terms = radial(np.sqrt(q2[:, None] + 0.5 * (k / 40) ** 2), 1e-3, 0.05, distance)
    exact = terms @ (np.where(k > 0, 2, 1) * mean(0.3, 0.35) * mean(*observed))
    found = partial_penetration(q2, 1e-3, 40, 0.5, 0.05, distance, (0.3, 0.35), observed, fixed_top=fixed_top)
    assert_allclose(found, exact, rtol=1e-3, atol=1e-5 * exact.max())


def test_a_screen_is_cut_to_the_aquifer():
    assert interval_of(-2, 7, 10) == (0, 0.5)
    assert interval_of(8, 7, 10) == (0.8, 1)
    assert interval_of(3, None, 10) == (0, 1)


def test_water_table_roots_solve_their_equation_one_to_a_branch():
    gamma = np.geomspace(1e-12, 1e12, 49)
    roots = water_table_roots(gamma, 30)
    assert_allclose(roots, np.pi * np.arange(30) + np.arctan(gamma[:, None] / roots), rtol=1e-14)
    assert (np.diff(roots) > np.pi / 2 - 1e-9).all()


def test_the_derivative_of_radial_flow_is_level_and_that_of_storage_rises():
    time = np.r_[0, np.geomspace(1, 1e4, 200)]
    level = bourdet_derivative(time, 0.3 * np.log(np.maximum(time, 1)))
    assert np.isnan(level[[0, 1, -1]]).all()
    assert_allclose(level[10:-10], 0.3)
    assert_allclose(bourdet_derivative(time, time)[10:-10], time[10:-10], rtol=0.02)


def test_a_flow_meter_is_thinned_without_losing_water_or_the_stop():
    time = np.arange(0, 50_000.0, 5)
    rate = np.where(time < 30_005, 0.01 + 1e-4 * np.sin(time), 0)
    schedule = schedule_of(list(zip(time, rate, strict=True)))
    assert len(schedule.time) < 400
    assert schedule.stop == 30_005
    assert schedule.time[list(schedule.main)].tolist() == [0, 30_005]
    assert schedule.volume(50_000) == pytest.approx(5 * rate.sum(), rel=1e-9)
