"""The simulator's forward solutions against published tables and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import exp1

from pipeline.samples.hydraulics import GRAVITY, Ground, pumping_curve, ringing_curve, slug_curve, time_to

LINE = Ground(transmissivity=1e-3, storativity=1e-4, thickness=10, casing_radius=1e-4, screen_radius=1e-3)
TIME = np.geomspace(30, 1e6, 12)


def well_function(ground, distance, time):
    return 4 * np.pi * ground.transmissivity * pumping_curve(ground, distance)(time)


def u(distance, time=TIME, storativity=LINE.storativity):
    return distance**2 * storativity / (4 * LINE.transmissivity * time)


def test_slug_matches_table_1_of_cooper_et_al():
    well = Ground(1e-4, 1e-3, 10, 0.1, 0.1)
    time = np.array([0.01, 0.1, 1, 10]) * 0.1**2 / 1e-4
    assert slug_curve(well)(time) == pytest.approx([0.9853, 0.9183, 0.5729, 0.04821], abs=1e-3)


def test_a_thin_well_follows_theis():
    assert well_function(LINE, 20, TIME) == pytest.approx(exp1(u(20)), rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_boundary_is_an_image_well(sign):
    wanted = exp1(u(20)) + sign * exp1(u(np.hypot(300, 20)))
    assert well_function(replace(LINE, image=(300, sign)), 20, TIME) == pytest.approx(wanted, rel=1e-3)


def test_leakage_follows_the_integral_of_hantush_and_jacob():
    wanted = [quad(lambda y: np.exp(-y - 0.1**2 / (4 * y)) / y, low, 50)[0] for low in u(20)]
    assert well_function(replace(LINE, leakage_factor=200), 20, TIME) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("change", [{"specific_yield": 0.1}, {"matrix": (0.1, 1e3)}])
def test_delayed_storage_ends_on_the_theis_curve_of_all_the_storage(change):
    late = np.array([1e8])
    ground = replace(LINE, **change)
    assert well_function(ground, 20, late) == pytest.approx(exp1(u(20, late, 0.1001)), rel=1e-3)


def test_a_short_screen_far_from_any_boundary_has_the_shape_factor_of_hvorslev():
    ground = Ground(20e-5, 1e-9, 20, 0.025, 0.05, screen=(9, 2), fixed_water_table=True)
    lag = 0.025**2 * np.log(2 / 0.05) / (2 * 1e-5 * 2)
    # An even flux along the screen takes a few per cent off the logarithm of Hvorslev's ellipsoid.
    assert time_to(slug_curve(ground), np.exp(-1)) == pytest.approx(lag, rel=0.1)


def test_ringing_is_a_pendulum_without_friction_and_a_plain_slug_without_inertia():
    time = np.linspace(0.1, 30, 50)
    free = ringing_curve(Ground(1e3, 1e-4, 10, 0.025, 0.025), 20)(time)
    assert free == pytest.approx(np.cos(np.sqrt(GRAVITY / 20) * time), abs=1e-3)
    slow = Ground(1e-4, 1e-4, 10, 0.025, 0.025)
    assert ringing_curve(slow, 0.01)(time) == pytest.approx(slug_curve(slow)(time), abs=2e-3)
