"""Whatever a site file says, linking reports it or gives events that can be cut."""

import random

import numpy as np
import pytest

from tests.pipeline.events.sites import Field, at, entry, place, rates
from tests.pipeline.timeline.records import HOUR, T0, clock, download, slugs, theis, weather

ROUNDS = 40
STEPS = [(T0 + hour * HOUR, rate) for hour, rate in ((1, 0.002), (2, 0.004), (3, 0), (5, 0.002), (6, 0))]


@pytest.fixture(scope="module")
def field():
    time, elapsed = clock(0, 8 * HOUR, 30), np.geomspace(1, 8 * HOUR, 30)
    field = Field().log("PW", time, 9 - theis(time, STEPS), air=weather(time))
    field.log("OW", time[100:], 9 - theis(time[100:], STEPS, 20)).log(
        "ONE", time[200:201], 3.0, detections=()
    )
    field.log("MW", time, 3 + slugs(time, [(T0 + HOUR, 1), (T0 + 2 * HOUR, -1)], 300))
    field.log("TABLE", elapsed, -np.log1p(elapsed), dated=False, sense="drawdown")
    field.meters["q"] = download("q", time[:400:40], [0, 0, 2, 2, 3, 0, 0, 1, 1, 1], quantity="flow").record
    return field


def any_entry(pick, events):
    event = pick.choice(events)
    well = pick.choice([event.well, event.well, "OW", "ONE", "NO_LOGGER"])
    times = sorted(pick.choice(range(-1, 10)) * HOUR + pick.choice([0, 0, 40, -700]) for _ in range(3))
    moment = (lambda t: f'"{t} s"') if well == "TABLE" else at
    words = {
        "event": f'"{event.event_id}"',
        "kind": f'"{pick.choice(["slug", "bailer", "pumping"])}"',
        "direction": f'"{pick.choice(["rise", "fall"])}"',
        **{key: moment(time) for key, time in zip(("start", "stop", "end"), times, strict=True)},
        "rates": rates(*((time, pick.choice([0, 1, 3, -1])) for time in times)),
        "cycles": f'[[{moment(times[0])}, "1 L"], [{moment(times[1])}, "2 L"]]',
        "rate": '"1 L/s"',
        "flow_meter": '"q"',
        "volume": '"1 L"',
        "displacement": '"1 m"',
        "static": '"3 m"',
        "exact": "true",
        "not_a_test": "true",
        "model": '"theis"',
    }
    likely = ("event", "kind", "start")
    return entry(well, **{k: v for k, v in words.items() if pick.random() < (0.5 if k in likely else 0.15)})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_entries_at_random(field, seed):
    pick = random.Random(seed)
    wells = place("PW", 0, 'pump_rate = "2 L/s"') + place("OW", 20) + place("ONE", 9) + place("NO_LOGGER", 50)
    plain = field.link(wells)[0]
    for _ in range(ROUNDS):
        text = wells + "".join(any_entry(pick, plain) for _ in range(3))
        events, _ = field.link(text)
        assert len({event.event_id for event in events}) == len(events), text
        for k, event in enumerate(events):
            times = [time for time, _ in event.rates] or [impulse.time for impulse in event.impulses]
            assert 0 in times and times == sorted(set(times)), text
            assert event.span[0] < event.start <= event.end < np.inf, text
            assert event.stop is None or event.stop > event.start, text
            if event not in plain:
                for response in field.cut(text, k)[0].responses:
                    doubts = response.noise, response.static_doubt, response.trend_doubt, response.wander
                    assert np.isfinite([*response.change, *doubts]).all(), text
