import numpy as np
import pytest

from connectors.record import Channel
from pipeline.settings.model import LoggerSettings, WellSettings
from pipeline.timeline import build_timeline, is_barometer, join_barometer
from pipeline.values import Flag
from tests.pipeline.timeline.records import DAY, HOUR, clock, download, noise, weather

TIME = clock(0, 4 * DAY)
AIR = weather(TIME)


def barometer(start=-HOUR, end=5 * DAY, spoil=lambda time, air: air, gap=(0, 0)):
    time = clock(start + 17, end, 600)
    time = time[(time < TIME[0] + gap[0]) | (time >= TIME[0] + gap[1])]
    return join_barometer(
        "B", [download("b.csv", time, spoil(time - TIME[0], weather(time)))], LoggerSettings()
    )


def build(*downloads, barometers=None, **settings):
    barometers = {"B": barometer()} if barometers is None else barometers
    return build_timeline("W", downloads, WellSettings(**settings), barometers)


def absolute(level=3.0, **header):
    return download("w.csv", TIME, level + AIR, sensor="absolute", **header)


def test_the_atmosphere_comes_off_across_grids_and_time_zones():
    time = clock(-HOUR, 5 * DAY, 900)
    local = download("b.csv", time - 4 * HOUR, weather(time), utc_offset_s=None)
    baro = join_barometer("B", [local], LoggerSettings(timezone="America/New_York"))
    timeline = build(download("w.csv", TIME + HOUR, 3 + AIR, utc_offset_s=3600), barometers={"B": baro})
    assert timeline.head == pytest.approx(3, abs=5e-4)
    assert np.array_equal(timeline.raw, 3 + AIR)
    assert (timeline.sensor, timeline.barometer, timeline.flag.any()) == ("absolute", "B", False)


@pytest.mark.parametrize(
    ("path", "depth", "header", "settings"),
    [
        ("w.csv", 3.0, {"sensor": "absolute"}, {}),  # a compensated export need not say so
        ("w.csv", 3.0, {}, {"sensor": "absolute"}),
        ("w.csv", 15.0, {"sensor": "vented"}, {"sensor": "absolute"}),
        ("w.csv", 15.0, {"sensor": "absolute"}, {}),
        ("w.csv", 3.0, {"sensor": "absolute", "vendor_offset_m": 9.5}, {}),
        ("w compensated.csv", 15.0, {}, {"sensor": "absolute"}),
        ("w.csv", 215.0, {}, {}),
    ],
)
def test_never_twice(path, depth, header, settings):
    level = depth - 0.4 * (AIR - AIR[0]) + noise(TIME)
    timeline = build(download(path, TIME, level, **header), **settings)
    assert np.array_equal(timeline.head, level)
    assert timeline.sensor == "vented"
    assert timeline.air == pytest.approx(AIR, abs=1e-3)
    assert any(note.startswith("Taken as vented") for note in timeline.notes)


def test_a_name_that_denies_compensation_is_compensated():
    timeline = build(download("w_uncompensated.csv", TIME[:50], 13 + AIR[:50], sensor="absolute"))
    assert timeline.head == pytest.approx(13, abs=1e-3)


def test_a_short_record_is_known_by_its_readings_in_air():
    immersed = np.r_[np.zeros(3), np.full(40, 12.0), np.zeros(3)]
    time, air = TIME[:46], AIR[:46]
    assert build(download("w.csv", time, immersed + air)).sensor == "absolute"
    assert build(download("w.csv", time, immersed + air), barometers={}).sensor == "absolute"
    assert build(download("w.csv", time, immersed, is_pressure=True)).sensor == "vented"


def test_raw_and_compensated_downloads_join_without_a_step():
    half = TIME.size // 2
    files = (
        download("a.csv", TIME[:half], 3.0),
        download("b.csv", TIME[half:], 3 + AIR[half:], sensor="absolute"),
    )
    assert build(*files).head == pytest.approx(3, abs=1e-3)
    assert build(*files, barometers={}).head == pytest.approx(3, abs=0.4)


def test_a_zeroed_absolute_sensor_loses_only_the_weather():
    timeline = build(download("w.csv", TIME, 3 + AIR - AIR[0] + noise(TIME, 1e-4)), sensor="absolute")
    assert timeline.head == pytest.approx(3, abs=2e-3)


def test_a_zeroed_sensors_downloads_join_without_a_step():
    raw, half = 3 + AIR - AIR[0] + noise(TIME, 1e-4), TIME.size // 2
    files = download("b.csv", TIME[half:], raw[half:]), download("a.csv", TIME[:half], raw[:half])
    assert build(*files, sensor="absolute").head == pytest.approx(3, abs=2e-3)


def test_vendor_offsets_and_density():
    assert build(absolute(3 - 9.5, vendor_offset_m=9.5)).head == pytest.approx(3, abs=1e-3)
    assert build(absolute(4.1), water_density="1025 kg/m3").head == pytest.approx(4, abs=1e-3)
    assert build(download("w.csv", TIME, 4.1), water_density="1025 kg/m3").head == pytest.approx(4.1)


@pytest.mark.parametrize(
    ("how", "bare"),
    [
        ({"end": 2 * DAY}, (2 * DAY, 4 * DAY)),
        ({"start": DAY}, (0, DAY)),
        ({"gap": (DAY, 2 * DAY)}, (DAY, 2 * DAY)),
    ],
)
def test_readings_that_no_barometer_covers_are_flagged_and_make_no_step(how, bare):
    timeline = build(absolute(), barometers={"B": barometer(**how)})
    flagged = timeline.time[timeline.flag == Flag.NO_BAROMETER] - TIME[0]
    assert flagged[[0, -1]] == pytest.approx(bare, abs=900)
    assert np.array_equal(np.isnan(timeline.air), timeline.flag == Flag.NO_BAROMETER)
    assert np.abs(np.diff(timeline.head)).max() < 0.002
    assert any(note.startswith("No barometer covers") for note in timeline.notes)


def test_a_short_gap_is_bridged():
    assert not build(absolute(), barometers={"B": barometer(gap=(DAY, DAY + 2 * HOUR))}).flag.any()


def test_with_no_barometer_the_record_says_so():
    timeline = build(absolute(), barometers={})
    assert (timeline.sensor, timeline.barometer) == ("absolute", None)
    assert any(note.startswith("Not compensated") for note in timeline.notes)
    stale = build(absolute(), barometers={"B": barometer(20 * DAY, 22 * DAY)})
    assert stale.barometer is None and (stale.flag == Flag.NO_BAROMETER).all()


@pytest.mark.parametrize(
    "fault",
    [
        lambda t: 0.05 * (np.abs(t - DAY) < 300),
        lambda t: -3.0 * (np.abs(t - DAY) < 300),
        lambda t: 0.3 * (np.abs(t - DAY) < HOUR),
        lambda t: 4.0 * (np.abs(t - DAY) < 12 * HOUR),
        lambda t: 2.0 * (t < 3 * DAY),
    ],
)
def test_a_barometers_spikes_and_dunkings_stay_out_of_the_well(fault):
    timeline = build(absolute(), barometers={"B": barometer(spoil=lambda t, air: air + fault(t))})
    covered = timeline.flag == Flag.OK
    assert covered.mean() > 0.2
    assert timeline.head[covered] == pytest.approx(3, abs=0.01)
    assert any("not weather" in note for note in timeline.notes)


def test_a_second_barometer_fills_in_without_a_step_unless_one_is_named():
    both = {"A": barometer(end=3 * DAY), "B": barometer(start=2 * DAY, spoil=lambda t, air: air + 0.08)}
    timeline = build(absolute(), barometers=both)
    assert timeline.head == pytest.approx(3, abs=0.003)
    assert not timeline.flag.any()
    named = build(absolute(), barometers=both, barometer="B")
    assert (named.barometer, named.flag[0]) == ("B", Flag.NO_BAROMETER)
    assert named.head[-1] == pytest.approx(2.92, abs=1e-3)


def test_a_files_own_air_column_serves_as_its_barometer():
    record = absolute(beside=(Channel("Baro", "air_pressure", "m", AIR),))
    assert build(record, barometers={}).head == pytest.approx(3)


def test_a_barometer_without_dates_stops_no_well():
    useless = join_barometer("B", [download("b.csv", np.arange(9.0), 10.0, dated=False)], LoggerSettings())
    assert any("b.csv is not used" in note for note in build(absolute(), barometers={"B": useless}).notes)


@pytest.mark.parametrize(
    ("path", "water", "header", "expected"),
    [
        ("x.csv", 0, {"role": "barometer"}, True),
        ("x.csv", 0, {"quantity": "air_pressure"}, True),
        ("SiteBaro_2025.csv", 0, {}, True),
        ("baro/2006280.csv", 0, {}, True),
        ("x.csv", 0, {"location": "Air logger"}, True),
        ("x.csv", 0, {}, False),
        ("Barossa1.csv", 0, {}, False),
        ("MW1 baro corrected.csv", 0, {}, False),
        ("MW1 near baro.csv", 4, {}, False),
    ],
)
def test_barometers_are_known_by_header_or_by_name_and_values(path, water, header, expected):
    assert is_barometer(download(path, TIME, AIR + water, **header).record, path) is expected


def test_downloads_of_one_logger_share_a_verdict():
    level = np.r_[np.zeros(3), np.full(294, 4.0), np.zeros(3)] + AIR[:300]
    files = [download(f"{k}.csv", TIME[k : k + 100], level[k : k + 100]) for k in (0, 100, 200)]
    assert build(*files).head[3:-3] == pytest.approx(4, abs=1e-3)
    assert build(*files, barometers={}).sensor == "absolute"


def test_a_barometer_that_was_carried_off_is_doubted_or_replaced():
    carried = barometer(spoil=lambda time, air: air - 0.12 * (time > 3.5 * DAY))
    away = TIME[0] + 3.51 * DAY < TIME
    timeline = build(absolute(), barometers={"B": carried})
    assert (timeline.flag[away] == Flag.NO_BAROMETER).all()
    assert timeline.head[timeline.flag == Flag.OK] == pytest.approx(3, abs=1e-3)
    timeline = build(absolute(), barometers={"B": carried, "C": barometer(start=3 * DAY)})
    assert timeline.head == pytest.approx(3, abs=2e-3)
