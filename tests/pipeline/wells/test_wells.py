from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy.special import exp1

from pipeline.settings.model import WellSettings
from pipeline.values import Analysis, Event
from pipeline.wells import specific_capacities, summarise
from pipeline.wells.repeats import check_repeats
from solvers.problem import Aquifer, Problem, Response, Well
from solvers.result import Parameter, Result

DAY = 86400.0


def analysis(day, kind="slug", transmissivity=1e-4, direction="rise", size=0.5, static=10.0, capacity=None):
    start = day * DAY
    event = Event(
        f"e{day}",
        "W",
        kind,
        direction,
        True,
        start,
        start + 60,
        (start, start + 60),
        "",
        static=static,
        size=size,
    )
    result = Result("theis", "confined", {"transmissivity": Parameter(transmissivity)}, selected=True)
    capacities = ((1800.0, capacity * 1.1), (3600.0, capacity)) if capacity else ()
    return Analysis(event, "fitted", "", (result,), specific_capacity=capacities)


def health(capacities, statics=None, **settings):
    statics = statics or [10.0] * len(capacities)
    events = [
        analysis(40 * n, "pumping", capacity=capacity, static=static, size=3.0)
        for n, (capacity, static) in enumerate(zip(capacities, statics, strict=True))
    ]
    return summarise(WellSettings(**settings), events).health


def test_specific_capacity_follows_theis_within_the_first_rate():
    time = np.arange(10.0, 20000.0, 10.0)

    def per_rate(t):
        return exp1(0.1**2 * 1e-4 / (4e-3 * t)) / (4e-3 * np.pi)

    response = Response(Well(), 0.0, time, 0.01 * per_rate(time))
    problem = Problem("pumping", "fall", Well(), Aquifer(), (response,), ((0.0, 0.01), (5000.0, 0.02)))
    found = dict(specific_capacities(problem))
    assert max(found) == 3600
    assert found[3600] == pytest.approx(1 / per_rate(3600), rel=1e-3)


def test_the_odd_one_out_is_sent_to_review_and_left_out_of_the_mean():
    tests = [analysis(n, transmissivity=t) for n, t in enumerate([1e-4, 1.21e-4, 5e-4, 1.1e-4])]
    checked = check_repeats(tests)
    summary = summarise(WellSettings(), checked)
    assert [a.selected.verdict for a in checked] == ["accept", "accept", "review", "accept"]
    assert (summary.accepted, summary.transmissivity) == (3, pytest.approx(1.1e-4))
    assert summary.spread == pytest.approx(1.1)


def test_two_that_disagree_both_need_review_unless_a_season_lies_between():
    for day, verdict in ((1, "review"), (200, "accept")):
        checked = check_repeats([analysis(0), analysis(day, transmissivity=3e-4)])
        assert [a.selected.verdict for a in checked] == [verdict] * 2


def test_an_extrapolated_transmissivity_counts_only_where_none_was_measured():
    parameters = {"transmissivity": Parameter(3e-4, status="extrapolated")}
    short = replace(analysis(0), results=(Result("kgs", "confined", parameters, selected=True),))
    assert summarise(WellSettings(), [short]).transmissivity == pytest.approx(3e-4)
    both = summarise(WellSettings(), [short, analysis(9, "pumping", 1e-3)])
    assert both.transmissivity == pytest.approx(1e-3)


def test_one_tests_conductivity_is_never_held_against_anothers_transmissivity():
    # With no thickness given, a slug has K and T by its screen's length, and a pumping test has T alone.
    def slug(day, **values):
        parameters = {name: Parameter(value) for name, value in values.items()}
        return replace(analysis(day), results=(Result("hvorslev", "confined", parameters, selected=True),))

    pumped = analysis(9, "pumping", 1.1e-4)
    summary = summarise(WellSettings(), [slug(0, transmissivity=1e-4, conductivity=1e-5), pumped])
    assert summary.repeats == "2 accepted tests lie within a factor of 1.10 of each other."
    assert summary.spread == pytest.approx(1.1 ** np.sqrt(0.5))
    # A point piezometer's slug has K alone.
    summary = summarise(WellSettings(), [slug(0, conductivity=1e-5), pumped])
    assert (summary.accepted, summary.spread, summary.repeats) == (2, None, "")


@pytest.mark.parametrize(
    ("values", "directions", "sizes", "words"),
    [
        ([1, 1.3, 1, 1.3], ["rise", "fall"] * 2, [0.5] * 4, "Slugs in give 0.77"),
        ([1.3, 1, 1.1, 1.2], ["rise"] * 4, [0.2, 0.8, 0.6, 0.4], "falls with the slug's size"),
        ([1, 1.1, 1.2, 1.3], ["rise"] * 4, [0.5] * 4, "rises from test to test"),
        ([1, 1.02, 0.99, 1], ["rise", "fall"] * 2, [0.5] * 4, "No dependence"),
    ],
)
def test_dependence_on_direction_size_and_order(values, directions, sizes, words):
    rows = enumerate(zip(values, directions, sizes, strict=True))
    tests = [analysis(n, "slug", value * 1e-4, direction, size) for n, (value, direction, size) in rows]
    assert words in summarise(WellSettings(), tests).repeats


FADING = [4e-3, 4e-3, 3.9e-3, 3.1e-3, 2.9e-3, 2.7e-3]
SINKING = [10.0, 10.0, 9.9, 8.0, 7.5, 7.0]


def test_a_sustained_decline_at_a_steady_level_is_clogging_with_options_for_the_material():
    found = health(FADING, aquifer={"material": "sandstone"})
    methods = [method for method, _ in found.options]
    assert (found.status, found.elapsed) == ("clogging", 3600)
    assert "Dynamiting" in methods and "Surging" not in methods


def test_one_poor_event_is_no_decline():
    assert health([4e-3] * 5 + [2e-3]).status == "steady"
    assert health([4e-3, 2e-3]).status == "too few tests"


def test_a_falling_level_is_told_from_clogging():
    assert (
        health(FADING, SINKING, aquifer={"type": "unconfined", "thickness": "10 m"}).status == "falling level"
    )
    assert health([4e-3] * 6, SINKING).status == "falling level"
    # A confined aquifer is as thick as ever, so its level cannot explain the loss.
    assert health(FADING, SINKING, aquifer={"type": "confined"}).status == "clogging"


def test_the_reason_claims_no_more_than_was_seen():
    halved_twice = health([4e-3, 4e-3, 4e-3, 2e-3, 3.5e-3, 2e-3], SINKING)
    assert halved_twice.status == "falling level"
    assert "sound" not in halved_twice.reason
    for statics in (SINKING[::-1], [None] * 6):
        assert "steady" not in health(FADING, statics).reason


@pytest.mark.parametrize(
    ("after", "status"),
    [([2e-3], "too few tests"), ([2e-3] * 3, "clogging"), ([2e-3] * 3 + [4e-3] * 3, "steady")],
)
def test_a_development_that_loses_capacity_is_not_steady_until_it_comes_back(after, status):
    assert health([4e-3] * 3 + after, developed=[datetime(1970, 4, 10)]).status == status


def test_the_gain_from_a_development():
    found = health([*FADING, 3.8e-3, 3.74e-3], developed=[datetime(1970, 8, 1)])
    assert found.status == "improved"
    assert found.gains[0][1] == pytest.approx(3.77 / 2.9 - 1)
