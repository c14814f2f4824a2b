"""An upload that stopped part way is known where its format shows it; a trimmed file is not taken for one."""

import pytest

from tests.connectors.loggers import exports
from tests.connectors.loggers.reading import read, rows

LOG = exports.Log.simulate(200)
TEXTS = [name for name in exports.WRITERS if name not in ("hoboconnect", "keller_json")]
WITH_FOOTER = ["solinst_xle", "solinst_lev", "diver_mon", "diver_csv", "vusitu_html", "html_table"]
WITH_COUNT = ["winsitu", "seametrics_csv"]


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("last_line_ends", [True, False])
def test_a_whole_file(name, last_line_ends):
    text = exports.WRITERS[name](LOG)
    assert read(text if last_line_ends else text.removesuffix("\n")).cut_off is None


@pytest.mark.parametrize("name", WITH_FOOTER + WITH_COUNT)
def test_cut_at_the_end_of_a_line(name):
    text = exports.WRITERS[name](LOG)
    record = read(text[: text.index("\n", len(text) // 2) + 1])
    assert record.cut_off
    assert f"{record.cut_off}, so its upload may have stopped part way" in record.warnings


@pytest.mark.parametrize("name", ["solinst_csv", "hoboware_csv", "campbell_toa5", "usgs_rdb", "table"])
@pytest.mark.parametrize("kept", [3, 12, 24])
def test_cut_within_a_line(name, kept):
    text = exports.WRITERS[name](LOG)
    assert read(text[: text.index("\n", len(text) // 2) + 1 + kept]).cut_off == "its last line is cut short"


def test_cut_within_the_last_number():
    record = read(("Date Time,Level (m)\n" + rows("{iso},{v:.3f}"))[:-3])
    assert (record.cut_off, len(record.time_s)) == ("its last line is cut short", 39)


@pytest.mark.parametrize("name", ["solinst_lev", "diver_mon", "diver_csv", "table", "hoboware_csv"])
def test_trimmed_by_hand(name):
    lines = exports.WRITERS[name](LOG).splitlines(keepends=True)
    record = read("".join(lines[:-51] + lines[-1:]))
    assert (record.cut_off, len(record.time_s)) == (None, 150)


def test_a_footer_is_no_cut_row():
    assert read("Date Time,Level (m)\n" + rows("{iso},{v}") + "End of data").cut_off is None
