"""What every reader must do, whatever its format."""

import csv
import io
import pickle
import zipfile

import numpy as np
import pytest

from connectors.loggers import read_bytes, read_logger
from connectors.loggers.formats import FORMATS
from connectors.loggers.table import cells
from connectors.record import Hints, ReadError, SeveralColumns
from tests.connectors.loggers.exports import WRITERS, Log, as_bytes, workbook

NAMES = [reader.name for reader in FORMATS]
TEXTS = [name for name in NAMES if name != "hoboconnect"]
DELIMITED = {
    "solinst_csv": ",",
    "diver_csv": ";",
    "winsitu": ",",
    "hydrovu_csv": ",",
    "vusitu_csv": ",",
    "hoboware_csv": ",",
    "campbell_toa5": ",",
    "seametrics_csv": ",",
    "keller_text": "\t",
    "globalwater_csv": ",",
    "usgs_rdb": "\t",
    "table": ",",
}
# serial, location, offset from UTC in hours, sensor, sense
HEADERS = {
    "solinst_xle": ("2100001", "MW-7", None, "absolute", "height"),
    "solinst_lev": ("2100001", "MW-7", None, "absolute", "height"),
    "solinst_csv": ("2100001", "MW-7", None, "absolute", "height"),
    "diver_mon": ("AB123", "MW-7", 1, "absolute", "height"),
    "diver_csv": ("AB123", "MW-7", 1, "absolute", "height"),
    "winsitu": ("400123", "MW-7", None, "absolute", "height"),
    "vusitu_html": ("400123", "MW-7", -7, "absolute", "height"),
    "hydrovu_csv": (None, "MW-7", 0, None, "height"),
    "vusitu_csv": ("400123", "MW-7", -7, "absolute", "height"),
    "hoboware_csv": ("20000001", "MW-7", -7, "absolute", "height"),
    "hoboconnect": ("20000001", "MW-7", -7, "vented", "height"),
    "campbell_toa5": ("1234", "MW-7", None, "vented", "height"),
    "seametrics_csv": ("21000001", "MW-7", None, "absolute", "height"),
    "keller_json": ("500001", "MW-7", 0, "vented", "height"),
    "keller_text": (None, None, None, None, "height"),
    "globalwater_csv": (None, "MW-7", None, "vented", "height"),
    "usgs_rdb": (None, "000000000000001", -5, "vented", "depth"),
    "html_table": (None, None, None, None, "height"),
    "table": (None, None, None, None, "height"),
}
LOG = Log.simulate()


def assert_holds(record, name, log=LOG):
    channel = record.channels[record.primary]
    assert record.format == name
    assert record.dated
    assert channel.quantity == "level"
    np.testing.assert_allclose(record.time_s - log.seconds, 0, atol=1e-3)
    np.testing.assert_allclose(channel.values, log.levels, rtol=1e-5)
    assert all(len(other.values) == len(record.time_s) for other in record.channels)
    hours = None if record.utc_offset_s is None else record.utc_offset_s / 3600
    assert (record.serial, record.location, hours, channel.sensor, channel.sense) == HEADERS[name]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("count", [1, 2, 40])
def test_gives_the_readings_and_the_header_whatever_the_file_is_called(name, count):
    log = Log.simulate(count)
    record = read_bytes(as_bytes(WRITERS[name](log)), "upload")
    assert_holds(record, name, log)
    for channel in record.channels:
        if channel.quantity == "temperature":
            np.testing.assert_allclose(channel.values, 11.25, rtol=1e-6)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r"), ("utf-8", "\r\r\n")],
)
def test_any_encoding_and_line_end(name, encoding, ending):
    assert_holds(read_bytes(WRITERS[name](LOG).replace("\n", ending).encode(encoding), "upload"), name)


@pytest.mark.parametrize("name", NAMES)
def test_newest_row_first(name):
    backwards = Log(LOG.times[::-1], LOG.levels[::-1])
    assert_holds(read_bytes(as_bytes(WRITERS[name](backwards)), "upload"), name)


@pytest.mark.parametrize("name", NAMES)
def test_in_a_zip(name, tmp_path):
    with zipfile.ZipFile(tmp_path / "upload.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/upload", WRITERS[name](LOG))
        archive.writestr("__MACOSX/folder/._upload", b"\0\5\x16\7")
    assert_holds(read_logger(tmp_path / "upload.zip"), name)


def _cells(name):
    return list(csv.reader(io.StringIO(WRITERS[name](LOG)), delimiter=DELIMITED[name]))


@pytest.mark.parametrize("name", DELIMITED)
def test_pasted_into_a_workbook(name):
    assert_holds(read_bytes(workbook(Notes=[["Crew of two"]], Pasted=_cells(name)), "book.xlsx"), name)


@pytest.mark.parametrize("name", DELIMITED)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_saved_again_by_a_spreadsheet_which_pads_every_line(name, delimiter):
    rows, saved = _cells(name), io.StringIO()
    width = max(map(len, rows))
    csv.writer(saved, delimiter=delimiter).writerows(row + [""] * (width - len(row)) for row in rows)
    assert_holds(read_bytes(saved.getvalue().encode("cp1252"), "upload.csv"), name)


@pytest.mark.parametrize("name", ["solinst_lev", "diver_mon"])
def test_a_spaced_export_pasted_into_one_column(name):
    rows = [[line.lstrip("=")] for line in WRITERS[name](LOG).replace("=-0", " ").splitlines()]
    assert_holds(read_bytes(workbook(Pasted=rows), "book.xlsx"), name)


@pytest.mark.parametrize("name", ["solinst_csv", "solinst_lev", "campbell_toa5", "diver_csv", "solinst_xle"])
def test_a_file_of_many_blocks(name, monkeypatch):
    monkeypatch.setattr(cells, "_BLOCK_BYTES", 1 << 14)
    log = Log.simulate(2_000, step_s=7)
    assert_holds(read_bytes(WRITERS[name](log).encode(), "upload"), name, log)


@pytest.mark.slow
def test_a_large_table_with_a_stray_quote_and_a_short_row():
    rows = [f"{second},{second % 977}.25,a remark of some length" for second in range(300_000)]
    rows[100_000], rows[200_000] = '100000,346.25,"2 inch', "200000,692.25"
    record = read_bytes("\n".join(["t (s),Level (m),Note", *rows, ""]).encode(), "long.csv")
    np.testing.assert_array_equal(record.time_s, np.arange(300_000))
    np.testing.assert_array_equal(record.channels[0].values, record.time_s % 977 + 0.25)


@pytest.mark.parametrize("name", NAMES)
def test_a_column_that_is_not_there_is_refused_by_its_key(name):
    with pytest.raises(ReadError, match=r"column in site\.toml"):
        read_bytes(as_bytes(WRITERS[name](LOG)), "upload", Hints(column="MW-99"))


def test_a_refusal_that_carries_a_record_can_cross_processes():
    with pytest.raises(SeveralColumns) as caught:
        read_bytes(b"Time (s),A (m),B (m)\n0,1,2\n1,2,3\n", "upload.csv")
    assert pickle.loads(pickle.dumps(caught.value)).choices == ("A (m)", "B (m)")
