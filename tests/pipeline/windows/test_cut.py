import numpy as np
import pytest

from pipeline.values import Flag
from pipeline.windows.regression import regress
from tests.pipeline.events.sites import Field, at, entry, failed, place, rates
from tests.pipeline.timeline.records import DAY, HOUR, T0, clock, slugs, theis, weather

TIME = clock(-2 * DAY, DAY)
STEPS = [(T0, 0.001), (T0 + 12 * HOUR, 0)]
DRAWDOWN = theis(TIME, STEPS)
NOTEBOOK = entry("PW", rates=rates((0, 1), (12 * HOUR, 0)), exact="true")


def error(response, truth=DRAWDOWN):
    return response.change - np.interp(T0 + response.time, TIME, truth)


def pumped(background, **more):
    return Field().log("PW", TIME, 10 + background - DRAWDOWN, detections=(), **more)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("trend", [0.0, -0.06 / DAY])
def test_weather_and_trend_are_estimated_and_removed(seed, trend):
    air = weather(TIME, seed)
    background = -0.45 * (air - np.interp(T0, TIME, air)) + trend * (TIME - T0)
    problem, (removed,), checks = pumped(background, air=air).cut(NOTEBOOK)
    assert removed.barometric_efficiency == pytest.approx(0.45, rel=0.03)
    assert (removed.trend or 0) * DAY == pytest.approx(trend * DAY, abs=0.002)
    assert removed.static == pytest.approx(10, abs=0.001)
    (response,) = problem.responses
    assert error(response).std() < 0.0015
    assert response.noise == pytest.approx(0.001, rel=0.15)
    assert not failed(checks)


def test_the_site_files_efficiency_is_used_as_given():
    air = weather(TIME)
    problem, (removed,), _ = pumped(-0.3 * air, air=air).cut(
        "[wells.PW]\nbarometric_efficiency = 0.3\n" + NOTEBOOK
    )
    assert removed.barometric_efficiency == 0.3
    assert error(problem.responses[0]).std() < 0.0015


def test_a_brief_drift_is_doubted_and_not_carried_forward():
    late = TIME > T0 - HOUR
    drift = 0.1 / DAY * np.minimum(TIME - T0, 0)
    problem, (removed,), _ = (
        Field().log("PW", TIME[late], (10 + drift - DRAWDOWN)[late], detections=()).cut(NOTEBOOK)
    )
    assert removed.trend is None
    assert problem.responses[0].trend_doubt > 0.04 / DAY


@pytest.mark.slow
@pytest.mark.parametrize("barometer", [True, False])
def test_the_doubts_cover_what_is_left_without_drowning_it(barometer):
    scores = []
    for seed in range(20):
        air, rng = weather(TIME, seed), np.random.default_rng(seed)
        wander = np.cumsum(rng.normal(0, 2e-4, TIME.size))
        (response,) = pumped(wander - 0.3 * air, air=air if barometer else np.nan).cut(NOTEBOOK)[0].responses
        doubt = np.sqrt(
            response.static_doubt**2 + response.wander**2 + (response.trend_doubt * response.time) ** 2
        )
        scores.append((error(response) / np.hypot(doubt, response.noise))[200::200])
    assert 0.4 < np.std(scores) < 1.3


def test_a_slip_before_the_test_is_no_trend():
    air = weather(TIME)
    _, (removed,), _ = pumped(0.2 * (TIME < T0 - 9 * HOUR) - 0.5 * air, air=air).cut(NOTEBOOK)
    assert removed.trend is None
    assert removed.barometric_efficiency == pytest.approx(0.5, rel=0.05)


def test_flagged_readings_are_dropped():
    spikes = np.arange(TIME.size) % 97 == 0
    (response,) = pumped(5.0 * spikes, flag=spikes * Flag.SPIKE).cut(NOTEBOOK)[0].responses
    assert np.abs(error(response)).max() < 0.006
    dry = (TIME > T0 + 4 * HOUR) & (TIME < T0 + 12 * HOUR)
    assert failed(pumped(0.0, flag=dry * Flag.AIR).cut(NOTEBOOK)[2]) == ["readings_kept"]


def test_long_tests_on_absolute_sensors_need_a_barometer_and_short_ones_do_not():
    assert failed(pumped(weather(TIME), sensor="absolute").cut(NOTEBOOK)[2]) == ["barometer"]
    bare = TIME > T0 + 6 * HOUR
    partly = pumped(
        0.0, sensor="absolute", barometer="B", flag=bare * Flag.NO_BAROMETER, air=np.where(bare, np.nan, 10)
    )
    problem, _, checks = partly.cut(NOTEBOOK)
    assert failed(checks) == ["barometer"] and problem.responses[0].time[-1] > 23 * HOUR
    time = clock(0, HOUR, 1)
    slug = Field().log("MW", time, weather(time) + 3 + slugs(time, [(T0 + 600.5, 0.5)]), sensor="absolute")
    assert [(check.name, check.passed) for check in slug.cut()[2]] == [("barometer", True)]


def test_observers_come_with_their_distance_and_silent_ones_are_left_out():
    field, truth = pumped(0.0), theis(TIME, STEPS, 400)
    field.log("FAR", TIME, 7 - truth, detections=()).log("DEAF", TIME, 7 - 0.3 * weather(TIME), detections=())
    problem, backgrounds, checks = field.cut(
        place("PW", 0) + place("FAR", 400) + place("DEAF", 20) + NOTEBOOK
    )
    assert [(r.well.name, r.distance) for r in problem.responses] == [("PW", 0), ("FAR", 400)]
    assert [b.static for b in backgrounds] == pytest.approx([10, 7], abs=0.001)
    assert np.abs(error(problem.responses[1], truth)).max() < 0.006
    assert any("DEAF showed no response" in check.meaning for check in checks)


def test_an_observer_without_a_place_says_which_keys_to_add():
    field = Field().log("OW", TIME, 7 - theis(TIME, STEPS, 20))
    problem, _, (check,) = field.cut("[wells.PW]\n" + NOTEBOOK)
    assert not problem.responses
    assert (check.name, check.passed) == ("observers_placed", False) and "`x` and `y`" in check.meaning


@pytest.mark.parametrize(
    ("sense", "sign"), [("drawdown", -1), ("drawdown", 1), ("displacement", 1), ("displacement", -1)]
)
def test_tables_pass_through_whole(sense, sign):
    time, values = np.array([0.0, 1, 5, 20, 90]), np.array([0.0, 0.31, 0.9, 0.52, 0.6])
    field = Field().log(
        "W", time, sign * values, dated=False, sense=sense, scatter=0, flag=[0, 0, 3, 0, 0], detections=()
    )
    (response,) = field.cut(entry("W", rates='[["0 s", "1 L/s"]]'))[0].responses
    assert (response.time.tolist(), response.change.tolist()) == (time.tolist(), values.tolist())
    assert response.noise == response.static_doubt == response.trend_doubt == response.wander == 0


def test_an_elapsed_table_of_levels_finds_its_static_from_the_notebook():
    time = np.arange(0.0, 60, 3)
    field = Field().log("W", time, 5 - 0.4 * np.exp(-time / 30), dated=False, scatter=0, detections=())
    text = entry("W", kind='"slug"', direction='"fall"', start='"0 s"')
    _, (removed,), checks = field.cut(text + 'displacement = "0.4 m"')
    assert (removed.static, failed(checks)) == (pytest.approx(5), [])
    assert failed(field.cut(text)[2]) == ["static_seen"]


def test_a_reviewers_word_reaches_the_problem():
    words = 'static = "10.05 m"\nwindow = ["1 min", "1 h"]\nmodel = "theis"\nfixed = {skin = 0}'
    problem, (removed,), _ = pumped(0.0).cut(NOTEBOOK + words)
    assert (removed.static, problem.window, problem.model, problem.fixed) == (
        10.05,
        (60, 3600),
        "theis",
        {"skin": 0},
    )
    assert error(problem.responses[0]).mean() == pytest.approx(0.05, abs=0.001)


def test_a_record_that_begins_mid_test_fails_a_check():
    late = TIME > T0 + HOUR
    field = Field().log("PW", TIME[late], (10 - DRAWDOWN)[late], detections=())
    assert failed(field.cut(NOTEBOOK)[2]) == ["static_seen"]


def test_a_record_that_opens_on_pumping_needs_a_persons_word():
    late = TIME > T0
    field = Field().log("PW", TIME[late], (10 - DRAWDOWN)[late])
    assert failed(field.cut()[2]) == ["static_seen"]
    assert not failed(field.cut(entry("PW", static='"10 m"'))[2])
    since = TIME >= T0
    assert not failed(Field().log("PW", TIME[since], (10 - DRAWDOWN)[since]).cut(NOTEBOOK)[2])
    assert not failed(Field().log("PW", TIME[since], -DRAWDOWN[since], sense="drawdown").cut()[2])


@pytest.mark.parametrize(("back", "fails"), [(0, []), (HOUR, ["static_seen"])])
def test_static_is_not_read_from_an_earlier_deployment(back, fails):
    rehung = T0 + back <= TIME
    logged = rehung | (TIME < T0 - DAY)
    head = 10 - DRAWDOWN + 0.15 * rehung
    field = Field().log("PW", TIME[logged], head[logged], second_file=rehung[logged], detections=())
    _, (removed,), checks = field.cut(NOTEBOOK)
    assert failed(checks) == fails
    assert removed.static == pytest.approx(10.15, abs=0.06 if fails else 0.004)


def test_an_observer_that_went_back_in_after_the_start_is_left_out():
    rehung = TIME > T0 + HOUR
    logged, head = rehung | (TIME < T0 - DAY), 7 - theis(TIME, STEPS, 20) + 0.15 * rehung
    field = pumped(0.0).log("OW", TIME[logged], head[logged], second_file=rehung[logged], detections=())
    problem, _, checks = field.cut(place("PW", 0) + place("OW", 20) + NOTEBOOK)
    assert [response.well.name for response in problem.responses] == ["PW"]
    assert any("OW has no readings before the start" in check.meaning for check in checks)


@pytest.mark.parametrize("gap", [(0.2, 0.3), (3, 3.5), (5, 8), (12.5, 13)])
@pytest.mark.parametrize("step", [0.0, -0.3, 0.3])
def test_a_step_between_two_downloads_of_a_test_fails_a_check(gap, step):
    rehung = T0 + gap[1] * HOUR < TIME
    logged = rehung | (T0 + gap[0] * HOUR > TIME)
    head = 10 - DRAWDOWN + step * rehung
    field = Field().log("PW", TIME[logged], head[logged], second_file=rehung[logged], detections=())
    assert failed(field.cut(NOTEBOOK)[2]) == (["downloads_meet"] if step else [])
    assert not failed(field.cut(NOTEBOOK + 'window = ["0 s", "10 min"]')[2])


@pytest.mark.parametrize("gap", [(0.1, 8), (11.5, 12.5)])
def test_a_long_break_or_one_that_hides_pump_off_makes_no_step(gap):
    later = T0 + gap[1] * HOUR < TIME
    logged = later | (T0 + gap[0] * HOUR > TIME)
    field = Field().log("PW", TIME[logged], (10 - DRAWDOWN)[logged], second_file=later[logged], detections=())
    assert not failed(field.cut(NOTEBOOK)[2])


@pytest.mark.parametrize("known", [True, False])
def test_earlier_pumping_is_modelled_or_removed_but_never_both_and_is_no_trend(known):
    earlier = [(T0 - 16 * HOUR, 0.002), (T0 - 6 * HOUR, 0)]
    residual = theis(TIME, earlier)
    field = Field().log("PW", TIME, 10 - DRAWDOWN - residual)
    problem, (removed,), _ = field.cut(
        ('[wells.PW]\npump_rate = "2 L/s"\n' if known else "") + NOTEBOOK, which=1
    )
    at_start = np.interp(T0, TIME, residual)
    assert removed.trend is None
    assert removed.static == pytest.approx(10 - at_start, abs=0.002)
    assert [time < 0 for time, _ in problem.rates].count(True) == (2 if known else 0)
    assert np.abs(error(problem.responses[0], DRAWDOWN + (residual - at_start) * known)).max() < 0.01


@pytest.mark.parametrize(("lag", "shift"), [(200, 0), (25, 0), (25, 0.04)])
def test_static_is_the_level_before_an_earlier_slug_only_while_the_water_still_moves(lag, shift):
    time = clock(0, HOUR, 1)
    level = 3 + slugs(time, [(T0 + 600.5, 0.6), (T0 + 900.5, -0.6)], lag) + shift * (time > T0 + 600.5)
    field = Field().log("MW", time, level)
    problem, (removed,), _ = field.cut(which=1)
    assert (len(problem.impulses), removed.trend) == (2, None)
    assert removed.static == pytest.approx(3 + shift, abs=0.002)


def test_a_start_set_by_a_reviewer_moves_time_zero():
    time = clock(0, HOUR, 1)
    field = Field().log("MW", time, 3 + slugs(time, [(T0 + 600.5, 0.5)]))
    problem, _, _ = field.cut(entry("MW", event='"MW-slug-20250601T001001"', start=at(601)))
    assert problem.responses[0].time[0] == 0
    assert problem.responses[0].change[0] == pytest.approx(0.494, abs=0.005)


def test_a_random_walk_is_seldom_taken_for_a_trend():
    time, rng = np.arange(100.0), np.random.default_rng(0)
    fits = [
        regress(time, np.cumsum(rng.normal(size=100)) + rng.normal(size=100), time[:, None])
        for _ in range(100)
    ]
    assert 0.7 < np.std([fit.value[0] / fit.doubt[0] for fit in fits]) < 1.2
    assert np.median([fit.diffusion for fit in fits]) == pytest.approx(1, rel=0.4)


def tide(size):
    waves = ((1, 12.42, 1), (0.35, 12, 4), (0.25, 23.93, 2), (0.2, 25.82, 0))
    return size * sum(share * np.sin(2 * np.pi * (TIME - T0) / (h * HOUR) + at) for share, h, at in waves)


@pytest.mark.parametrize("size", [0.01, 0.3])
def test_a_tide_is_removed_and_passes_for_neither_weather_nor_trend(size):
    air = weather(TIME)
    problem, (removed,), _ = pumped(tide(size) - 0.5 * air, air=air).cut(NOTEBOOK)
    assert (removed.barometric_efficiency, removed.trend) == (pytest.approx(0.5, rel=0.05), None)
    assert error(problem.responses[0]).std() < 0.0015
    assert any("tide" in note for note in removed.notes)


def test_with_no_barometer_a_large_tide_is_removed_and_weather_is_not_taken_for_one():
    (response,) = pumped(tide(0.3) - 0.05 * weather(TIME)).cut(NOTEBOOK)[0].responses
    assert error(response).std() < 0.01
    for seed in range(6):
        _, (removed,), _ = pumped(-0.3 * weather(TIME, seed)).cut(NOTEBOOK)
        assert not any("tide" in note for note in removed.notes)


@pytest.mark.parametrize(("at_once", "later", "hours"), [(0, 0.5, 2), (0, 0.5, 5), (0.9, -0.9, 6)])
def test_a_delayed_barometric_response_is_removed(at_once, later, hours):
    air, ages = weather(TIME, 3), np.arange(0.05, 8, 0.1)
    felt = sum(0.1 * np.exp(-age) * weather(TIME - age * hours * HOUR, 3) for age in ages)
    problem, (removed,), _ = pumped(-at_once * air - later * felt, air=air).cut(NOTEBOOK)
    assert removed.barometric_efficiency == pytest.approx(at_once or later, abs=0.1)
    assert error(problem.responses[0]).std() < 0.002
    assert any("delayed" in note for note in removed.notes)


def test_a_few_dated_readings_by_hand_are_allowed_no_background():
    rows = np.searchsorted(TIME, T0 + np.r_[-HOUR, np.geomspace(600, 11 * HOUR, 20)])
    field = Field().log("PW", TIME[rows], -DRAWDOWN[rows], sense="drawdown", detections=())
    (response,) = field.cut(NOTEBOOK)[0].responses
    assert response.static_doubt == response.trend_doubt == response.wander == 0


def test_a_trend_from_before_an_earlier_slug_is_removed():
    time, trend = clock(0, HOUR, 1), 0.02 / HOUR
    level = 3 + slugs(time, [(T0 + 1200.5, 0.6), (T0 + 1800.5, -0.6)], 60) + trend * (time - T0)
    _, (removed,), _ = Field().log("MW", time, level, scatter=3e-4).cut(which=1)
    assert removed.trend == pytest.approx(trend, rel=0.1)


def test_static_is_read_since_the_logger_was_last_moved():
    time = clock(0, HOUR, 1)
    level = 3 + slugs(time, [(T0 + 600.5, 0.5)], 400) + 0.05 * (time < T0 + 560)
    field = Field().log("MW", time, level, detections=())
    _, (removed,), _ = field.cut(entry("MW", kind='"slug"', direction='"rise"', start=at(600), exact="true"))
    assert removed.static == pytest.approx(3, abs=0.001)
