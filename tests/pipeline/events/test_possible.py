"""What may be a test, and the entries that confirm it, dismiss it or vouch for a stretch of the record."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from pipeline.events import vouched_spans
from pipeline.settings.model import Site
from tests.pipeline.events.sites import Field, at, entry
from tests.pipeline.timeline.records import T0

TIME = T0 + np.arange(0.0, 3600.0)
FIRST, SECOND = 1000.5, 1300.5


def two_slugs(second):
    """`second` says what the detector made of the later one: "possible", or nothing."""
    since = [TIME - T0 - start for start in (FIRST, SECOND)]
    field = Field().log("MW", TIME, sum(np.where(t > 0, 0.4 * np.exp(-abs(t) / 20), 0.0) for t in since))
    sure, other = field.scans["MW"].detections
    possible = (replace(other, possible=True),) if second == "possible" else ()
    field.scans["MW"] = replace(field.scans["MW"], detections=(sure,), possible=possible)
    return field


def starts(events):
    return pytest.approx([event.start - T0 for event in events], abs=1)


def test_a_possible_test_is_offered_with_the_entry_that_confirms_it():
    field = two_slugs("possible")
    events, (offer,) = field.link()
    (possible,) = field.possible["MW"]
    assert ([FIRST], offer.topic, offer.subject) == (starts(events), "possible", "MW")
    keys = re.findall(r"`((?:well|kind|start) = [^`]+)`", offer.reason)
    _, confirmed = field.events("\n".join(["[[tests]]", *keys]))
    assert (confirmed.start, confirmed.end, confirmed.size) == (possible.start, possible.end, possible.size)
    assert not field.possible


@pytest.mark.parametrize(
    "keys",
    [{"start": at(SECOND)}, {"start": at(SECOND - 1), "end": at(SECOND + 2)}, {"start": at(SECOND - 60)}],
)
def test_dismissing_it_leaves_the_test_beside_it(keys):
    field = two_slugs("possible")
    assert starts(field.events(entry("MW", not_a_test="true", **keys))) == [FIRST]
    assert not field.possible


def test_a_comment_confirms_nothing():
    events, attention = two_slugs("possible").link(entry("MW", start=at(SECOND), comment='"odd"'))
    assert (starts(events), [item.topic for item in attention]) == ([FIRST], ["possible"])


def test_a_test_that_an_entry_names_stays_a_test_when_the_detector_grows_unsure():
    events = two_slugs("possible").events(entry("MW", event='"MW-slug-20250601T002141"', comment='"good"'))
    assert starts(events) == [FIRST, SECOND]


@pytest.mark.parametrize("second", ["possible", None])
def test_a_marked_stretch_means_the_jump_inside_it(second):
    stretch = entry("MW", kind='"slug"', start=at(FIRST + 100), end=at(SECOND + 200))
    assert starts(two_slugs(second).events(stretch)) == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("keys", "spans"),
    [
        ({"kind": '"slug"', "start": at(1000)}, [(700, 1300)]),
        ({"start": at(1000), "stop": at(5000), "rate": '"5 L/s"', "exact": "true"}, [(1000, 5000)]),
        ({"event": '"x"', "start": at(1000), "end": at(1200)}, [(1000, 1200)]),
        ({"start": at(1000), "comment": '"odd"'}, []),
        ({"event": '"x"', "signed_by": '"A"', "signed_result": '"b"'}, []),
        ({"kind": '"slug"', "start": at(1000), "not_a_test": "true"}, []),
    ],
)
def test_the_spans_that_entries_vouch_for(keys, spans):
    site = Site.model_validate(tomllib.loads(entry("MW", **keys)))
    assert [(start - T0, end - T0) for start, end in vouched_spans(site, "MW")] == spans
    assert vouched_spans(site, "other") == ()
