"""Every row below a heading is read under its right heading, or counted."""

import numpy as np
import pytest

from connectors.loggers import read_bytes
from connectors.record import Hints, ReadError, SeveralColumns
from tests.connectors.loggers import exports
from tests.connectors.loggers.reading import LEVELS, assert_whole, primary, read, rows, values

FIRST = "Date Time,Level (m),Temp (C)\n", "{iso},{v},9.5"


def downloads(first, second, split=25):
    return first[0] + rows(first[1], part=slice(split)) + second[0] + rows(second[1], part=slice(split, None))


@pytest.mark.parametrize("split", [5, 25])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (FIRST, FIRST),
        (FIRST, ("\nDate Time,Temp (C),Level (m)\n", "{iso},9.5,{v}")),
        (FIRST, ("Temp (C),<Timestamp>,WL (m)\n", "9.5,{iso},{v}")),
        ((",Level (m),Temp (C)\n", "{iso},{v},9.5"), (",Temp (C),Level (m)\n", "{iso},9.5,{v}")),
        (("Date Time,Level (m)\n", "{iso},{v}"), ("Date Time,Temp (C),Level (m)\n", "{iso},9.5,{v}")),
        (
            ("Date Time  Level (m)  Temp (C)\n", "{iso}  {v}  9.5"),
            ("Date Time  Temp (C)  Level (m)\n", "{iso}  9.5  {v}"),
        ),
    ],
    ids=["same", "swapped", "renamed", "unheaded time", "wider", "spaces"],
)
def test_a_second_download_is_read_by_its_own_heading(first, second, split):
    assert_whole(read(downloads(first, second, split)))


@pytest.mark.parametrize(
    "heading",
    [
        "Date Time,Temp (C),Level (ft)\n",
        "Date Time,Depth to water (m),Temp (C)\n",
        "Date Time,Level,Temp\n,ft,C\n",
    ],
)
def test_a_second_download_in_other_terms_is_refused(heading):
    with pytest.raises(ReadError, match=r"part way down|different headings"):
        read(downloads(FIRST, (heading, "{iso},{v},{v}")))


def test_two_solinst_exports_in_different_units_are_refused():
    text = exports.solinst_csv(exports.Log.simulate())
    with pytest.raises(ReadError, match="UNIT: ft"):
        read(text + text.replace("UNIT: m", "UNIT: ft"))


def test_another_table_below_the_readings_is_counted_and_not_read():
    record = read(
        FIRST[0] + rows(FIRST[1]) + "\nDate Time,Rain (mm)\n2024-03-16 00:00,5\n2024-03-17 00:00,6\n"
    )
    assert_whole(record)
    assert record.skipped_rows == 3


@pytest.mark.parametrize("wells", [("MW1", "MW2", "MW3"), ("North", "East", "South")])
def test_a_well_that_a_later_heading_lacks_gets_no_other_wells_readings(wells):
    first, second = (f"Date Time,{a} (m),{b} (m)\n" for a, b in (wells[:2], wells[1:]))
    text = downloads((first, "{iso},5,{v}"), (second, "{iso},{v},7"))
    assert_whole(read(text, column=wells[1]))
    record = read(text, column=wells[0])
    assert (list(values(record)), record.skipped_rows) == ([5] * 25, 16)


def test_rows_that_each_say_mean_are_no_totals():
    assert_whole(read("Statistic,Date,Level (m)\n" + rows("Mean,{iso},{v}")))


def test_another_table_of_levels_above_is_counted():
    record = read("Date,Hand level (m)\n2024-03-01,12.1\n2024-03-02,12.2\n\n" + FIRST[0] + rows(FIRST[1]))
    assert_whole(record)
    assert record.skipped_rows == 2
    assert "earlier heading" in record.warnings[0]


def test_rows_full_of_words_at_the_top_are_read():
    assert_whole(read(downloads(("When,Level (m),A,B,C\n", "{iso},{v},x,y,z"), ("", "{iso},{v},1,2,3"), 3)))


def test_rows_at_the_end_whose_time_cannot_be_read_are_counted():
    record = read(FIRST[0] + rows(FIRST[1]) + "later,12.5,9.5\n2024-13-45 10:00,12.5,9.5\nEnd of data\n")
    assert record.skipped_rows == 2


@pytest.mark.parametrize(
    "text",
    [
        "Date Time Pressure(m) Temp(C)\n" + rows("{t:%Y/%m/%d %H:%M:%S}  {v}  10.00"),
        "Date Time Counts Temp(C) Level(m)\n" + rows("{t:%Y/%m/%d %H:%M}  1371  12.11  {v}"),
        "Date Time Level(m)\n" + rows("{t:%d %b %Y %H:%M} {v}"),
        "Date Time Level(m) Remarks\n" + rows("{iso} {v}").replace("\n", " logger set\n", 1),
        '"","Date","Level..m."\n' + rows('"{n}",{iso},{v}'),
        '"Date" "Level_m"\n' + rows('"{n}" "{iso}" {v}'),
    ],
    ids=["spaces", "four digits", "month's name", "a remark", "write.csv", "write.table"],
)
def test_numbers_and_words_stay_in_their_columns(text):
    assert_whole(read(text))


def test_a_level_that_could_be_a_clock_is_not_joined_to_its_date():
    record = read("Date Level(m) Temp(C)\n" + rows("{t:%Y-%m-%d} {v:.2f} 9.50", 86400))
    np.testing.assert_allclose(values(record), LEVELS, atol=0.0051)


def test_points_mark_thousands_where_commas_mark_decimals():
    record = read("Date Time;Druck (mbar);Temp (°C)\n" + rows("{iso};1.2{n:02};9,5"))
    assert values(record)[0] == pytest.approx(1201 * 100 / 9806.65)
    assert "thousands" in record.warnings[0]


@pytest.mark.parametrize(
    ("heading", "row", "sense"),
    [
        ("Date,Level,Unit", "{iso},{v},mbgl", "depth"),
        ("Date,Parameter,Value,Unit", "{iso},Temperature,9.5,degC\n{iso},Water elevation,{v},m", "height"),
        ("monitoring_location_id,parameter_code,time,value,unit_of_measure", "A,30210,{iso},{v},m", "depth"),
    ],
)
def test_units_and_parameters_in_columns_of_their_own(heading, row, sense):
    record = read(f"{heading}\n" + rows(row))
    assert_whole(record)
    assert primary(record).sense == sense


def test_the_zone_beside_each_time_outranks_the_one_above_the_table():
    assert read("# UTC offset: (UTC-05:00)\nTime,Level (m)\n" + rows("{iso},{v}")).utc_offset_s == -5 * 3600
    assert read("# UTC offset: (UTC-05:00)\nTime,Level (m)\n" + rows("{iso}Z,{v}")).utc_offset_s == 0


def test_a_row_in_another_unit_than_the_rest():
    text = "Date,Level,Unit\n" + rows("{iso},{v},m")
    assert_whole(read(text.replace("12.3,m", "1230,cm")))


@pytest.mark.parametrize("column", ["3", "column 3"])
@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_a_table_with_no_headings_takes_all_from_the_site_file(column, delimiter):
    text = rows("{n},9.{n},{v}").replace(",", delimiter)
    with pytest.raises(ReadError, match="time_unit"):
        read(text)
    record = read(text, column=column, unit="ft", time_unit="min")
    assert list(record.time_s) == [60 * n for n in range(1, 41)]
    np.testing.assert_allclose(values(record), LEVELS * 0.3048)


def test_a_workbook_that_needs_both_a_sheet_and_a_column():
    def sheet(level):
        return [
            ["Date Time", "MW1 (m)", "MW2 (m)"],
            *([f"2024-03-14 1{n}:00", n, level + n] for n in range(5)),
        ]

    book = exports.workbook(North=sheet(10), South=sheet(20))
    with pytest.raises(SeveralColumns, match="column ="):
        read_bytes(book, "wells.xlsx")
    with pytest.raises(SeveralColumns, match='sheet = "North"'):
        read_bytes(book, "wells.xlsx", Hints(column="MW2"))
    with pytest.raises(ReadError, match=r'no sheet "East".*"North", "South"'):
        read_bytes(book, "wells.xlsx", Hints(column="MW2", sheet="East"))
    assert values(read_bytes(book, "wells.xlsx", Hints(column="MW2", sheet="south")))[0] == 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "Date Time,Level (m)\n" + rows("{iso},high"),
            'no readings in "Level .m.", only cells such as "high"',
        ),
        ("Date Time,Level (m)\n" + rows("########,{v}"), 'times that cannot be read, such as "########"'),
        ("Date Time,Level (m)\n" + rows("{t:%d/%m %H:%M},{v}"), 'such as "14/03 18:00"'),
        ("Date,Time,Level (m)\n" + rows("{t:%Y-%m-%d},shift {n},{v}"), 'such as "shift 1"'),
    ],
    ids=["levels", "times", "no year", "clock"],
)
def test_a_refusal_shows_the_cell_at_fault(text, cause):
    with pytest.raises(ReadError, match=cause):
        read(text)
