"""Each vendor's traps."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from connectors.loggers import read_bytes
from connectors.record import ReadError, SeveralColumns
from tests.connectors.loggers import exports
from tests.connectors.loggers.exports import Log
from tests.connectors.loggers.reading import primary, read

LOG = Log.simulate()


@pytest.mark.parametrize(
    ("kind", "serial", "offset_m"),
    [
        ("LT_Gold", "7000001", 8.3),
        ("LT_Jr", "1000001", 8.3),
        ("LTC_Edge", "1070001", 8.3),
        ("LT_EDGE", "1000001", 0),
        ("LT_EDGE_JR", "2000001", 0),
    ],
)
def test_older_solinst_models_leave_out_most_of_the_air(kind, serial, offset_m):
    record = read(
        exports.solinst_xle(LOG, kind, serial=serial, parameters='<Altitude Val="1000,0" Unit="m"/>')
    )
    assert record.vendor_offset_m == pytest.approx(offset_m)
    np.testing.assert_allclose(primary(record).values, LOG.levels)


def test_a_solinst_csv_shows_its_age_by_its_serial_and_reports_user_settings():
    settings = "Offset: 2.000000 m\nAltitude: 1000.00 ft\nDensity: 1.025 kg/L\n"
    record = read(exports.solinst_csv(LOG, "1050001", settings))
    assert record.vendor_offset_m == pytest.approx(9.5 - 0.0012 * 304.8 - 2)
    assert "offset of 2 m" in record.warnings[0]
    assert "1.025" in record.warnings[1]


def test_a_barologger_by_its_range():
    record = read(exports.solinst_xle(LOG, size="M1.5 "))
    assert (record.role, primary(record).quantity) == ("barometer", "air_pressure")


def test_a_solinst_file_that_looks_compensated_is_not_called_absolute():
    assert primary(read(exports.solinst_lev(LOG), "MW7Compensated.lev")).sensor is None
    assert primary(read(exports.solinst_lev(Log(LOG.times, LOG.levels - 10)))).sensor is None


@pytest.mark.parametrize(
    "writer", [exports.solinst_xle, exports.solinst_csv, exports.winsitu, exports.campbell_toa5]
)
def test_eight_readings_a_second(writer):
    np.testing.assert_allclose(np.diff(read(writer(Log.simulate(step_s=0.125))).time_s), 0.125, rtol=1e-5)


def test_an_xle_from_the_app_with_a_blank_value_and_a_wrong_count():
    text = exports.solinst_xle(LOG).replace("2024/06/", "2024_06_").replace("<ch1>", "<ch1>+")
    text = text.replace("<ch1>+12.3000</ch1>", "<ch1 />").replace("<Num_log>40", "<Num_log>99")
    record = read(text.replace("MW-7", "Mill & Weir").replace(">°C", ">&#xB0;C"))
    np.testing.assert_allclose(primary(record).values, LOG.levels[1:])
    assert (record.location, record.skipped_rows) == ("Mill & Weir", 1)
    assert "counts 99 rows" in record.warnings[1]


def test_solinst_channels_in_the_other_order():
    text = exports.solinst_xle(LOG).replace("h1", "h0").replace("h2", "h1").replace("h0", "h2")
    np.testing.assert_allclose(primary(read(text)).values, LOG.levels)


def test_a_solinst_csv_with_units_below_their_label_and_tenths_of_a_second():
    top = "Serial Number\n1000001\nProject ID\nTrial\nLocation\nMW-7\nLevel\nUnit\ncm\nAltitude\n100 m\n"
    record = read(top + ",Date,Time,100 ms,Level\n1,2024/06/14,10:00:01,0,150\n2,2024/06/14,10:00:01,5,160\n")
    assert (list(np.diff(record.time_s)), list(primary(record).values)) == ([0.5], [1.5, 1.6])
    assert (record.location, record.vendor_offset_m) == ("MW-7", pytest.approx(9.38))


def test_milliseconds_do_not_shuffle_rows_that_lost_their_seconds():
    log = Log.simulate(400, 0.5, datetime(2024, 6, 14, 20, 0, 40))
    record = read(re.sub(r"(:\d\d):\d\d PM", r"\1 PM", exports.solinst_csv(log)))
    np.testing.assert_allclose(record.time_s - log.seconds, 0, atol=1e-3)


def test_a_mon_with_decimal_commas():
    top, _, rows = exports.diver_mon(LOG).partition("[Data]")
    np.testing.assert_allclose(primary(read(f"{top}[Data]{rows.replace('.', ',')}")).values, LOG.levels)


@pytest.mark.parametrize("writer", [exports.diver_mon, exports.solinst_lev])
@pytest.mark.parametrize("gap", ["  ", " ", "\t", ",", ";"])
def test_pressure_in_whole_centimetres_is_no_part_of_the_date(writer, gap):
    text = re.sub(r"\.0 +(\d{4})\.\d+ +11.250", rf".0{gap}\1{gap}12.11", writer(LOG))
    record = read(text)
    np.testing.assert_array_equal(record.time_s, LOG.seconds)
    np.testing.assert_allclose(primary(record).values, LOG.levels, atol=0.01)


@pytest.mark.parametrize("stamp", ["%Y-%m-%dT%H:%M:%S", "%d %b %Y %H:%M", "%m/%d/%Y %I:%M:%S %p"])
def test_a_mon_whose_times_were_written_again(stamp):
    text = exports.diver_mon(LOG)
    for time in LOG.times:
        text = text.replace(f"{time:%Y/%m/%d %H:%M:%S}.0", time.strftime(stamp))
    np.testing.assert_array_equal(read(text).time_s, LOG.seconds)
    np.testing.assert_allclose(primary(read(text)).values, LOG.levels)


def test_a_blank_solinst_location():
    assert read(exports.solinst_csv(LOG).replace("MW-7", "")).location is None


@pytest.mark.parametrize(
    ("status", "name", "sensor", "role"),
    [
        ("Do", "Druk", "absolute", None),
        ("Do", "Level", "absolute", None),
        ("Done", "WATER HEAD", "vented", "level"),
        ("Not Appl.", "PRESSURE", "absolute", "barometer"),
    ],
)
def test_a_divers_compensation_status(status, name, sensor, role):
    record = read(exports.diver_mon(LOG, status, name))
    assert (primary(record).sensor, record.role, record.vendor_offset_m) == (sensor, role, 0)


def test_a_compensated_diver_row_without_a_level_does_not_get_the_temperature():
    record = read(exports.diver_mon(LOG, "Done", "WATER HEAD").replace("1230.000", " " * 8))
    np.testing.assert_allclose(primary(record).values, LOG.levels[1:])


@pytest.mark.parametrize(
    "start", [datetime(2024, 3, 10, 3, tzinfo=UTC), datetime(2024, 11, 3, 3, tzinfo=UTC)]
)
def test_winsitu_seconds_hold_through_daylight_saving(start):
    log = Log.simulate(start=start)
    text = exports.winsitu(log)
    for time in log.times:
        local = time.astimezone(ZoneInfo("America/New_York"))
        text = text.replace(f"{time:%m/%d/%Y %I:%M:%S %p}", f"{local:%d.%m.%Y %H:%M:%S}")
    np.testing.assert_array_equal(np.diff(read(text).time_s), 900)


@pytest.mark.parametrize(
    ("sensor", "settings", "expected", "offset_m"),
    [
        ("Pres(G) 35ft", "", "vented", 0),
        ("Pres(A) 30ft", " ,2,0,Baro-Adjustment Calc", "vented", 0),
        ("Pres 650ft", ",Pressure Offset:,14.7 (PSI)", "absolute", 10.335),
        ("Pres 650ft", "", None, 0),
    ],
)
def test_whether_a_troll_feels_the_air(sensor, settings, expected, offset_m):
    record = read(exports.winsitu(LOG, sensor, settings))
    assert primary(record).sensor == expected
    assert record.vendor_offset_m == pytest.approx(offset_m, rel=1e-4)


def test_a_trolls_depth_is_height_and_its_depth_to_water_is_not():
    assert primary(read(exports.winsitu(LOG), column="Depth")).sense == "height"
    for heading in ("Level Depth To Water (ft)", "Level-DTW (ft)"):
        record = read(exports.winsitu_text(LOG).replace("Level Depth To Water (ft)", heading))
        assert primary(record).sense == "depth"
        np.testing.assert_allclose(primary(record).values, LOG.levels, rtol=1e-5)


def test_a_vusitu_page_in_another_language_is_read_by_its_codes():
    record = read(exports.vusitu_html(LOG, ("Fecha Hora", "気圧 (mbar)", "圧力 (psi)")))
    assert [channel.quantity for channel in record.channels] == ["air_pressure", "level"]
    np.testing.assert_allclose(primary(record).values, LOG.levels, rtol=1e-5)


def test_a_pressure_below_vacuum_is_reported():
    text = exports.hydrovu_csv(Log(LOG.times, -LOG.levels - 2)).replace("Depth (m)", "Pressure (psi)")
    assert "no sensor can" in read(text).warnings[0]


def _hobo(depths):
    heading = '"#","Date Time, GMT+01:00","Abs Pres, kPa","Abs Pres Barom., kPa","Sensor Depth, meters"'
    rows = [f"{n},07/20/24 {n + 1:02}:00:00 AM,12{n}.0,100.0,{depth}" for n, depth in enumerate(depths)]
    return read("\n".join(['"Plot Title: MW-7"', heading, *rows, "9,07/20/24 10:00:00 AM,,100.1,", ""]))


def test_hobo_gives_the_compensated_column_only_where_it_covers_the_record():
    whole, part = _hobo([2.0, 2.1, 2.2, 2.3]), _hobo([2.0, 2.1, "", ""])
    assert (primary(whole).name, primary(whole).sensor) == ("Sensor Depth, meters", "vented")
    assert (primary(part).name, primary(part).sensor) == ("Abs Pres, kPa", "absolute")
    assert [channel.quantity for channel in part.channels] == ["level", "air_pressure", "level"]


def test_hoboconnect_channel_numbers_are_not_wells():
    heading = "#,Date-Time (EDT),Ch:1 - Differential Pressure  (kPa),Ch:2 - Absolute Pressure  (kPa)"
    record = read(f"{heading},Water Level  (m)\n" + LOG.lines("{n},{t:%m/%d/%Y %H:%M:%S},{v},1{v},{v}"))
    assert [channel.sensor for channel in record.channels] == ["vented", "absolute", "vented"]
    np.testing.assert_allclose(record.channels[2].values, LOG.levels)


def test_campbell_with_two_wells_a_dead_channel_or_no_units():
    top = '"TOA5","Site"\n"TIMESTAMP","RECORD","Lvl_1","Lvl_2"\n"TS","RN","m","m"\n"","","Smp","Smp"\n'
    with pytest.raises(SeveralColumns):
        read(top + LOG.lines('"{t}",{n},{v},1{v}'))
    assert primary(read(top + LOG.lines('"{t}",{n},0,{v}'))).name == "Lvl_2"
    assert primary(read(top + LOG.lines('"{t}",{n},"NAN",{v}'))).name == "Lvl_2"
    short = '"TOACI1","Site","Levels"\n"TMSTAMP","RECNBR","Batt","Stage"\n' + LOG.lines('"{t}",{n},12.5,{v}')
    with pytest.raises(ReadError, match="set unit"):
        read(short)
    np.testing.assert_allclose(primary(read(short, unit="m")).values, LOG.levels)


@pytest.mark.parametrize(
    ("span", "sensor", "role"), [("15 psig", "vented", None), ("15 psia", "absolute", "barometer")]
)
def test_seametrics_range_tells_the_sensor(span, sensor, role):
    record = read(exports.seametrics_csv(LOG, span))
    assert (primary(record).sensor, record.role) == (sensor, role)


@pytest.mark.parametrize(("cell", "metres"), [("3,135", 31.968), ("3135,2", 31.970)])
def test_keller_text_is_in_bar_unless_its_numbers_are_too_large(cell, metres):
    record = read(f"Date/Time\tP1-P2\tP1\tP2\tT\tTOB1\tTOB2\n1/02/2024 10:00:00\t\t{cell}\t\t\t\t\n")
    assert primary(record).values[0] == pytest.approx(metres, rel=1e-4)
    assert record.time_s[0] == datetime(2024, 2, 1, 10, tzinfo=UTC).timestamp()


def test_usgs_rows_change_zone_and_field_measurements_have_their_own_names():
    text = (
        "agency_cd\tsite_no\tlev_dt\tlev_tm\tlev_tz_cd\tlev_va\n5s\t15s\t10d\t5d\t5s\t12s\n"
        "USGS\t1\t2024-11-03\t01:30\tCDT\t10.0\nUSGS\t1\t2024-11-03\t01:15\tCST\t20.0\nUSGS\t2\t2024-11-03\t03:00\tCST\t5\n"
    )
    record = read(text, column="1")
    assert (list(np.diff(record.time_s)), record.utc_offset_s) == ([2700], -5 * 3600)
    np.testing.assert_allclose(primary(record).values, [3.048, 6.096])


def visits(*rows):
    """Each row gives the date, time, zone, depth, elevation, datum and status."""
    top = (
        "# Simulated\nagency_cd|site_no|lev_dt|lev_tm|lev_tz_cd|lev_va|sl_lev_va|sl_datum_cd|lev_status_cd"
        "|a|b|c|d\n5s|15s|10d|5d|5s|12s|12s|10s|1s|1s|1s|1s|1s\n"
    )
    return (top + "".join(f"USGS|1|{row}|S|V|A|m\n" for row in rows)).replace("|", "\t")


def test_usgs_visits_are_read_from_the_first_whatever_their_codes():
    record = read(visits(*(f"2019-0{n}-15|14:30|UTC|4{n}|||{'P' if n < 4 else 1}" for n in range(1, 9))))
    np.testing.assert_allclose(primary(record).values / 0.3048, range(41, 49))


def test_usgs_visits_given_as_a_depth_and_on_two_datums():
    kinds = ("|85{}|NGVD29", "|86{}|NAVD88", "4{}||")
    text = visits(*(f"2019-0{n}-15|||{kind.format(n)}|1" for n in range(1, 5) for kind in kinds))
    record = read(text)
    assert (primary(record).name, primary(record).sense, record.skipped_rows) == ("lev_va", "depth", 8)
    np.testing.assert_allclose(primary(record).values / 0.3048, range(41, 45))
    np.testing.assert_allclose(primary(read(text, column="sl_lev_va")).values / 0.3048, range(851, 855))


def test_usgs_visits_with_no_time_and_with_a_zone_in_figures():
    record = read(visits("2019-01-15|||41|||1", "2019-02-15|14:30|-0600|42|||1", "2019-03|||43|||1"))
    assert list(record.time_s) == [
        datetime(2019, 1, 15, tzinfo=UTC).timestamp(),
        datetime(2019, 2, 15, 14, 30, tzinfo=UTC).timestamp(),
    ]
    assert (record.utc_offset_s, record.skipped_rows) == (-6 * 3600, 1)
    assert "midnight" in record.warnings[0]


@pytest.mark.parametrize(
    ("name", "start", "mend"),
    [
        ("log.wsl", b"", "CSV from Win-Situ"),
        ("log.hobo", b"HOBO", "CSV from HOBOware"),
        ("log.a4d", b"", "CSV from Aqua4Plus"),
        ("log.dat", b"", "MON or CSV from Diver-Office"),
        ("log.dat", b'"TOB1","Site"\r\n', "TOA5 from LoggerNet"),
        ("log.bin", b"", "CSV from the logger's software"),
    ],
)
def test_a_vendors_binary_file_says_what_to_export(name, start, mend):
    with pytest.raises(ReadError, match=f"export it as {mend}"):
        read_bytes(start + np.random.default_rng(1).bytes(2000), name)
