import math

import pytest

from connectors.exports.ags import ags_file, ascii_text


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("Forêt\r\nnord\x00", "Foret nord"),
        ("S = 4.7×10⁻⁴ ± 10%, at 3 m²/d", "S = 4.7x10^-4 +/- 10%, at 3 m2/d"),
        ("泉 1", r"\u6cc9 1"),
    ],
)
def test_text_becomes_one_line_of_ascii_that_means_the_same(text, written):
    assert ascii_text(text) == written


def test_rows_follow_their_types_and_only_the_added_headings_in_use_are_defined():
    row = {"LOCA_ID": 'A "1"', "PUMT_DPTH": math.nan, "PUMT_QUAT": -0.0, "PUMT_DRDN": 1.23456}
    lines = ags_file({"PUMT": [row], "FGHG": []}).split(b"\r\n")
    assert lines[-3] == b'"DATA","A ""1""","","","","0.000","1.235"'
    assert [line.split(b",")[3] for line in lines if line.startswith(b'"DATA","HEADING"')] == [b'"PUMT_DRDN"']
