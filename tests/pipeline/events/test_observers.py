import time as timer

import numpy as np
import pytest

from pipeline.values import Detection
from tests.pipeline.events.sites import Field, entry, failed, place, rates
from tests.pipeline.timeline.records import DAY, HOUR, T0, clock, slugs, theis

TIME = clock(0, DAY)
STEPS = [(T0 + 6 * HOUR + 20, 0.004), (T0 + 12 * HOUR + 20, 0)]
RATE = 'pump_rate = "4 L/s"'


def pair(other):
    return Field().log("PW", TIME, 10 - theis(TIME, STEPS)).log("OW", TIME, 10 - other)


@pytest.mark.parametrize("distance", [3, 30, 300])
@pytest.mark.parametrize("declared", [RATE, ""])
def test_a_response_belongs_to_the_pumped_wells_test(distance, declared):
    (event,) = pair(theis(TIME, STEPS, distance)).events(place("PW", 0, declared) + place("OW", distance))
    assert (event.well, event.observers) == ("PW", ("OW",))


def test_without_coordinates_it_is_still_no_test_and_the_keys_are_named():
    (event,), (attention,) = pair(theis(TIME, STEPS, 30)).link(place("PW", 0))
    assert event.well == "PW"
    assert attention.topic == "needs_input" and "add `x` and `y` to [wells.OW]." in attention.reason


@pytest.mark.parametrize(
    ("steps", "text"),
    [
        ([(t, q / 4) for t, q in STEPS], place("PW", 0, RATE) + place("OW", 5000)),
        ([(t, q / 2) for t, q in STEPS], f"[wells.PW]\n{RATE}\n[wells.OW]\n{RATE}\n"),
        ([(T0 + 7 * HOUR, 0.002), (T0 + 9 * HOUR, 0)], ""),
        ([(T0 + 9 * HOUR, 0.002), (T0 + 14 * HOUR, 0)], place("PW", 0, RATE) + place("OW", 800)),
    ],
)
def test_distant_and_merely_simultaneous_tests_stay_their_own(steps, text):
    events = pair(theis(TIME, steps)).events(text)
    assert [(event.well, event.observers) for event in events] == [("OW", ()), ("PW", ())]


def test_neighbours_pumped_together_are_sent_for_review():
    events = pair(theis(TIME, STEPS)).events(place("PW", 0, RATE) + place("OW", 50, RATE))
    assert [failed(event.checks) for event in events] == [["other_pumping"]] * 2


def test_an_entry_makes_a_response_a_test_of_its_own():
    text = place("PW", 0) + place("OW", 600) + entry("OW", rate='"1 L/s"')
    assert len(pair(theis(TIME, STEPS) / 5).events(text)) == 2


@pytest.mark.parametrize(("late", "fails"), [(90, []), (HOUR, ["notebook_times"])])
def test_a_pumped_well_without_a_logger_takes_the_notebooks_times(late, fails):
    field = Field().log("OW", TIME, 10 - theis(TIME, STEPS, 20))
    text = (
        place("PW", 0)
        + place("OW", 20)
        + entry("PW", rates=rates((6 * HOUR + late, 4), (12 * HOUR + late, 0)))
    )
    (event,) = field.events(text)
    assert (event.well, event.start - T0, event.observers) == ("PW", 6 * HOUR + late, ("OW",))
    assert failed(event.checks) == fails
    assert event.end == TIME[-1]


def test_without_a_notebook_it_takes_the_observers_and_says_so():
    field = Field().log("OW", TIME, 10 - theis(TIME, STEPS, 20))
    (event,) = field.events(place("PW", 0, RATE) + place("OW", 20))
    assert (event.well, event.observers, failed(event.checks)) == ("PW", ("OW",), ["pump_times"])
    assert event.rates[0] == pytest.approx((0, 0.004))


def test_a_slug_is_felt_next_door_but_two_crews_make_two_tests():
    time = clock(0, HOUR, 1)
    slug = slugs(time, [(T0 + 600.5, 1.0)], 100)
    text = place("A", 0) + place("B", 4)
    (event,) = Field().log("A", time, 3 + slug).log("B", time, 3 + 0.2 * slug).events(text)
    assert event.observers == ("B",)
    events = Field().log("A", time, 3 + slug).log("B", time, 3 + 0.9 * slug).events(text)
    assert [event.observers for event in events] == [(), ()]


def test_a_hundred_wells_and_a_thousand_tests_link_quickly_without_loading():
    field, rng, text = Field(), np.random.default_rng(0), ""
    for k in range(100):
        starts = T0 + 3 * DAY * np.arange(1, 11) + rng.uniform(0, DAY, 10)
        found = [
            Detection("pumping", "fall", t, t + 1, t + DAY, 10, 2, 0.001, 5, "", t + HOUR) for t in starts
        ]
        field.log(f"W{k}", np.array([T0, T0 + 40 * DAY]), 10.0, detections=found)
        text += place(f"W{k}", 40 * k, RATE)
    began = timer.process_time()
    events = field.events(text)
    assert timer.process_time() - began < 5
    assert (len({event.event_id for event in events}), field.loads) == (1000, 0)
