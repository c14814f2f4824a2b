"""Simulated records of a well beside another pump, and of one that is pumped when its logger goes in."""

import numpy as np
import pytest

from pipeline.values import Flag
from tests.pipeline.detection.test_field_cases import drawn_down, search
from tests.pipeline.timeline.records import DAY, HOUR

TIME = np.arange(0, 3 * DAY, 60.0)
OWN_S = 1e-5  # r²S/4T, in the pumped well


def drawdown(spans, delay, share=1.0):
    return share * sum(
        drawn_down(TIME, on * HOUR + 10, delay) - drawn_down(TIME, off * HOUR + 10, delay)
        for on, off in spans
    )


def sure(head):
    return [test for test in search(TIME, head)[1] if not test.possible]


def hours(tests):
    return [(test.direction, round(test.start / HOUR, 1), round(test.stop / HOUR, 1)) for test in tests]


@pytest.mark.parametrize("delay", [20, 150, 1000])
@pytest.mark.parametrize(
    "cycles",
    [
        [(3, 9), (29, 39), (55, 60)],  # it stops after the well's own pump does
        [(3, 9), (22, 28), (31, 34), (55, 60)],  # it starts before
        [(-5, 4), (12, 18), (24.5, 30), (45, 52)],  # the record opens on it
    ],
)
def test_a_neighbours_cycles_are_no_tests_and_no_steps(cycles, delay):
    tests = search(TIME, 12 - drawdown([(25, 36)], OWN_S) - drawdown(cycles, delay))[1]
    (own,) = (test for test in tests if not test.possible)
    assert hours([own]) == [("fall", 25, 36)]
    assert own.steps == ()


def test_a_neighbours_cycle_is_still_offered_and_named_in_the_test_that_it_disturbs():
    offered, own = search(TIME, 12 - drawdown([(25, 36)], OWN_S) - drawdown([(3, 9), (28, 33)], 60))[1]
    assert offered.possible and "as a neighbour's would be" in offered.evidence
    assert "taken for a neighbour's pump" in own.evidence


def test_a_small_run_of_the_wells_own_pump_is_a_test():
    head = 12 - drawdown([(25, 36)], OWN_S) - drawdown([(3, 9)], OWN_S, 0.15)
    assert hours(sure(head)) == [("fall", 3, 9), ("fall", 25, 36)]


@pytest.mark.parametrize("turning_s", [10, 120, 300])
def test_a_valve_that_is_turned_slowly_is_a_step(turning_s):
    turned = [drawdown([(30 + late / HOUR, 36)], OWN_S, 0.3) for late in np.linspace(0, turning_s, 20)]
    (test,) = sure(12 - drawdown([(25, 36)], OWN_S) - np.mean(turned, axis=0))
    assert [time for time, _ in test.steps] == pytest.approx([30 * HOUR], abs=120)


@pytest.mark.parametrize("running_h", [0.3, 3, 8])
def test_the_rests_of_a_pump_that_was_already_running_are_not_injection(running_h):
    cycles = [(on - running_h, on - running_h + 10) for on in (0, 24, 48)]
    tests = sure(12 - drawdown(cycles, OWN_S))
    assert hours(tests[1:]) == [("fall", pytest.approx(on), pytest.approx(off)) for on, off in cycles[1:]]
    assert tests[0].direction == "fall" and tests[0].static is None


def test_a_logger_hung_in_a_sinking_level_came_from_the_air():
    head = 9 - drawdown([(-0.2, 15)], 300) - drawdown([(33, 48)], OWN_S)
    head[:6] = 0
    after, tests = search(TIME, head)
    assert (after.flag[:6] == Flag.AIR).all()
    assert hours([test for test in tests if not test.possible])[-1] == ("fall", 33, 48)
