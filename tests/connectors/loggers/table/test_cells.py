"""Rows are cut into cells as the standard library's reader cuts them, however ragged."""

import csv
import io
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.loggers.table.cells import split_columns
from connectors.loggers.table.numerals import parse_numbers
from tests.connectors.loggers import exports


def cut(text, delimiter, words):
    data = text.encode()
    columns = split_columns(data, 0, len(data), delimiter, words)
    return [list(row) for row in zip(*(column.to_pylist() for column in columns), strict=True)]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.text('1a,;"é', max_size=4), max_size=5), max_size=8), st.sampled_from(",;\t|"))
def test_ragged_and_quoted_rows(rows, delimiter):
    rows = [[str(n), *row] for n, row in enumerate(rows)]
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter).writerows(rows)
    assert cut(written.getvalue(), delimiter, [1, 1, 1]) == [[*row, "", ""][:3] for row in rows]


def test_a_quote_that_never_closes_harms_no_other_row():
    text = '1,"two inch,a\n2, "3,5",b\n3,2" pipe,c\n'
    assert cut(text, ",", [1, 1, 1]) == [["1", "two inch", "a"], ["2", "3,5", "b"], ["3", '2" pipe', "c"]]


def test_a_blank_among_columns_parted_by_spaces_moves_no_other():
    text = "2025/03/13 10:00  10.000   30\n2025/03/13 10:01           60\n2025/03/13 10:02   9.600\n"
    assert [row[1:] for row in cut(text, " ", [2, 1, 1])] == [["10.000", "30"], ["", "60"], ["9.600", ""]]


def test_a_short_row_that_does_not_line_up_gives_no_values():
    assert cut("0 1.50 11.25\n1 11.255\n", " ", [1, 1, 1])[1] == ["1", "", ""]


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("form", ["{:09.4f}", "{:.12f}", "{:#05.0f}", "{:+010.3f}", "{:.5E}"])
def test_numbers_are_read_to_the_last_bit(form, mark):
    texts = [form.format(x) for x in np.random.default_rng(0).uniform(0, 9999, 500)]
    found = parse_numbers(pa.chunked_array([[text.replace(".", mark) for text in texts]]), mark)
    assert found.tolist() == list(map(float, texts))


@pytest.mark.slow
def test_reading_loads_no_pandas(tmp_path):
    for name, writer in exports.WRITERS.items():
        (tmp_path / name).write_bytes(exports.as_bytes(writer(exports.Log.simulate())))
    code = (
        "import sys; from connectors import read_logger; "
        "list(map(read_logger, sys.argv[1:])); print('pandas' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, *tmp_path.iterdir()], capture_output=True, text=True)
    assert done.stdout == "False\n"
