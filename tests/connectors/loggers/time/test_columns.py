"""Times in numbers, in several columns, and as people read them off a watch."""

import io
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

from connectors.loggers import read_bytes
from connectors.record import ReadError
from tests.connectors.loggers.reading import START, assert_whole, read, rows


@pytest.mark.parametrize(
    ("heading", "cells", "step_s"),
    [
        ("Logger,Year,Julian Day,Time (HHMM),Seconds", "VW1,{t:%Y,%j,%H%M,%S}", 900),
        ("Logger,Year,Julian Day,Time (HHMM),Seconds", "VW1,{t:%Y,%j,%H%M,%S}", 1),
        ("Year_RTM,Day_RTM,Hour_Minute_RTM", "{t:%Y,%j,%H%M}", 900),
        ("Year,Month,Day,Time", "{t:%Y,%b,%d,%H:%M}", 900),
        ("YY,MM,DD,hh,mm", "{t:%y,%m,%d,%H,%M}", 900),
        ("Date,Hours,Minutes,Seconds", "{t:%Y-%m-%d,%H,%M,%S}", 905),
        ("Date,Hour", "{t:%Y-%m-%d,%H}", 3600),
        ("Date,Time,Seconds", "{t:%Y-%m-%d,%H:%M,%S}", 20),
        ("Date,Time", "{t:%d/%m/%Y,%H.%M}", 900),
        ("Date,Time", "{t:%d/%m/%Y,%H.%M.%S}", 905),
        ("Date,Time", "{t:%Y%m%d,%H%M%S}", 905),
        ("Date,Time (hrs)", "{t:%d/%m/%Y,%H%M}", 900),
        ("Date", "{t:%Y%m%d%H}", 3600),
        ("Export date,Reading date", "2025-01-01,{iso}", 900),
    ],
)
def test_a_time_in_numbers_or_in_several_columns(heading, cells, step_s):
    assert_whole(read(f"{heading},Level (m)\n" + rows(cells + ",{v}", step_s)), step_s)


@pytest.mark.parametrize("clock", ["%H%M", "%H.%M"])
def test_a_total_or_one_slip_does_not_change_how_a_clock_is_read(clock):
    text = "Date,Time,Level (m)\n" + rows(f"{{t:%Y-%m-%d,{clock}}},{{v}}")
    assert_whole(read(text + "Total,52500,495.1\nMean,1312.5,12.4\n"))
    assert_whole(read(text + "2024-03-15,4444,12.5\n"))


def test_fields_parted_by_spaces():
    assert_whole(read("Year Month Day Hour Minute Level(m)\n" + rows("{t:%Y %m %d %H %M} {v}")))


@pytest.mark.parametrize(
    "cells", ["101,{t:%Y,%j,%H%M}", "{t:%Y,%m,%d,%H,%M}", "{t:%Y%m%d,%H%M%S}", "{t:%d/%m/%Y,%H%M}"]
)
def test_fields_with_no_headings(cells):
    assert_whole(read(rows(cells + ",{v}"), unit="m"))


def timed(heading, cells, above="", **hints):
    lines = "".join(f"{cell},{1 + n % 2}\n" for n, cell in enumerate(cells))
    return read(f"{above}{heading},Level (m)\n{lines}", **hints)


def hours(record):
    return list((record.time_s - datetime(2024, 3, 14, tzinfo=UTC).timestamp()) / 3600)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["9", "9.5", "10", "10.5"], [9, 9.5, 10, 10.5]), (["9", "9.3", "10.15"], [9, 9.5, 10.25])],
)
def test_decimal_hours_are_told_from_hours_and_minutes(cells, expected):
    assert hours(timed("Date,Time", [f"2024-03-14,{cell}" for cell in cells])) == expected


DIAL = ["9:00", "11:30", "12:00", "12:30", "1:00", "3:00"]


@pytest.mark.parametrize(
    "record",
    [
        lambda: timed("Time", DIAL, "Exported: 2024-06-06\nDate,2024-03-14\n"),
        lambda: timed("Time", DIAL[::-1], "Date,2024-03-14\n"),
        lambda: timed("Date,Time", [f"2024-03-14,{cell}" for cell in DIAL]),
        lambda: timed("Date Time", [f"2024-03-14 {cell}" for cell in DIAL]),
    ],
)
def test_one_o_clock_follows_half_past_twelve(record):
    assert hours(record()) == [9, 11.5, 12, 12.5, 13, 15]
    assert "AM or PM" in record().warnings[0]


def test_a_logger_on_a_twelve_hour_dial_runs_on_through_the_night():
    assert_whole(read("Date Time,Level (m)\n" + rows("{t:%Y-%m-%d %I:%M},{v}", 3600)), 3600)


def test_morning_visits_out_of_order_are_not_put_in_the_evening():
    assert hours(timed("Date Time", ["2024-03-14 10:30", "2024-03-14 8:15", "2024-03-14 11:00"])) == [
        8.25,
        10.5,
        11,
    ]


def test_a_midnight_with_no_new_date():
    assert_whole(read(f"Date,Time,Level (m)\n{START:%Y-%m-%d}" + rows(",{t:%H:%M},{v}")))


def test_a_blank_time_among_its_days_readings_is_skipped():
    record = timed("Date,Time", ["2024-03-14,9:00", "2024-03-14,", "2024-03-14,10:00", "2024-03-15,"])
    assert (hours(record), record.skipped_rows) == ([9, 10, 24], 1)


@pytest.mark.parametrize("cells", [["0930", "0945", "1000"], ["9.30", "9.45", "10.00"]])
def test_clock_times_in_plain_figures_under_a_date(cells):
    assert hours(timed("Clock time", cells, "Date,2024-03-14\n")) == [9.5, 9.75, 10]


@pytest.mark.parametrize(
    ("heading", "cells", "hints", "expected"),
    [
        ("Time (min:sec)", ["0:30", "1:30", "25:00:00"], {}, [30, 90, 1500]),
        ("Time (mm:ss)", ["0:30", "59:30", "1:00:00"], {}, [30, 3570, 3600]),
        ("Elapsed", ["0:30", "59:30", "1:00:30"], {}, [30, 3570, 3630]),
        ("Time (min)", ["0:30", "1:30"], {}, [30, 90]),
        ("Time (hr:min)", ["0:00", "1:30"], {}, [0, 5400]),
        ("Elapsed (d:hh:mm)", ["0:23:30", "1:00:00"], {}, [84600, 86400]),
        ("Elapsed", ["0:30", "1:30"], {"time_unit": "min"}, [30, 90]),
        ("Elapsed", ["0:30", "1:30"], {"time_unit": "h"}, [1800, 5400]),
        ("Time", ["9:00", "9:01"], {"time_unit": "min"}, [0, 60]),
        ("Time", ["1", "2"], {"time_unit": "h"}, [3600, 7200]),
        ("Time", ["1'30\"", "2'"], {}, [90, 120]),
        ("Min,Sec", ["0,30", "1,0", "1,30"], {}, [30, 60, 90]),
        ("Time (min),Time (s)", ["0,0", "1,60"], {}, [0, 60]),
    ],
)
def test_a_stopwatch(heading, cells, hints, expected):
    assert list(timed(heading, cells, **hints).time_s) == expected


def test_bare_numbers_that_rise_from_zero_beside_a_date_are_no_clock():
    cells = [f"2024-03-14,{minutes}" for minutes in (0, 1, 2, 5, 10, 20)]
    with pytest.raises(ReadError, match="no unit for the times"):
        timed("Date,Time", cells)
    assert list(np.diff(timed("Date,Time", cells, time_unit="min").time_s)) == [60, 60, 180, 300, 600]


def test_one_elapsed_time_in_two_units_beside_a_date():
    record = timed("Date,Hours,Minutes", ["2024-03-14,0,0", "2024-03-14,1,60", "2024-03-14,2,120"])
    assert list(np.diff(record.time_s)) == [3600, 3600]


def test_a_time_unit_that_is_none():
    with pytest.raises(ReadError, match='time_unit = "m"'):
        timed("Time", ["1", "2"], time_unit="m")


@pytest.mark.parametrize(
    ("shown", "cells", "expected"),
    [
        ("h:mm", [time(0, 30), time(1, 30), 1.0, 1.25], [30, 90, 1440, 1800]),
        ("[h]:mm:ss", [timedelta(minutes=30), timedelta(hours=25)], [30, 1500]),
        ("mm:ss", [time(0, 1), time(0, 2)], [60, 120]),
        ("h:mm:ss", [time(0, 0, 30), time(0, 2)], [30, 120]),
    ],
)
def test_minutes_and_seconds_in_a_workbook_are_read_as_they_are_shown(shown, cells, expected):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Elapsed (min:sec)", "Level (m)"])
    for n, cell in enumerate(cells):
        book.active.append([cell, 1 + n % 2])
        book.active.cell(n + 2, 1).number_format = shown
    book.save(saved)
    np.testing.assert_allclose(read_bytes(saved.getvalue(), "slug.xlsx").time_s, expected)
