"""Tests as crews really run them: each is found, and stays found when its record is made worse."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.detection import matches, timeline_of
from pipeline.detection import scan
from pipeline.samples.habits import HABITS, logged_well

# One test each, with readings enough to lose half of them.
STURDY = ("coarse_sensor", "dipped", "drains_its_filter_pack", "soft_start", "purged", "no_recovery")
records = st.builds(logged_well, st.sampled_from(STURDY), st.integers(0, 1000))
some_records = settings(max_examples=20, deadline=None, derandomize=True)


def sure_tests(well):
    return [test for test in scan(timeline_of(well))[1] if not test.possible]


def assert_all_found(well, slacks=3):
    tests = sure_tests(well)
    assert len(tests) == len(well.tests)
    assert all(matches(known, test, slacks) for known, test in zip(well.tests, tests, strict=True))


@pytest.mark.parametrize("habit", HABITS)
def test_finds_each_test_and_nothing_else(habit):
    assert_all_found(logged_well(habit, 2))


@pytest.mark.parametrize("habit", ["snagged", "pneumatic", "gravel", "turbulent", "tripped", "karst_storms"])
def test_the_waters_own_moves_stay_in_the_head(habit):
    before = timeline_of(logged_well(habit, 2))
    np.testing.assert_array_equal(scan(before)[0].head, before.head)


@pytest.mark.slow
@some_records
@given(records, st.integers(0, 1))
def test_a_found_test_survives_thinning(well, dropped):
    well.kept[dropped::2] = False
    assert_all_found(well, slacks=6)


@pytest.mark.slow
@some_records
@given(records, st.floats(0.001, 0.004))
def test_a_found_test_survives_noise(well, noise):
    well.noise = np.hypot(well.noise, noise)
    assert_all_found(well)


@pytest.mark.slow
@some_records
@given(records, st.floats(4, 20), st.floats(1.5, 3))
@example(logged_well("coarse_sensor", 899), 13, 3)  # a break too short to count as a gap
def test_a_found_test_survives_a_gap(well, readings, longer):
    age = (well.time - well.tests[0].start) / well.interval
    well.kept &= (age < readings) | (age > longer * readings)
    assert_all_found(well)


@pytest.mark.slow
@some_records
@given(records, st.lists(st.floats(6, 100), min_size=1, max_size=3))
def test_a_found_test_survives_knocks(well, readings):
    for count in readings:
        well.knock(well.tests[0].start + count * well.interval, 0.02)
    assert_all_found(well)
