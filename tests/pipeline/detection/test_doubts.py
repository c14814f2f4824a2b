"""What is only offered, what is plainly a step, and what a person's word changes."""

import numpy as np
import pytest

from pipeline.detection import scan
from pipeline.values import Flag
from tests.pipeline.detection.test_field_cases import (
    MINUTES,
    OFF,
    ON,
    SECONDS,
    noisy,
    pumped,
    search,
    since,
    slug,
)
from tests.pipeline.timeline.records import DAY, HOUR, timeline_of


def test_a_slug_given_up_at_once_is_offered_and_left_in_the_head():
    head = noisy(5 + slug(SECONDS, 1000.5, 0.6, 2500), 0.0005)
    after, (offered,) = scan(timeline_of(SECONDS, head))
    assert (offered.kind, offered.direction, offered.possible) == ("slug", "rise", True)
    assert "Against it: little of its recovery was logged" in offered.evidence
    np.testing.assert_array_equal(after.head, head)


def test_the_evidence_names_what_the_test_was_weighed_against():
    (test,) = search(SECONDS, 5 + slug(SECONDS, 300.5, 0.5))[1]
    assert test.evidence.endswith("A slug explains this far better than a moved logger or the weather.")


@pytest.mark.parametrize(("span", "steps"), [((290.0, 900.0), 0), ((400.0, 900.0), 1)])
def test_a_step_stays_in_the_head_where_a_person_saw_a_test(span, steps):
    head = noisy(5 + 0.21 * np.clip((SECONDS - 300) / 4, 0, 1))
    after, _ = scan(timeline_of(SECONDS, head), vouched=[span])
    assert len(after.steps) == steps
    assert after.flag.any() == bool(steps)
    assert after.head[-50:].mean() == pytest.approx(5 if steps else 5.21, abs=0.003)


def test_a_persons_span_frees_a_slug_too_brief_to_find():
    head = noisy(np.full(len(MINUTES), 5.0))
    head[200] += 0.4
    assert scan(timeline_of(MINUTES, head))[0].flag[200] == Flag.SPIKE
    assert not scan(timeline_of(MINUTES, head), vouched=[(MINUTES[195], MINUTES[205])])[0].flag.any()


def test_a_download_within_a_persons_span_is_still_air():
    out = (MINUTES > 4 * HOUR) & (MINUTES < 4 * HOUR + 400)
    after, _ = scan(timeline_of(MINUTES, noisy(pumped(MINUTES) * ~out)), vouched=[(ON, OFF)])
    assert (after.flag == Flag.AIR).tolist() == out.tolist()


def test_a_slug_that_leaves_the_sensor_dry():
    head = np.maximum(0.6 - 0.9 * (SECONDS > 300) * 0.5 ** (since(SECONDS, 300) / 90), 0)
    after, (test,) = search(SECONDS, head)
    assert (test.kind, test.direction, test.start, test.possible) == ("slug", "fall", 300.5, False)
    assert set(after.flag[head == 0]) == {Flag.AIR}
    assert not after.flag[head > 0.04].any()


def test_a_record_that_opens_mid_swing():
    time = np.arange(0, 60, 0.2)
    (test,) = search(time, 0.45 - 0.3 * np.exp(-(time + 0.3) / 6) * np.cos((time + 0.3) * 0.7))[1]
    assert (test.kind, test.direction, test.start, test.possible) == ("slug", "fall", 0, False)
    assert test.static == pytest.approx(0.45, abs=0.005)


def test_a_long_table_that_is_largest_at_once_is_a_slug():
    time = np.concatenate([np.arange(0, 15, 0.25), np.geomspace(16, 1e5, 200)])
    (test,) = search(time, 15 * np.exp(-time / 4e4), dated=False, sense="displacement")[1]
    assert (test.kind, test.direction, test.start) == ("slug", "rise", 0)


def test_dated_hand_readings():
    time = np.concatenate(
        [[0], 3000 + np.geomspace(300, 2 * DAY, 30), 3000 + 2 * DAY + np.geomspace(900, DAY, 15)]
    )
    (test,) = search(time, pumped(time, 3000, 3000 + 2 * DAY, 200) - 9, sense="drawdown")[1]
    assert (test.kind, test.static, test.possible) == ("pumping", 0, False)
    assert (test.start, test.stop) == pytest.approx((3000, 3000 + 2 * DAY), abs=900)


def test_a_pump_that_rests_only_at_night():
    time = np.arange(0, 6 * DAY, 300.0)
    starts = DAY * np.arange(0.5, 5) + 100
    tests = search(time, 9 + sum(pumped(time, on, on + 21 * HOUR) - 9 for on in starts))[1]
    assert [test.start for test in tests if not test.possible] == pytest.approx(starts, abs=300)


def test_a_neighbours_cycle_is_no_test_and_no_part_of_one():
    time = np.arange(0, 3 * DAY, 60.0)
    felt = sum(0.2 * (pumped(time, on, on + 4 * HOUR, 150) - 9) for on in (3 * HOUR, 23 * HOUR, 55 * HOUR))
    tests = search(time, pumped(time, 25 * HOUR + 10, 36 * HOUR + 10) + felt)[1]
    (own,) = (test for test in tests if not test.possible)
    assert (own.start, own.stop) == pytest.approx((25 * HOUR, 36 * HOUR), abs=60)
    assert own.steps == ()
