import tracemalloc
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from pipeline.settings.model import WellSettings
from pipeline.timeline import TimelineError, build_timeline, depth_and_elevation, to_seconds
from pipeline.values import Flag
from tests.pipeline.timeline.records import DAY, HOUR, T0, clock, download, noise


def build(*downloads, **settings):
    return build_timeline("W", downloads, WellSettings(**settings), {})


def files_of(timeline):
    return [timeline.files[k] for k in timeline.source]


@pytest.mark.parametrize("seed", range(8))
def test_any_split_into_overlapping_files_gives_the_record_back(seed):
    rng = np.random.default_rng(seed)
    time = np.r_[clock(0, HOUR, 60), clock(HOUR, HOUR + 100, 0.25), clock(2 * HOUR, DAY, 900)]
    level = 3 + noise(time, 0.01)
    cuts = np.r_[0, np.sort(rng.integers(1, time.size, 4)), time.size]
    parts = [slice(max(a - rng.integers(50), 0), b) for a, b in pairwise(cuts)]
    timeline = build(*(download(f"{k}.csv", time[parts[k]], level[parts[k]]) for k in rng.permutation(5)))
    assert np.array_equal(timeline.time, time)
    assert np.array_equal(timeline.head, level)
    assert not any("differ" in note or "No readings" in note for note in timeline.notes)


def test_the_later_upload_wins_an_instant():
    timeline = build(download("a.csv", clock(0, 300), 1.0), download("b.csv", clock(120, 240), 2.0))
    assert timeline.head.tolist() == [1, 1, 2, 2, 1]
    assert files_of(timeline) == ["a.csv", "a.csv", "b.csv", "b.csv", "a.csv"]
    assert any("differ by 1.000 m" in note for note in timeline.notes)


def test_a_missing_value_does_not_replace_a_reading():
    timeline = build(download("a.csv", clock(0, 180), 1.0), download("b.csv", clock(0, 180), [1, np.nan, 1]))
    assert files_of(timeline) == ["b.csv", "a.csv", "b.csv"]


def test_grids_that_agree_are_interleaved():
    timeline = build(download("a.csv", clock(0, HOUR), 2.0), download("b.csv", clock(30, HOUR), 2.001))
    assert np.array_equal(timeline.time, clock(0, HOUR, 30))


@pytest.mark.parametrize("order", [1, -1])
def test_a_test_logger_beside_a_monitoring_logger_makes_no_sawtooth(order):
    slow, fast = (
        download("slow.csv", clock(0.5, DAY, 600), 2.0),
        download("fast.csv", clock(HOUR, 2 * HOUR, 1), 4.0),
    )
    timeline = build(*[slow, fast][::order])
    assert np.count_nonzero(np.diff(timeline.head)) == 2
    assert files_of(timeline).count("fast.csv") == 3600


def test_swaps_and_gaps_are_noted():
    timeline = build(
        download("a.csv", clock(0, DAY), 2.0, serial="111"),
        download("b.csv", clock(3 * DAY, 4 * DAY), 2.0, serial="222"),
    )
    assert "Logger 222 took over from 111 at 2025-06-04 00:00:00 UTC." in timeline.notes
    assert "No readings from 2025-06-01 23:59:00 UTC to 2025-06-04 00:00:00 UTC." in timeline.notes


def test_clock_offsets_go_by_serial_or_pattern_or_else_by_well():
    timeline = build(
        download("site/a.csv", clock(0, 60), 1.0, serial="111"),
        download("site/B_2.csv", clock(HOUR, HOUR + 60), 1.0),
        download("site/c.csv", clock(2 * HOUR, 2 * HOUR + 60), 1.0),
        clock_offset="5 s",
        clock_offsets={"111": "-1 min", "b_*.csv": "2 min"},
    )
    assert (timeline.time - T0).tolist() == [-60, HOUR + 120, 2 * HOUR + 5]


def test_an_overwritten_files_earlier_version_keeps_its_clock_offset():
    timeline = build(download("site/b.csv@0a1b2c3d", clock(0, 60), 1.0), clock_offsets={"b.csv": "2 min"})
    assert (timeline.time - T0).tolist() == [120]


def test_site_file_times_take_the_zone_unless_they_have_an_offset():
    assert to_seconds(datetime(2025, 5, 31, 20), "America/New_York") == T0
    assert to_seconds(datetime.fromisoformat("2025-06-01T02:00+02:00"), "America/New_York") == T0
    assert to_seconds(datetime(2025, 6, 1), None) == T0


@pytest.mark.parametrize(
    ("sense", "head"), [("height", 2), ("depth", -2), ("drawdown", -2), ("displacement", 2)]
)
def test_head_is_up_positive(sense, head):
    for timeline in (
        build(download("a", clock(0, 60), 2.0, sense=sense)),
        build(download("a", clock(0, 60), 2.0), sense=sense),
    ):
        assert (timeline.head[0], timeline.raw[0], timeline.sense) == (head, 2, sense)


def test_readings_past_the_sensors_range_are_flagged_unless_the_level_is_on_a_datum():
    time = clock(0, 300)
    vented = download("a", time, [3, 3, 6, 3, 3], range_m=5)
    assert build(vented).flag.tolist() == [0, 0, Flag.OUT_OF_RANGE, 0, 0]
    assert not build(download("a", time, 214.0, range_m=5)).flag.any()
    absolute = download("a", time, [14, 14, 30, 14, -1], range_m=5, sensor="absolute")
    assert (build(absolute).flag == Flag.OUT_OF_RANGE).tolist() == [False, False, True, False, True]


def test_files_that_cannot_be_one_record_are_named():
    elapsed = download("in.csv", np.arange(0.0, 50), 1.0, dated=False)
    with pytest.raises(TimelineError, match=r"a.csv has dates and in.csv counts elapsed"):
        build(download("a.csv", clock(0, 300), 1.0), elapsed)
    with pytest.raises(TimelineError, match=r"in.csv and out.csv .* well of its own"):
        build(elapsed, download("out.csv", np.arange(0.5, 50), 2.0, dated=False))
    with pytest.raises(TimelineError, match="no readings"):
        build(download("a.csv", clock(0, 300), np.nan))


def depths(*downloads, **settings):
    return depth_and_elevation(build(*downloads, **settings), WellSettings(**settings))


def test_depth_comes_from_the_sensors_depth_or_a_depth_record():
    depth, elevation = depths(download("a", clock(0, 120), [3.0, 2.5]), sensor_depth="10 m", datum="100 m")
    assert (depth.tolist(), elevation.tolist()) == ([7, 7.5], [93, 92.5])
    depth, elevation = depths(download("a", clock(0, 60), 4.0, sense="depth"))
    assert depth[0] == 4 and np.isnan(elevation[0])


def test_no_depth_is_made_up():
    assert np.isnan(depths(download("a", clock(0, 120), 3.0), datum="100 m")[0]).all()
    assert np.isnan(
        depths(download("a", clock(0, 120), 13.0), sensor="absolute", sensor_depth="9 m")[0]
    ).all()


def test_drift_is_spread_between_dips_of_one_deployment():
    dips = [
        ["2025-06-01T00:00", "5 m"],
        ["2025-06-02T00:00", "5.1 m"],
        ["2025-06-05T00:00", "6 m"],
        ["2026-01-01", "1 m"],
    ]
    files = download("a", clock(0, DAY + 1, HOUR), 3.0), download("b", clock(3 * DAY, 5 * DAY, HOUR), 4.0)
    depth, _ = depths(*files, dips=dips, sensor_depth="99 m")
    assert depth[[0, 12, 24]] == pytest.approx([5, 5.05, 5.1])
    assert depth[25:] == pytest.approx(6)
    assert any("2026-01-01 00:00:00 UTC is not used" in note for note in build(*files, dips=dips).notes)


def test_memory_is_a_few_columns_whatever_the_number_of_files():
    time = clock(0, 400_000, 1)
    files = [download(f"{k}.csv", time[k * 10_000 : k * 10_000 + 11_000], 3.0) for k in range(40)]
    tracemalloc.start()
    assert build(*files).time.size == time.size
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * time.nbytes
