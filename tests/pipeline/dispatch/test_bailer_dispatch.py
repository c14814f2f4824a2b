"""Bailer tests, logged whole or read by hand in the recovery."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.dispatch.bailer import dispatch_bailer
from pipeline.samples.hydraulics import slug_curve, superpose
from solvers.bailer import skibitzke
from solvers.problem import Aquifer, Impulse, Problem, Response, Well
from tests.solvers.slug.records import CONFINED, GROUND, WELL, bailing, covers, failed, row, selected

T, AREA = GROUND.transmissivity, GROUND.casing_area
TIMES = [0.0, 50.3, 121.7, 170.2, 260.9]
SIZES = [1.0, 0.8, 1.0, 0.9, 0.75]
NOTED = tuple(Impulse(time, volume=size * AREA) for time, size in zip(TIMES, SIZES, strict=True))


def dipped(time, well=WELL):
    """Exact hand readings in the recovery, with the cycles from the notebook."""
    level = superpose(slug_curve(GROUND), list(zip(TIMES, SIZES, strict=True)))(time)
    return Problem("bailer", "fall", well, CONFINED, (Response(well, 0, time, level),), impulses=NOTED)


@pytest.mark.parametrize("volume", [None, AREA])
def test_unequal_cycles_are_superposed(volume):
    results = dispatch_bailer(bailing(TIMES, SIZES, volume=volume))
    result = selected(results)
    assert (result.model, result.verdict) == ("bailer_superposition", "accept")
    assert result.value("transmissivity") == pytest.approx(T, rel=0.04)
    assert covers(result, T)
    assert result.value("volume") == pytest.approx(sum(SIZES) * AREA, rel=0.02)
    assert row(results, "skibitzke").reason.startswith("Passed over")


def test_a_long_series():
    result = selected(dispatch_bailer(bailing(list(60.0 * np.arange(70)), [1.0] * 70, end=6000)))
    assert result.verdict == "accept"
    assert result.value("transmissivity") == pytest.approx(T, rel=0.06)
    assert result.value("cycles") == 70


def test_late_dips_give_the_same_by_both_methods():
    results = dispatch_bailer(dipped(np.linspace(2000, 12000, 12)))
    assert row(results, "skibitzke").verdict == "accept"
    for result in results:
        assert result.value("transmissivity") == pytest.approx(T, rel=0.05)


def test_early_dips_are_too_early_for_skibitzke():
    results = dispatch_bailer(dipped(np.linspace(270, 450, 12)))
    assert "late_time" in failed(row(results, "skibitzke"))
    assert selected(results).value("transmissivity") == pytest.approx(T, rel=0.05)


def test_one_dip_and_no_dimensions_still_give_a_value_to_review():
    results = dispatch_bailer(dipped(np.array([8000.0]), Well("BW1")))
    assert row(results, "bailer_superposition").needs == ("casing_radius",)
    assert selected(results).verdict == "review"
    assert selected(results).value("transmissivity") == pytest.approx(T, rel=0.03)


def test_skibitzke_at_a_distance_gives_storativity():
    time = np.geomspace(2000, 1e5, 20)
    cycles = {"cycle_times": TIMES, "volumes": np.array(SIZES) * AREA}
    level = skibitzke(time, transmissivity=T, storativity=1e-3, distance=25, **cycles)
    problem = replace(dipped(time), responses=(Response(Well("OW1"), 25, time, level),), model="skibitzke")
    result = selected(dispatch_bailer(problem))
    assert (result.value("transmissivity"), result.value("storativity")) == pytest.approx((T, 1e-3), rel=0.01)


def test_a_missed_cycle_is_not_accepted():
    problem = bailing(TIMES, SIZES)
    assert selected(dispatch_bailer(replace(problem, impulses=problem.impulses[:-1]))).verdict != "accept"


def test_a_volume_that_the_steps_do_not_bear_out_asks_for_review():
    result = selected(dispatch_bailer(bailing(TIMES, SIZES, volume=3 * AREA)))
    assert "displacement_against_volume" in failed(result)


def test_bailing_a_thin_aquifer_down_asks_for_review():
    result = selected(dispatch_bailer(replace(bailing(TIMES, SIZES), aquifer=Aquifer("unconfined", 3))))
    assert "drawdown_against_thickness" in failed(result)


def test_unknown_cycles_or_volumes_are_named():
    problem = dipped(np.linspace(2000, 12000, 12))
    assert {r.needs for r in dispatch_bailer(replace(problem, impulses=()))} == {("cycles",)}
    assert {r.needs for r in dispatch_bailer(replace(problem, impulses=(Impulse(0),)))} == {
        ("bailer_volume",)
    }
