import numpy as np
import pytest

from pipeline.values import SignOff
from tests.pipeline.events.sites import Field, at, entry
from tests.pipeline.timeline.records import DAY, HOUR, T0, clock, slugs, theis

PUMP = '[wells.PW]\npump_rate = "2 L/s"\n'
SLUG, CYCLE = '"MW-slug-20250601T001501"', '"PW-pumping-20250602T020100"'


def cycles(days):
    return [
        (T0 + k * DAY + hour * HOUR + 20, rate) for k in range(days) for hour, rate in ((2, 0.002), (7, 0))
    ]


def site(days=3):
    fast, slow = clock(0, HOUR, 1), clock(0, days * DAY)
    impulses = [(T0 + 600.4, 0.5), (T0 + 900.4, -0.5), (T0 + 1200.4, 0.5)]
    return (
        Field().log("MW", fast, 3 + slugs(fast, impulses, 80)).log("PW", slow, 10 - theis(slow, cycles(days)))
    )


@pytest.fixture(scope="module")
def field():
    return site()


def changed(field, text):
    before, after = field.events(PUMP), field.events(PUMP + text)
    assert [event.event_id for event in after] == [event.event_id for event in before]
    return [new for old, new in zip(before, after, strict=True) if repr(old) != repr(new)]


@pytest.mark.parametrize(
    ("words", "read", "value"),
    [
        ({"start": at(899)}, lambda e: (e.start - T0, e.time_doubt, e.impulses[-1].time), (899, 0, 0)),
        ({"end": at(1000)}, lambda e: e.end - T0, 1000),
        ({"static": '"3.01 m"'}, lambda e: (e.static, e.review.static), (3.01, 3.01)),
        ({"window": '["10 s", "2 min"]'}, lambda e: e.review.window, (10, 120)),
        ({"model": '"hvorslev"'}, lambda e: e.review.model, "hvorslev"),
        ({"fixed": "{storativity = 1e-3}"}, lambda e: e.review.fixed, {"storativity": 1e-3}),
        ({"fixed": '{transmissivity = "86.4 m2/d"}'}, lambda e: e.review.fixed, {"transmissivity": 1e-3}),
        ({"fixed": '{leakage_factor = "1000 ft"}'}, lambda e: e.review.fixed, {"leakage_factor": 304.8}),
        ({"displacement": '"0.4 m"'}, lambda e: e.displacement, 0.4),
        ({"volume": '"1 L"'}, lambda e: e.impulses[-1].volume, 0.001),
        ({"kind": '"bailer"'}, lambda e: e.kind, "bailer"),
    ],
)
def test_each_word_changes_its_test_alone_and_is_recorded(field, words, read, value):
    (event,) = changed(field, entry("MW", event=SLUG, **words))
    assert read(event) == pytest.approx(value)
    assert len(event.review.overruled) == 1


def test_a_comment_and_a_sign_off_overrule_nothing(field):
    words = {"comment": '"Good"', "signed_by": '"AB"', "signed_on": "2025-07-01", "signed_result": '"abc"'}
    (event,) = changed(field, entry("MW", event=SLUG, **words))
    assert (event.comment, event.sign_off, event.review.overruled) == (
        "Good",
        SignOff("AB", "2025-07-01", "abc"),
        (),
    )


def test_a_rough_time_points_at_a_test_without_moving_it(field):
    (event,) = changed(field, entry("MW", start=at(930), model='"kgs"'))
    assert event.start - T0 == pytest.approx(900.4, abs=1)


def test_a_reviewer_sets_the_boundaries(field):
    (event,) = changed(field, entry("PW", event=CYCLE, boundaries='"none"'))
    assert (event.review.boundaries, event.review.overruled) == ("none", ("Boundaries set to none.",))


def test_a_moved_pump_off_bears_on_later_cycles_only(field):
    moved, later = changed(field, entry("PW", event=CYCLE, stop=at(DAY + 7 * HOUR)))
    assert moved.stop == T0 + DAY + 7 * HOUR == moved.start + moved.rates[-1][0]
    assert later.start + later.rates[-3][0] == moved.stop


def test_what_is_no_test_disappears(field):
    before = field.events(PUMP)
    after = field.events(PUMP + entry("MW", event=SLUG, not_a_test="true"))
    assert after == (before[0], *before[2:])
    after = field.events(PUMP + entry("MW", start=at(0), end=at(1000), not_a_test="true"))
    assert after == before[2:]


def test_pumping_that_is_no_test_is_of_unknown_rate_to_the_next(field):
    last = field.events(PUMP + entry("PW", event=CYCLE, not_a_test="true"))[-1]
    assert [rate for _, rate in last.rates] == pytest.approx([0.002, 0, np.nan, 0, 0.002, 0], nan_ok=True)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ({"event": '"MW-slug-20250601T011501"', "model": '"kgs"'}, "the nearest is MW-slug-20250601T001501"),
        ({"start": at(DAY), "not_a_test": "true"}, "matches no test"),
        ({"model": '"kgs"'}, "add `event` or `start`"),
        ({"event": SLUG, "fixed": '{transmissivity = "3 m"}'}, "fixed transmissivity cannot be read"),
        ({"event": SLUG, "fixed": '{storativity = "nan"}'}, "fixed storativity cannot be read"),
        ({"event": SLUG, "end": at(100)}, "before it starts"),
    ],
)
def test_an_entry_that_cannot_be_applied_is_reported(field, words, said):
    events, (attention,) = field.link(PUMP + entry("MW", **words))
    assert events == field.events(PUMP)
    assert attention.topic == "entry" and said in attention.reason


def test_earlier_tests_that_have_not_recovered_come_at_negative_times(field):
    _, slug, _, first, _, third = field.events(PUMP)
    assert [(round(i.time), round(i.displacement, 1)) for i in slug.impulses] == [(-300, -0.5), (0, 0.5)]
    assert len(first.rates) == 2
    assert [time / HOUR for time, _ in third.rates] == pytest.approx([-48, -43, -24, -19, 0, 5], abs=0.02)


def test_later_data_leaves_past_events_as_they_were():
    field = site(5)
    whole = field.events(PUMP)
    field.redetect("PW", lambda found: found[:3])
    assert field.events(PUMP) == whole[:-2]
    assert all(event.span[1] == event.end for event in whole)
