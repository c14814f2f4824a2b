"""Dates, their order, lost seconds, and the way to UTC."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest

from connectors.loggers import read_bytes
from connectors.loggers.time.clock import to_utc
from connectors.loggers.time.stamps import parse_stamps
from connectors.record import Hints, ReadError


def read(stamps, heading="Date Time", above="", name="well.csv", **hints):
    rows = "".join(f"{stamp};{row}.5\n" for row, stamp in enumerate(stamps))
    return read_bytes(f"{above}{heading};Level (m)\n{rows}".encode(), name, Hints(**hints))


def seconds(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


def every(step_s, count, start):
    return [start + timedelta(seconds=step_s * row) for row in range(count)]


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-15T14:05:00",
        "2024_03_15 14:05",
        "15.3.2024 14.05.00",
        "3/15/24 2:05 p.m.",
        "3/15/2024 2:05:00\u202fPM",
        "2024/3/15 下午 02:05:00",
        "2024年3月15日 14:05",
        "Fri, 15 Mar 2024 14:05:00",
        "March 15, 2024 2:05 PM",
        "15 März 2024 14:05",
        "15-mars-2024 14h05",
        "14:05:00 15/03/2024",
        "Fri Mar 15 14:05:00 2024",
        "15MAR2024:14:05:00",
        "15 de marzo de 2024 14:05",
        "20240315 1405",
        "20240315T140500",
        "20240315140500",
        "45366.586806",
        "1710511500",
        "1710511500000",
    ],
)
def test_spellings_of_one_instant(stamp):
    assert read([stamp]).time_s[0] == seconds(2024, 3, 15, 14, 5)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Year;Month;Day;Hour;Minute", "2024;3;15;14;5"),
        ("Time;Date", "14:05;15.03.2024"),
        ("Date;Time", "2024-03-15 00:00:00;1899-12-30 14:05:00"),
        ("Date;Time", "2024-03-15;1405"),
        ("Date;Time", "45366;14:05"),
        ("Date;Time;AM/PM", "3/15/2024;2:05;PM"),
        ("Date;Date Time", "2024-03-15;2024-03-15 14:05"),
    ],
)
def test_an_instant_in_several_columns(heading, cells):
    assert read([cells], heading).time_s[0] == seconds(2024, 3, 15, 14, 5)


def test_stamps_of_mixed_shapes_each_keep_their_row():
    texts = {
        "1/10/2025 12:00:05 AM": (2_0001_10_2025, 5),
        "10/1/2025 12:00:05 PM": (2_0010_01_2025, 43_205),
        "1/10/2025 11:59:00 pm": (2_0001_10_2025, 86_340),
        "no reading at all, ok": (0, np.nan),
        "2025-03-04 7:30": (1_2025_03_0004, 27_000),
        "2025-03-04 7": (0, np.nan),
        "2025-03-04 25:30": (0, 91_800),
        "": (0, np.nan),
    }
    stamps = parse_stamps(pa.chunked_array([list(texts) * 50, list(texts)]))
    dates, clocks = zip(*texts.values(), strict=True)
    assert stamps.date.tolist() == list(dates) * 51
    np.testing.assert_array_equal(stamps.clock_s, clocks * 51)


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.%f"])
def test_iso_times_read_as_any_other_spelling_of_them(pattern):
    texts = [time.strftime(pattern) for time in every(9_999_999.125, 300, datetime(1950, 1, 1))]
    iso, other = (parse_stamps(pa.chunked_array([[t.replace("-", mark) for t in texts]])) for mark in "-/")
    np.testing.assert_array_equal(iso.date, other.date)
    np.testing.assert_allclose(iso.clock_s, other.clock_s, rtol=1e-12)


def test_two_digit_years_run_through_the_turn_of_the_century():
    record = read(["15/03/62", "15/03/75", "15/03/24"], date_order="dmy")
    assert list(record.time_s) == [seconds(year, 3, 15) for year in (1962, 1975, 2024)]


def test_noon_midnight_and_a_date_alone():
    record = read(["3/15/2024 12:30 AM", "3/15/2024 12:30 PM", "3/16/2024", "3/16/2024 24:00"])
    assert list((record.time_s - seconds(2024, 3, 15)) / 3600) == [0.5, 12.5, 24, 48]


def test_clock_times_take_their_date_from_above_the_table_or_are_elapsed():
    dated = read(["23:50", "00:10"], "Time", above="Date: 15/03/2024\n")
    assert list(dated.time_s) == [seconds(2024, 3, 15, 23, 50), seconds(2024, 3, 16, 0, 10)]
    elapsed = read(["23:50", "00:10"], "Time")
    assert not elapsed.dated
    assert list(elapsed.time_s) == [0, 1200]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %H:%M", "%y/%m/%d %H:%M"])
def test_running_through_midnight_settles_the_order(pattern):
    times = every(3600, 60, datetime(2024, 3, 4, 9, tzinfo=UTC))
    record = read([time.strftime(pattern) for time in times])
    np.testing.assert_array_equal(np.diff(record.time_s), 3600)
    if "%Y" in pattern:
        assert (record.time_s[0], record.warnings) == (times[0].timestamp(), ())


DAYS_OR_MONTHS = ["01/02/2024 09:00", "02/02/2024 09:00", "03/02/2024 09:00"]


def test_an_order_that_changes_the_intervals_is_refused_by_its_key():
    with pytest.raises(ReadError, match='date_order = "dmy" or "mdy"'):
        read(DAYS_OR_MONTHS)
    assert read(DAYS_OR_MONTHS, date_order="dmy").time_s[1] == seconds(2024, 2, 2, 9)
    assert read(DAYS_OR_MONTHS, date_order="mdy").time_s[2] == seconds(2024, 3, 2, 9)


@pytest.mark.parametrize(
    "clue",
    [
        {"heading": "Date (dd/mm/yyyy)"},
        {"above": "Downloaded 25/02/2024\n"},
        {"above": "Start: 2024-02-01\n"},
    ],
)
def test_the_header_settles_the_order(clue):
    assert read(DAYS_OR_MONTHS, **clue).time_s[0] == seconds(2024, 2, 1, 9)


def test_a_one_day_test_goes_on_with_a_warning():
    stamps = ["04/03/2024 09:00:00", "04/03/2024 09:00:30"]
    record = read(stamps)
    assert np.diff(record.time_s) == 30
    assert "date_order" in record.warnings[0]
    assert read(stamps, name="MW1_2024_04_05.csv").time_s[0] == seconds(2024, 4, 3, 9)


def test_an_order_that_the_dates_rule_out_is_not_used():
    record = read(["25/03/2024 09:00"], date_order="mdy")
    assert record.time_s[0] == seconds(2024, 3, 25, 9)
    assert "does not fit" in record.warnings[0]


def test_dates_that_a_spreadsheet_swapped_where_it_could():
    record = read(["2024-11-03 09:00", "2024-12-03 09:00", "13/03/2024 09:00", "14/03/2024 09:00"])
    assert list(record.time_s) == [seconds(2024, 3, day, 9) for day in (11, 12, 13, 14)]


@pytest.mark.parametrize(
    ("step_s", "first_s", "pattern"),
    [
        (10, 20, "%H:%M"),
        (1, 47, "%H:%M"),
        (30, 30, "%H:%M"),
        (7, 3, "%H:%M"),
        (90, 30, "%H:%M"),
        (150, 0, "%H:%M"),
        (0.125, 0.5, "%H:%M:%S"),
    ],
)
def test_lost_seconds_come_back(step_s, first_s, pattern):
    times = every(step_s, 400, datetime(2024, 3, 15, 9, tzinfo=UTC) + timedelta(seconds=first_s))
    record = read([time.strftime(f"%m/%d/%Y {pattern}") for time in times])
    np.testing.assert_allclose(record.time_s - [time.timestamp() for time in times], 0, atol=1e-6)
    assert "lost their" in record.warnings[0]


def test_lost_seconds_with_a_change_of_pace_and_a_gap():
    start = datetime(2024, 3, 15, 9, 0, 30, tzinfo=UTC)
    times = every(5, 66, start) + every(20, 16, start + timedelta(minutes=30, seconds=10))
    record = read([f"{time:%Y-%m-%d %H:%M}" for time in times])
    assert list(record.time_s) == [time.timestamp() for time in times]


def test_lost_seconds_are_given_the_roundest_interval_that_fits():
    record = read([f"{time:%m/%d/%Y %H:%M}" for time in every(150, 41, datetime(2024, 3, 14, 18))])
    assert (record.time_s[0], record.time_s[-1]) == (seconds(2024, 3, 14, 18), seconds(2024, 3, 14, 19, 40))


def test_a_row_entered_twice_is_no_lost_second():
    record = read(["2024-03-15 09:00", "2024-03-15 09:15", "2024-03-15 09:15", "2024-03-15 09:30"])
    assert list(np.diff(record.time_s)) == [900, 0, 900]


@pytest.mark.parametrize(
    ("heading", "suffix", "hours"),
    [
        ("Time (UTC)", "", 0),
        ("Time GMT+05:30", "", 5.5),
        ("Date-Time (CEST)", "", 2),
        ("Time", "Z", 0),
        ("Time", "-03:30", -3.5),
        ("Time", " EST", -5),
    ],
)
def test_a_stated_offset_outranks_the_zone(heading, suffix, hours):
    record = read([f"2024-03-15 14:05:00{suffix}"], heading)
    assert record.utc_offset_s == hours * 3600
    times, notes = to_utc(record, "Asia/Tokyo")
    assert (times[0], notes) == (seconds(2024, 3, 15, 14, 5) - hours * 3600, ())


@pytest.mark.parametrize("heading", ["Date-Time (PST/PDT)", "Date-Time (CST)"])
def test_names_that_fix_no_offset(heading):
    assert read(["2024-03-15 14:05"], heading).utc_offset_s is None


def test_an_offset_that_has_lost_its_sign_is_not_guessed():
    record = read(["2024-03-15 14:05"], "Date Time GMT 07:00")
    assert record.utc_offset_s is None
    assert "lost its sign" in record.warnings[0]


CHANGES = [
    ("America/New_York", datetime(2024, 3, 10, 7, tzinfo=UTC)),
    ("America/New_York", datetime(2024, 11, 3, 6, tzinfo=UTC)),
    ("Europe/London", datetime(2024, 10, 27, 1, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2024, 3, 31, 1, tzinfo=UTC)),
    ("Australia/Sydney", datetime(2024, 4, 6, 16, tzinfo=UTC)),
]


def around(change, step_s):
    return every(step_s, 2 * max(8, 7200 // step_s), change - timedelta(seconds=max(8 * step_s, 7200) - 20))


@pytest.mark.parametrize(("zone", "change"), CHANGES)
@pytest.mark.parametrize("step_s", [30, 900, 3600, 6 * 3600])
@pytest.mark.parametrize("follows", [True, False])
@pytest.mark.parametrize("direction", [1, -1])
def test_clocks_that_follow_daylight_saving_and_clocks_that_do_not(zone, change, step_s, follows, direction):
    truth = around(change, step_s)
    first = truth[0].astimezone(ZoneInfo(zone)).utcoffset()
    shown = [time.astimezone(ZoneInfo(zone)) if follows else time + first for time in truth]
    record = read([f"{time:%Y-%m-%d %H:%M:%S}" for time in shown[::direction]])
    times, notes = to_utc(record, zone)
    assert list(times) == [time.timestamp() for time in truth]
    assert (np.diff(record.channels[0].values) == direction).all()
    assert ("does not follow" in notes[0]) != follows


@pytest.mark.parametrize(("zone", "change"), CHANGES)
@pytest.mark.parametrize("step_s", [600, 3600])
def test_without_a_zone_the_clock_is_utc_and_the_intervals_are_kept(zone, change, step_s):
    shown = [time.astimezone(ZoneInfo(zone)) for time in around(change, step_s)]
    times, notes = to_utc(read([f"{time:%Y-%m-%d %H:%M:%S}" for time in shown]), None)
    assert times[0] == shown[0].replace(tzinfo=UTC).timestamp()
    np.testing.assert_array_equal(np.diff(times), step_s)
    assert "taken as UTC" in notes[0]


@pytest.mark.parametrize("spell", [lambda t: t.isoformat(), lambda t: f"{t:%Y-%m-%d %H:%M:%S}"])
def test_a_repeated_hour_in_a_table_that_was_sorted_or_states_each_offset(spell):
    zone, change = CHANGES[1]
    truth = around(change, 900)
    record = read(sorted(spell(time.astimezone(ZoneInfo(zone))) for time in truth))
    assert sorted(to_utc(record, zone)[0]) == [time.timestamp() for time in truth]


def test_hand_readings_months_apart_follow_the_zone():
    times, _ = to_utc(read(["2024-01-15 12:00", "2024-07-15 12:00", "2024-12-15 12:00"]), "America/New_York")
    assert list(times % 86400 / 3600) == [17, 16, 17]
