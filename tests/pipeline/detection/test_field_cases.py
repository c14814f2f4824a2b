"""What happens in the field, one case at a time."""

import numpy as np
import pytest
from scipy.special import exp1

from connectors import read_logger
from pipeline.detection import scan
from pipeline.samples import simulate
from pipeline.settings.model import DetectionSettings, WellSettings
from pipeline.timeline import build_timeline
from pipeline.values import Download, Flag
from tests.pipeline.detection.records import slug_decay, splash
from tests.pipeline.timeline.records import DAY, HOUR, timeline_of

ON, OFF = 7210.0, 21625.0
MINUTES = np.arange(0, 12 * HOUR, 30.0)
SECONDS = np.arange(0, 1200.0)
MONTH = np.arange(0, 30 * DAY, 900.0)


def noisy(head, noise=0.001):
    return head + np.random.default_rng(1).normal(0, noise, len(head))


def since(time, start):
    return np.maximum(time - start, 1e-9)


def drawn_down(time, start, delay=0.05):
    return 0.3 * exp1(delay / since(time, start)) * -np.expm1(-since(time, start) / 40)


def pumped(time, on=ON, off=OFF, delay=0.05):
    return 9 - drawn_down(time, on, delay) + drawn_down(time, off, delay)


def slug(time, start, size, half_life=20.0):
    return size * slug_decay(1e-4)((time - start) / half_life)


def search(time, head, **fields):
    return scan(timeline_of(time, noisy(head), **fields))


def assert_pumped(tests, on=ON, off=OFF, slack=30.0):
    (test,) = tests
    assert (test.kind, test.direction, test.steps) == ("pumping", "fall", ())
    assert (test.start, test.stop) == pytest.approx((on, off), abs=slack)
    return test


def flagged(timeline, flag):
    return np.flatnonzero(timeline.flag == flag).tolist()


def test_pumping_has_its_static_level_size_and_whole_recovery():
    test = assert_pumped(search(MINUTES, pumped(MINUTES))[1])
    assert test.static == pytest.approx(9, abs=0.002)
    assert test.size == pytest.approx(9 - pumped(MINUTES).min(), rel=0.01)
    assert test.end == MINUTES[-1]
    assert abs(test.start - ON) <= test.time_doubt
    assert "times the noise" in test.evidence


def test_a_dug_wells_start_is_placed_between_readings():
    time = np.arange(0, 8 * HOUR, 60.0)
    head = 9 + 4 * np.expm1(-since(time, 7212) / HOUR) - 4 * np.expm1(-since(time, 14455) / HOUR)
    assert_pumped(search(time, head)[1], 7212, 14455, slack=6)


def test_a_pump_that_overshoots_as_it_fills_its_riser():
    time = np.arange(0, 12 * HOUR, 5.0)
    surge = 3 * (time > ON) * np.exp(-since(time, ON) / 60) * -np.expm1(-since(time, ON) / 8)
    assert_pumped(search(time, pumped(time) - surge)[1], slack=5)


def test_a_recovery_that_reverses_for_a_moment():
    time = np.arange(0, 10 * HOUR, 2.0)
    head = pumped(time) - 0.7 * np.exp(-(((time - OFF - 50) / 10) ** 2))
    assert assert_pumped(search(time, head)[1], slack=2).end == time[-1]


@pytest.mark.parametrize("share", [0.3, 0.45, 1.0, 2.0])
def test_backflow_that_lifts_the_level_to_static_or_past_it_is_part_of_the_recovery(share):
    backflow = share * (drawn_down(MINUTES, OFF, 1e-3) - drawn_down(MINUTES, OFF + 150, 1e-3))
    test = assert_pumped(search(MINUTES, pumped(MINUTES, delay=1e-3) + backflow)[1])
    assert test.end == MINUTES[-1]


def test_a_restart_at_a_low_rate_soon_after_a_stop_is_not_backflow():
    again = 0.4 * (pumped(MINUTES, OFF + 600, OFF + 3 * HOUR) - 9)
    tests = search(MINUTES, pumped(MINUTES) + again)[1]
    assert [test.stop for test in tests if not test.possible][-1] == pytest.approx(OFF + 3 * HOUR, abs=30)


def test_a_turbulent_unsteady_pump_has_no_steps():
    rng, time = np.random.default_rng(2), np.arange(0, 10 * HOUR, 5.0)
    surging = rng.normal(0, 0.02, len(time)) + np.repeat(rng.normal(0, 0.02, len(time) // 200), 200)
    after, tests = search(time, pumped(time) + surging * ((time > ON) & (time < OFF)))
    assert_pumped(tests, slack=10)
    assert not flagged(after, Flag.MOVED)


def test_injection_is_pumping_that_raises_the_water():
    (test,) = search(MINUTES, 18 - pumped(MINUTES))[1]
    assert (test.kind, test.direction) == ("pumping", "rise")
    assert test.stop == pytest.approx(OFF, abs=30)


def test_a_record_that_ends_during_pumping():
    time = MINUTES[MINUTES < OFF - HOUR]
    assert_pumped(search(time, pumped(time))[1], off=None)


@pytest.mark.parametrize("late", [0.0, 60.0, 2 * HOUR])
def test_a_record_that_begins_at_or_after_pump_on(late):
    time = MINUTES + ON + late
    assert assert_pumped(search(time, pumped(time))[1], on=time[0]).static is None


def test_a_logger_lowered_into_a_well_that_is_being_pumped():
    time = MINUTES + ON + HOUR
    test = assert_pumped(search(time, pumped(time) * (time > time[10]))[1], on=time[11])
    assert test.static is None


@pytest.mark.parametrize("slip", [-0.4, 0.4])
@pytest.mark.parametrize("when", [HOUR, 4 * HOUR, 9 * HOUR])
def test_a_slipped_cable_is_taken_out_of_the_head(when, slip):
    after, tests = search(MINUTES, pumped(MINUTES) + slip * (when <= MINUTES))
    test = assert_pumped(tests)
    np.testing.assert_allclose(after.head, pumped(MINUTES), atol=0.008)
    assert after.time[flagged(after, Flag.MOVED)].tolist() == [when]
    assert (test.static, test.end) == pytest.approx((9, MINUTES[-1]), abs=0.005)
    assert after.steps[0].size == pytest.approx(slip, rel=0.02)


def test_a_download_in_the_middle_of_pumping():
    out = (MINUTES > 4 * HOUR) & (MINUTES < 4 * HOUR + 400)
    after, tests = search(MINUTES, (pumped(MINUTES) + 0.15 * (MINUTES > 4 * HOUR)) * ~out)
    assert_pumped(tests)
    assert flagged(after, Flag.AIR) == np.flatnonzero(out).tolist()
    np.testing.assert_allclose(after.head[~out], pumped(MINUTES)[~out], atol=0.02)


def test_a_logger_swapped_for_one_that_hangs_deeper():
    time = MINUTES[(MINUTES < HOUR / 2) | (MINUTES > HOUR)]
    after, tests = search(time, pumped(time) + 1.5 * (time > HOUR))
    assert assert_pumped(tests).static == pytest.approx(9, abs=0.02)
    np.testing.assert_allclose(after.head, pumped(time), atol=0.02)


def test_a_gap_that_hides_pump_off_ends_the_test():
    time = MINUTES[(MINUTES < OFF - HOUR) | (MINUTES > OFF + HOUR)]
    after, tests = search(time, pumped(time))
    assert assert_pumped(tests, off=None).end < OFF - HOUR
    assert not flagged(after, Flag.MOVED)


def test_a_gap_within_pumping_does_not():
    time = MINUTES[(MINUTES < 3 * HOUR) | (MINUTES > 4 * HOUR)]
    after, tests = search(time, pumped(time))
    assert_pumped(tests)
    assert not flagged(after, Flag.MOVED)


def test_logging_that_restarts_on_a_log_scale_at_each_change():
    ages = np.geomspace(0.5, OFF - ON - 100, 120)
    time = np.concatenate([np.arange(-DAY, ON, 900.0), [ON], ON + ages, [OFF], OFF + ages])
    assert_pumped(search(time, pumped(time))[1], slack=1)


def test_water_drawn_below_the_sensor_is_air():
    head = np.maximum(pumped(MINUTES) - 5.8, 0)
    after, (test,) = search(MINUTES, head)
    assert test.kind == "pumping"
    assert set(np.flatnonzero(head == 0)) <= set(flagged(after, Flag.AIR))


@pytest.mark.parametrize("seed", [10, 23, 26])
def test_a_cycle_drawn_dry_is_found_though_its_recovery_runs_into_the_next(seed):
    """Logged on change, the next fall is too few readings long to end the stop's curve."""
    rng, time = np.random.default_rng(seed), np.arange(0, 4 * DAY, 300.0)
    ons = np.array([16, 35, 50, 70]) * HOUR + rng.uniform(0, HOUR, 4)
    offs = ons + rng.uniform(1, 6, 4) * HOUR
    head = np.maximum(2 + sum(pumped(time, *cycle) - 9 for cycle in zip(ons, offs, strict=True)), -0.3)
    moved, falls = np.diff(head // 0.2, prepend=0) != 0, np.append(np.diff(head) < -1, False)
    logged = moved | falls | (time % (3 * HOUR) == 0)
    _, tests = search(time[logged], head[logged])
    assert [test.start for test in tests] == pytest.approx(ons, abs=900)


@pytest.mark.parametrize("delay", [10.0, 300.0, 3000.0])
def test_an_observation_well_shows_pumping_or_nothing_and_keeps_its_head(delay):
    head = noisy(pumped(MINUTES, delay=delay))
    after, tests = scan(timeline_of(MINUTES, head))
    assert [test.kind for test in tests] in ([], ["pumping"])
    np.testing.assert_array_equal(after.head, head)


def test_an_observation_wells_answer_to_a_slug_is_only_possible():
    age = since(SECONDS, 300)
    (offered,) = search(SECONDS, 5 + 20 / age * np.exp(-30 / age))[1]
    assert offered.possible
    assert "another well" in offered.evidence


def test_square_cycles_are_a_pump_only_if_they_recur():
    daily = (MONTH % DAY > 8 * HOUR) & (MONTH % DAY < 13 * HOUR)
    assert len(search(MONTH, 20 - 3.0 * daily)[1]) == 30
    once = 20 - 3.0 * (daily & (MONTH // DAY == 9))
    after, (offered,) = search(MONTH, once)
    assert offered.possible
    np.testing.assert_allclose(after.head, once, atol=0.01)


def test_cycles_that_leave_little_rest():
    time = np.arange(0, DAY, 60.0)
    starts = np.arange(2, 23) * HOUR + 17
    tests = search(time, 9 + sum(pumped(time, on, on + 1500) - 9 for on in starts))[1]
    assert [test.start for test in tests] == pytest.approx(starts, abs=60)
    assert [test.stop for test in tests] == pytest.approx(starts + 1500, abs=60)


@pytest.mark.parametrize("seed", range(6))
def test_size_and_direction_come_from_the_curve_not_the_splash(seed):
    time = np.arange(0, 400, 0.125)
    head = 5 + slug(time, 100.05, -0.5) + splash(np.random.default_rng(seed), time - 100.05, 0.5)
    after, (test,) = search(time, head)
    assert (test.kind, test.direction) == ("slug", "fall")
    assert test.start == pytest.approx(100.05, abs=0.15)
    assert (test.size, test.static) == pytest.approx((0.5, 5), abs=0.08)
    assert not after.flag.any()


def test_a_slug_of_six_readings():
    head = np.full(400, 3.0)
    head[200:] += 0.012
    head[200:206] += [0.11, 0.25, 0.12, -0.03, 0.03, 0.01]
    after, (test,) = search(np.arange(400) / 2, head)
    assert (test.kind, test.direction, test.start) == ("slug", "rise", 99.75)
    assert not after.flag.any()


def test_an_overlapping_slug_keeps_the_first_ones_static_level():
    first, second = search(SECONDS, 5 + slug(SECONDS, 100.5, 0.6, 200) + slug(SECONDS, 300.5, -0.6, 200))[1]
    assert (first.end, second.direction) == (300, "fall")
    assert "cut short" in first.evidence
    assert (second.static, second.size) == pytest.approx((5, 0.6), abs=0.02)


def test_a_logger_zeroed_at_static_is_not_in_air():
    after, tests = search(SECONDS, slug(SECONDS, 100.5, 0.6) + slug(SECONDS, 700.5, 0.6))
    assert [test.direction for test in tests] == ["rise", "rise"]
    assert not after.flag.any()


def test_a_bailers_cycles_are_timed_and_sized_despite_its_going_back_in():
    starts, drops = 100.5 + 70 * np.arange(6), np.array([0.8, 0.7, 0.8, 0.6, 0.8, 0.7])
    head = 8 - sum(slug(SECONDS, start, drop, 60) for start, drop in zip(starts, drops, strict=True))
    (test,) = search(SECONDS, head + sum(slug(SECONDS, start + 45, 0.12, 60) for start in starts[:-1]))[1]
    assert test.kind == "bailer"
    assert [time for time, _ in test.cycles] == starts.tolist()
    assert [drop for _, drop in test.cycles] == pytest.approx(drops, rel=0.04)


def test_at_monitoring_intervals_only_a_mirrored_pair_is_slugs():
    time = np.arange(0, 5 * DAY, 300.0)
    slug_in, slug_out = slug(time, DAY + 100, 0.6, HOUR), slug(time, 2 * DAY + 100, -0.6, HOUR)
    assert [test.possible for alone in (slug_in, slug_out) for test in search(time, 5 + alone)[1]] == [
        True
    ] * 2
    pair = search(time, 5 + slug_in + slug_out)[1]
    assert [(test.direction, test.possible) for test in pair] == [("rise", False), ("fall", False)]


@pytest.mark.parametrize(
    ("air", "sensor"), [(0.0, "vented"), (-0.4, "vented"), (8.8, "absolute"), (10.4, "absolute")]
)
def test_handling_that_dwarfs_the_test(air, sensor):
    depth = np.interp(SECONDS, [50, 80, 1100, 1125], [0, 15, 15, 0])
    moving = (depth > 0) & (depth < 15)
    jerks = moving * np.random.default_rng(3).normal(0, 0.08, len(SECONDS))
    after, (test,) = search(SECONDS, air + depth + jerks + slug(SECONDS, 300.5, 0.4), sensor=sensor)
    assert (test.kind, test.start) == ("slug", 300.5)
    assert test.end <= 1100
    assert set(after.flag[depth == 0]) == {Flag.AIR}
    assert set(after.flag[moving]) == {Flag.HANDLING}
    assert not after.flag[depth == 15].any()


@pytest.mark.parametrize("readings", [1, 2, 3, 8])
def test_a_site_visit_and_the_refill_after_it_are_no_test(readings):
    head = 4 - 0.7 * (MONTH[1000] < MONTH) * np.exp(-since(MONTH, MONTH[1000]) / HOUR)
    head[:3] = head[1000 : 1000 + readings] = 0
    after, tests = search(MONTH, head)
    assert tests == ()
    assert flagged(after, Flag.AIR) == np.flatnonzero(head == 0).tolist()


def test_rain_that_comes_within_one_reading_is_neither_test_nor_move():
    time = np.arange(0, 120 * DAY, HOUR)
    storms = np.random.default_rng(4).uniform(2 * DAY, 118 * DAY, 16)
    head = noisy(5 + sum(0.7 * (time > storm) * np.exp(-since(time, storm) / (2 * DAY)) for storm in storms))
    after, tests = scan(timeline_of(time, head))
    assert tests == ()
    np.testing.assert_array_equal(after.head, head)


def test_faulty_readings_are_flagged_and_kept():
    head = noisy(pumped(MINUTES))
    head[[50, 245, 900, 901]] += [1.0, -0.9, 0.5, 0.5]
    head[100:103] = -9999
    head[1100:1160] = head[1100]
    after, tests = scan(timeline_of(MINUTES, head))
    assert_pumped(tests)
    assert flagged(after, Flag.SPIKE) == [50, 245, 900, 901]
    assert flagged(after, Flag.OUT_OF_RANGE) == [100, 101, 102]
    assert flagged(after, Flag.STUCK) == list(range(1101, 1160))
    np.testing.assert_array_equal(after.head, head)


def test_a_sensor_at_its_ceiling_is_out_of_range():
    head = np.minimum(noisy(4.5 + slug(SECONDS, 300.5, 0.9, 60)), 5.0)
    assert (
        flagged(scan(timeline_of(SECONDS, head))[0], Flag.OUT_OF_RANGE) == np.flatnonzero(head == 5).tolist()
    )


@pytest.mark.parametrize("resolution", [0.01, 1e-9])
def test_a_coarse_or_noiseless_logger_is_not_stuck(resolution):
    head = 5 + slug(SECONDS, 300.5, 0.5, 10) + slug(SECONDS, 800.5, -0.5, 10)
    after, tests = scan(timeline_of(SECONDS, np.round(head / resolution) * resolution))
    assert [test.start for test in tests] == [300.5, 800.5]
    assert not after.flag.any()


def test_one_static_reading_and_then_the_slug():
    time = np.array([-1.0, *range(0, 64, 3)])
    (test,) = search(time, 0.896 + slug(time, -1e-6, -0.56, 15), dated=False)[1]
    assert (test.kind, test.direction, test.start, test.time_doubt) == ("slug", "fall", 0, 0)
    assert (test.static, test.size) == pytest.approx((0.896, 0.56), rel=0.03)


@pytest.mark.parametrize("delay", [0.05, 200.0])
@pytest.mark.parametrize("first", [0.0, 60.0])
def test_a_drawdown_table_starts_at_zero(first, delay):
    time = np.array([first, *np.geomspace(90, 30_000, 24)])
    test = assert_pumped(
        search(time, -drawn_down(time, 0, delay), dated=False, sense="drawdown")[1], 0, None, 0
    )
    assert (test.static, test.time_doubt, test.end) == (0, 0, time[-1])


def test_a_drawdown_table_read_by_hand_through_recovery():
    ages = np.geomspace(60, 14_400, 20)
    time = np.concatenate([ages, 14_400 + ages])
    tests = search(time, pumped(time, 0, 14_400, 30) - 9, dated=False, sense="drawdown")[1]
    assert_pumped(tests, 0, 14_400, slack=45)


def test_a_displacement_table_that_begins_at_its_peak_is_a_slug():
    time = np.arange(1, 200.0)
    (test,) = search(time, slug(time, 0, 0.7), dated=False, sense="displacement")[1]
    assert (test.kind, test.start, test.static) == ("slug", 0, 0)


def test_settings_limit_size_and_kind():
    head = noisy(5 + slug(SECONDS, 100.5, 0.03) + slug(SECONDS, 700.5, -0.5), 0.0005)

    def directions(**settings):
        return [test.direction for test in scan(timeline_of(SECONDS, head), DetectionSettings(**settings))[1]]

    assert directions() == ["fall"]
    assert directions(min_size="2 cm") == ["rise", "fall"]
    assert directions(min_size="1 m") == directions(kinds=["pumping"]) == []


@pytest.mark.slow
@pytest.mark.parametrize("sense", ["height", "drawdown"])
def test_any_short_or_wild_record_is_searched_without_error(sense):
    rng = np.random.default_rng(5)
    for count in [*range(1, 14), *rng.integers(14, 200, 120)]:
        time = np.cumsum(rng.choice([0.25, 1, 60, 900], 1 + count % 3)[rng.integers(0, 1 + count % 3, count)])
        jumps = rng.normal(0, 1, count) * (rng.random(count) < rng.choice([0.03, 0.2, 1]))
        head = np.maximum(
            np.cumsum(jumps) + np.convolve(rng.permutation(jumps), 0.7 ** np.arange(20))[:count], 0
        )
        after, tests = scan(timeline_of(time, head, dated=False, sense=sense))
        assert np.isfinite(after.head).all()
        assert all(test.start <= test.end and test.size > 0 for test in tests)


def test_an_hourly_tide_is_no_pump():
    time = np.arange(0, 200 * DAY, HOUR)
    phase = 2 * np.pi * time / (12.42 * HOUR)
    assert search(time, 8 + 0.7 * np.sin(phase) + 0.15 * np.sin(2 * phase))[1] == ()


@pytest.mark.parametrize("rise_time", [HOUR / 2, 3 * HOUR])
def test_a_slip_and_then_rain_are_no_pump(rise_time):
    rain = -0.6 * np.expm1(-since(MONTH, 12 * DAY) / rise_time) * np.exp(-since(MONTH, 12 * DAY) / (9 * DAY))
    slip = -0.4 * (np.arange(len(MONTH)) > 960)
    assert search(MONTH, 6 - 0.05 * MONTH / DAY + slip + rain)[1] == ()


def test_slow_slugs_lowered_gently_and_cut_short_are_not_pump_on_and_off():
    time = np.arange(0, 3000, 5.0)
    parts = [(203, -0.3), (208, -0.12), (1678, 0.3), (1683, 0.12)]
    tests = search(time, 5 + sum(slug(time, start, size, 1300) for start, size in parts))[1]
    assert [(test.kind, test.direction) for test in tests] == [("slug", "fall"), ("slug", "rise")]


def test_slugs_out_that_each_recover_are_not_bailing(tmp_path):
    site = simulate("partial_slug", 502, downloads=1)
    site.write(tmp_path)
    (path,) = tmp_path.glob("MW1*.csv")
    timeline = build_timeline("MW1", [Download(path.name, read_logger(path))], WellSettings(), {})
    assert [(test.kind, test.direction) for test in scan(timeline)[1]] == [("slug", "fall")] * 4
