"""Tables as people keep them: headings, layouts, numbers and the choice of a column."""

from datetime import datetime, time

import numpy as np
import pytest

from connectors.loggers import read_bytes, sheet_rows
from connectors.loggers.text import decode
from connectors.record import Hints, NotARecord, ReadError, SeveralColumns
from tests.connectors.loggers.exports import workbook
from tests.connectors.loggers.reading import read, values


@pytest.mark.parametrize(
    ("heading", "quantity", "sense", "one_is"),
    [
        ("Drawdown (m)", "level", "drawdown", 1),
        ("s[ft]", "level", "drawdown", 0.3048),
        ("Residual drawdown, cm", "level", "drawdown", 0.01),
        ("Displacement (in)", "level", "displacement", 0.0254),
        ("Head (m)", "level", "height", 1),
        ("head_m", "level", "height", 1),
        ("WaterLevel_ft", "level", "height", 0.3048),
        ("Water level in m", "level", "height", 1),
        ("Depth to water (ft)", "level", "depth", 0.3048),
        ("Depth to Water (feet below TOC)", "level", "depth", 0.3048),
        ("Water level (m bgl)", "level", "depth", 1),
        ("Water level (m below datum)", "level", "depth", 1),
        ("DTW_m", "level", "depth", 1),
        ("ft (below ground)", "level", "depth", 0.3048),
        ("Elevation (masl)", "level", "height", 1),
        ("Abstich [m]", "level", "depth", 1),
        ("Wasserstand [m ü. NN]", "level", "height", 1),
        ("Rabattement (m)", "level", "drawdown", 1),
        ("Presión (mH2O)", "level", "height", 1),
        ("Pressure [mWS]", "level", "height", 1),
        ("Pressure (bar)", "level", "height", 10.19716),
        ("Pressure (psig)", "level", "height", 0.703070),
        ("Barometric pressure (hPa)", "air_pressure", "height", 0.01019716),
        ("Baro (in Hg)", "air_pressure", "height", 0.345316),
        ("Rate (L/s)", "flow", "height", 1e-3),
        ("Flow (gpm)", "flow", "height", 6.30902e-5),
        ("Q [m³/d]", "flow", "height", 1 / 86400),
        ("discharge_m3/h", "flow", "height", 1 / 3600),
        ("Flow_L_s", "flow", "height", 1e-3),
        ("Pumping rate l/min", "flow", "height", 1e-3 / 60),
    ],
)
def test_a_heading_gives_quantity_sense_and_unit(heading, quantity, sense, one_is):
    record = read(f"Time (s);{heading}\n0;1\n10;2\n")
    channel = record.channels[record.primary]
    assert (channel.quantity, channel.sense) == (quantity, sense)
    np.testing.assert_allclose(channel.values, [one_is, 2 * one_is], rtol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "t (min),Drawdown (m)\n1,0.5\n2,0.75\n",
        "elapsed_s,drawdown_m\n60,0.5\n120,.75\n",
        "t/min;s/m\n1;0,5\n2;0,75\n",
        "Time in s,Drawdown in m\n60,0.5\n120,0.75\n",
        "Minutes,Drawdown (m)\n1,0.5\n2,0.75\n",
        "Time,Drawdown\nmin,m\n1,0.5\n2,0.75\n",
        "Time,Drawdown\nminutes,(metres)\n\n1,0.5\n2,0.75\n",
        "Elapsed,Draw\ntime,down\n(min),(m)\n1,0.5\n2,0.75\n",
        "Time,Drawdown\n1 min,0.5 m\n2 min,0.75 m\n",
        "Time (min) Drawdown (m)\n1 0.5\n2 0.75\n",
        "# t(min) s(m)\n1 0.5\n2 0.75\n",
        "Elapsed time   Drawdown\n       (min)        (m)\n------------   --------\n"
        "           1       0.50\n           2       0.75\n",
        "| Time (min) | Drawdown (m) |\n|---|---|\n| 1 | 0.5 |\n| 2 | 0.75 |\n",
        "sep=;\nTime (min);Drawdown (m)\n1;0.5\n2;0.75\n",
        "Drawdown (m),Time (min)\n0.5,1\n0.75,2\n",
        ",,\n,Time (min),Drawdown (m)\n,1,0.5\n,2,0.75\n,Mean,0.625\n",
        "Units:,m\nStatic,3.2,4.1\nTime (min),Drawdown\n1,0.5\n2,0.75\n",
        "Elapsed (hh:mm:ss),Drawdown (m)\n0:01:00,0.5\n0:02:00,0.75\n",
        "Elapsed (mm:ss),Drawdown (m)\n1:00,0.5\n2:00,0.75\n",
        'Clock time,Elapsed (min),Drawdown (m),Remarks\n9:01,1,0.5,"on, at last"\n9:02,2,0.75,2" pipe\n',
        "Time (min),Static level (m),Depth to water (m),Drawdown (m),Rate (L/s)\n"
        "1,3,3.5,0.5,2\n2,3,3.75,0.75,2\n",
    ],
)
def test_layouts_of_one_elapsed_table(text):
    record = read(text)
    assert not record.dated
    np.testing.assert_allclose(record.time_s, [60, 120])
    np.testing.assert_allclose(values(record), [0.5, 0.75])


@pytest.mark.parametrize(
    "cells",
    [
        ("1,234.5", "987.5"),
        ("1.234,5", "987,5"),
        ("1 234,5", "987,5"),
        ("1'234.5", "+987.5"),
        ("1.2345E+03", "9.875e2"),
    ],
)
def test_thousands_and_decimal_marks(cells):
    np.testing.assert_allclose(
        values(read("t (s)\tLevel (m)\n0\t{}\n1\t{}\n".format(*cells))), [1234.5, 987.5]
    )


def test_a_comma_that_may_mark_thousands_is_settled_by_the_other_columns_or_reported():
    assert values(read('t (s),Level (mm),Temp (C)\n0,"1,234",11.5\n1,"1,236",11.5\n'))[0] == pytest.approx(
        1.234
    )
    alone = read("t (s);Level (m)\n0;1,234\n1;1,236\n")
    assert values(alone)[0] == pytest.approx(1.234)
    assert "decimal mark" in alone.warnings[0]


def test_codes_for_no_reading_are_skipped_and_counted_but_real_values_like_them_stay():
    record = read("t (s),Level (m)\n0,1.5\n1,-9999\n2,NAN\n3,9999\n4,1.6\n5,oops\n")
    assert list(record.time_s) == [0, 4]
    assert record.skipped_rows == 4
    assert len(read("t (s),Level (cm)\n0,-98\n1,-99\n2,-100\n").time_s) == 3
    assert len(read("t (s),Level (m)\n0,1.5\n1,-99\n2,32767\n3,1.6\n").time_s) == 2
    assert len(read("t (s),Level (mm)\n0,9998\n1,9999\n2,10000\n").time_s) == 3


def test_a_blank_in_a_fixed_width_row_does_not_pull_the_next_column_in():
    record = read(
        "Time (s)  Level (m)  Temp (C)\n"
        "       0       1.50     11.25\n"
        "       1                11.25\n"
        "       2       1.70\n"
        "       3       1.80     11.25\n"
    )
    assert list(record.time_s) == [0, 2, 3]
    np.testing.assert_allclose(values(record), [1.5, 1.7, 1.8])


WELLS = "Date Time,MW1 (m),MW2 (m),Baro (kPa)\n2024-06-14 10:00,1.1,2.1,100\n2024-06-14 10:01,,2.2,100\n"


def test_a_column_per_well_is_refused_until_one_is_named():
    with pytest.raises(SeveralColumns, match='column = "MW1') as caught:
        read(WELLS + "2024-06-14 10:02,1.3,2.3,100\n")
    assert [channel.name for channel in caught.value.record.channels] == ["MW1 (m)", "MW2 (m)", "Baro (kPa)"]
    for column in ("MW2 (m)", "mw2"):
        np.testing.assert_allclose(values(read(WELLS, column=column)), [2.1, 2.2])
    assert read(WELLS, column="Baro").role == "barometer"


def test_wells_named_above_a_shared_heading():
    text = ",MW1,MW2\nTime (s),Drawdown (m),Drawdown (m)\n0,1,2\n1,3,4\n"
    record = read(text, column="MW2")
    assert list(values(record)) == [2, 4]
    assert record.channels[record.primary].sense == "drawdown"


def test_wells_side_by_side_each_keep_their_own_times():
    text = "Time (s),PW drawdown (m),Time (s),OW drawdown (m)\n1,0.5,60,0.01\n2,0.6,120,0.02\n3,0.7,,\n"
    with pytest.raises(SeveralColumns):
        read(text)
    assert list(read(text, column="OW").time_s) == [60, 120]
    assert list(read(text, column="PW").time_s) == [1, 2, 3]


def test_wells_interleaved_and_unsorted():
    text = (
        "Well,Date,Time,DTW (ft)\nA1,2024-06-15,09:00,12\nB2,2024-06-14,09:10,-1\nA1,2024-06-14,09:00,10\n"
        "B2,2024-06-15,Morning,-2\nA1,2024-06-16,09:00,?\nB2,2024-06-16,09:10,-3\n"
    )
    with pytest.raises(ReadError, match=r'several wells.*column = "A1"'):
        read(text)
    np.testing.assert_allclose(values(read(text, column="A1")), [3.048, 3.6576])
    flowing = read(text, column="b2")
    np.testing.assert_allclose(values(flowing), [-0.3048, -0.9144])
    assert (flowing.location, flowing.skipped_rows) == ("B2", 1)


def test_a_sheet_per_well():
    book = workbook(
        **{name: [["t (s)", "Head (m)"], [0, level], [1, 1]] for name, level in (("A", 2), ("B", 3))}
    )
    with pytest.raises(SeveralColumns, match="several sheets"):
        read_bytes(book, "wells.xlsx")
    assert values(read_bytes(book, "wells.xlsx", Hints(column="B")))[0] == 3


def test_a_field_sheet_in_a_workbook():
    day = datetime(2024, 6, 14)
    rows = [["Well name", "MW-7"], ["Latitude", 45.7], [], ["Date", "Time", "WL (mbgs)", "Difference (m)"]]
    rows += [[day, time(0, 0), 3.5, 0.01], [None, time(9, 30), 3.6, 0.02], [None, time(9, 45, 30), "#N/A", 0]]
    record = read_bytes(workbook(Sheet=rows), "dips.xlsx")
    assert list(record.time_s - record.time_s[0]) == [0, 34200]
    assert list(values(record)) == [3.5, 3.6]
    assert (record.location, record.channels[record.primary].sense) == ("MW-7", "depth")


@pytest.mark.parametrize("heading", ["Level", "Level (furlongs)", "Value"])
def test_an_unknown_unit_is_refused_until_the_site_file_gives_it(heading):
    text = f"Date Time,{heading}\n2024-06-14 10:00,10\n2024-06-14 10:01,20\n"
    with pytest.raises(ReadError, match=r"unit in site\.toml"):
        read(text)
    np.testing.assert_allclose(values(read(text, unit="ft")), [3.048, 6.096])


def test_a_table_without_headings_needs_only_its_unit():
    assert list(values(read("2024-06-14 10:00,10\n2024-06-14 10:01,20\n", unit="m"))) == [10, 20]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,Level (m)\n0,1.5\n1,1.6\n", "no unit for the times"),
        ("Time (s),Temperature (°C)\n0,11\n1,12\n", "no water level"),
        ("Time (s),Level (m)\n0,1,5\n1,1,6\n", "commas both"),
        ("Time (s),Level (m)\n", "no rows"),
        ("Elapsed,Level (m)\n0:30,1.5\n1:00,1.6\n", "hours or minutes"),
        ("t (s),s (m)\n" + "".join(f"{t % 6},0.{t + 1}\n" for t in range(12)), "starts again"),
        ("Date,Level (m)\n" + "2024-06-14,1.5\n" * 9, "no times of day"),
        ("Date,Time,Level (m)\n" + "".join(f"2024-06-14,{h}:00,1.5\n" for h in (11, 1, 11, 1)), "AM and PM"),
        ("t (s),Level (m)\n0,1.5\n1,1.5\nt (s),Level (ft)\n2,4.9\n", "part way down"),
        (" \n", "empty"),
    ],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(ReadError, match=cause) as caught:
        read(text)
    assert not isinstance(caught.value, NotARecord)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("notes.txt", "Gate code changed.\nPump ran well all day.\n"),
        ("notes.txt", "Field notes 2024-06-14\n10:15 pump on at 5 L/s\n10:45 dipped 3.42\n12:00 pump off\n"),
        ("notes.txt", "Visited on 14/06/2024, 2 people.\nMW1, 3.42, 3.44\nMW2, 4.10, 4.12\n"),
        ("wells.csv", "well,x (m),y (m),casing radius (m)\nMW1,0,0,0.05\nMW2,30,0,0.05\n"),
    ],
)
def test_notes_and_lists_are_no_records(name, text):
    with pytest.raises(NotARecord):
        read(text, name)


def test_small_sheets_as_cells():
    rows = [["well", "radius"], ["MW 1", "0,05 m"]]
    assert sheet_rows("well;radius\r\nMW 1; 0,05 m\r\n".encode("utf-16"), "wells.csv") == rows
    assert sheet_rows(workbook(Empty=[], Wells=rows), "wells.xlsx") == rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_as_notepad_saves_it(encoding):
    assert decode("[wells.Château]\r\nx = '1 m'\r\n".encode(encoding)) == "[wells.Château]\nx = '1 m'\n"
