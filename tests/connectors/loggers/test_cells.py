"""The short cuts for regular rows must cut exactly as the general way does, or decline."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.loggers.table import cells
from connectors.loggers.table.aligned import aligned_rows
from connectors.loggers.table.numerals import parse_cells
from connectors.loggers.time.stamps import parse_stamps

TABLES = {
    "padded": (",", [1, 1, 1, 1], "{stamp:22},{second:8}.000,{level:>14},\r\n"),
    "semicolons": (";", [1, 1], "{stamp:22};{level:<9};unheaded\n"),
    "spaces": (" ", [2, 1, 1], "2025/03/13 10:{minute:02}:00.0 {level:>12} {second:>7}\r\n"),
}


def table(name, count=70):
    return "".join(
        TABLES[name][2].format(
            stamp=f"3/{9 + i // 40}/2025 {8 + i % 4}:00:00 AM",
            minute=i % 60,
            second=30 * i,
            level=f"{10.2 - 0.2 * i:.3f}",
        )
        for i in range(count)
    ).encode()


def cut(way, data, name):
    delimiter, words, _ = TABLES[name]
    columns = way(np.frombuffer(data, np.uint8), delimiter, words)
    return columns and [cells._trimmed(column).to_pylist() for column in columns]


@pytest.mark.parametrize("count", [1, 64, 70, 200])
@pytest.mark.parametrize("name", TABLES)
def test_aligned_rows_are_cut_as_any_rows_are(name, count):
    data = table(name, count)
    found = cut(aligned_rows, data, name)
    assert found == cut(cells._any_rows, data, name)
    assert len(found[0]) == count


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.sampled_from(list(TABLES)), st.integers(0, 10_000), st.sampled_from(b'\n\r\t\0 ",;7x-'))
def test_a_damaged_byte_never_makes_aligned_rows_differ(name, place, byte):
    data = bytearray(table(name))
    data[place % len(data)] = byte
    assert cut(aligned_rows, bytes(data), name) in (None, cut(cells._any_rows, bytes(data), name))


def test_a_blank_cell_in_aligned_rows_moves_no_other():
    data = table("spaces").replace(b"9.800", b"     ")
    _, levels, seconds = cells.split_columns(data * 300, 0, 300 * len(data), " ", [2, 1, 1])
    assert levels[1:4].to_pylist() == ["10.000", "", "9.600"]
    assert seconds[1:4].to_pylist() == ["30", "60", "90"]


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize(
    "form", ["{:09.4f}", "{:010.5f}", "{:010.0f}", "{:#05.0f}", "{:04.0f}", "{:+010.3f}"]
)
def test_numbers_of_one_width_are_read_to_the_last_bit(form, mark):
    texts = [form.format(x) for x in np.random.default_rng(0).uniform(0, 9999, 12_000)]
    found = parse_cells(pa.array([text.replace(".", mark) for text in texts]), mark)
    assert found.tolist() == list(map(float, texts))


def test_one_odd_cell_among_numbers_of_one_width_keeps_its_own_meaning():
    found = parse_cells(pa.array(["12.50"] * 12_000 + ["1.250", "-2.50", "12:50"]))
    np.testing.assert_array_equal(found[-4:], [12.5, 1.25, -2.5, np.nan])


def test_stamps_of_mixed_shapes_each_keep_their_row():
    texts = {
        "1/10/2025 12:00:05 AM": (2_0001_10_2025, 5),
        "10/1/2025 12:00:05 PM": (2_0010_01_2025, 43_205),
        "1/10/2025 11:59:00 pm": (2_0001_10_2025, 86_340),
        "no reading at all, ok": (0, np.nan),
        "2025-03-04 7:30": (1_2025_03_0004, 27_000),
        "": (0, np.nan),
    }
    stamps = parse_stamps(pa.chunked_array([list(texts) * 50, list(texts)]))
    dates, clocks = zip(*texts.values(), strict=True)
    assert stamps.date.tolist() == list(dates) * 51
    np.testing.assert_array_equal(stamps.clock_s, clocks * 51)
