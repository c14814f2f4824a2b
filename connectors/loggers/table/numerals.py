"""Numbers as people and loggers write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.loggers.table.arrays import Bytes, buffers, extremes, slices, spelled, to_numpy, translated
from connectors.record import Floats

Mark = Literal[".", ","]

NUMBER = re.compile(
    r"[-+−]?(?:\d{1,3}(?:[,. '’\xa0\u202f]\d{3})+(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
)
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
_COMMA_TO_POINT = bytes.maketrans(b",", b".")
# What loggers and databases write for "no reading".
_NO_READING = (-999999, -99999, -9999.99, -9999.9, -9999, -7999, -6999, -999.99, -999.9, -999, -888.88)
_OVER_RANGE = (6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999)
_MANY_CELLS = 10_000  # fewer do not repay a look for `_fixed_point`
_EXACT_DIGITS = 10  # with the mark; nine digits fit a 32-bit integer
_LARGEST = 1e30  # beyond this is a float's own limit, which some loggers write for a fault


def number(text: str | None) -> float | None:
    """The first number in a header's value, with either decimal mark."""
    match = re.search(r"[-+]?\d{1,15}(?:[.,]\d+)?", text or "")
    return float(match[0].replace(",", ".")) if match else None


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """The mark that these cells prove to be decimal. "1,234" alone proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and NUMBER.fullmatch(cell) and not re.fullmatch(_GROUPED % re.escape(cell[last]), cell):
            votes[cell[last]] += 1
    if not any(votes.values()):
        return None
    return "," if votes[","] > votes["."] else "."


def parse_numbers(column: pa.ChunkedArray, mark: Mark = ".") -> Floats:
    """A column of text as floats, NaN wherever a cell is no number."""
    values, done = np.empty(len(column)), 0
    for cells in column.chunks:
        values[done : done + len(cells)] = parse_cells(cells, mark)
        done += len(cells)
    return without_faults(values)


def without_faults(values: Floats) -> Floats:
    values[(values > _LARGEST) | (values < -_LARGEST)] = np.nan
    return values


def parse_cells(cells: pa.StringArray, mark: Mark = ".") -> Floats:
    data, offsets = buffers(cells)
    lengths = np.diff(offsets)
    filled = lengths > 0
    if not filled.all():
        values = np.full(len(cells), np.nan)
        values[filled] = parse_cells(slices(data, offsets[:-1][filled], offsets[1:][filled]), mark)
        return values
    if len(cells) >= _MANY_CELLS and lengths.min() == lengths.max() <= _EXACT_DIGITS:
        even = _fixed_point(data[offsets[0] : offsets[-1]].reshape(len(cells), -1), mark)
        if even is not None:
            return even
    # Nearly every column is clean, and a cast is ten times as fast as the patterns below.
    if mark == "." or not (data == ord(".")).any():
        with suppress(pa.ArrowInvalid):
            return _cast(cells if mark == "." else translated(cells, _COMMA_TO_POINT))
    distinct = cells.dictionary_encode()
    return _parse_untidy(distinct.dictionary, mark)[to_numpy(distinct.indices, np.int32)]


def _fixed_point(rows: Bytes, mark: Mark) -> Floats | None:
    """The numbers, if all have their digits and their mark in the same places. Twice as fast as a cast."""
    low, high = extremes(rows)
    is_digit, is_mark = (low >= ord("0")) & (high <= ord("9")), (low == ord(mark)) & (high == ord(mark))
    if not (is_digit | is_mark).all() or is_mark.sum() > 1 or not 0 < is_digit.sum() < _EXACT_DIGITS:
        return None
    return spelled(rows.T[is_digit]) / 10.0 ** int(is_mark.cumsum()[is_digit].sum())


def _parse_untidy(cells: pa.StringArray, mark: Mark) -> Floats:
    cells = pc.replace_substring(pc.utf8_trim(pc.utf8_normalize(cells, "NFKC"), " '\u200b\ufeff"), "−", "-")
    thousands = "[%s '’]" % ("," if mark == "." else ".")
    grouped = pc.match_substring_regex(cells, rf"^{_GROUPED % thousands}(?:[{mark}]\d*)?$")
    cells = pc.if_else(grouped, pc.replace_substring_regex(cells, thousands, ""), cells)
    cells = pc.replace_substring(cells, ",", ".")
    plain = pc.match_substring_regex(cells, _PLAIN)
    values = np.full(len(cells), np.nan)
    values[to_numpy(plain.cast(pa.int8()), np.int8) > 0] = _cast(cells.filter(plain))
    return values


def _cast(cells: pa.StringArray) -> Floats:
    return to_numpy(cells.cast(pa.float64()), np.float64)


def blank_sentinels(values: Floats) -> None:
    """Sets codes such as −9999 to NaN, unless the other readings lie so near that they may be real."""
    coded = (values <= max(_NO_READING)) | (values >= min(_OVER_RANGE))
    if not coded.any():
        return
    coded[coded] = np.isin(values[coded], _NO_READING + _OVER_RANGE)
    if coded.any():
        others = values[~coded & ~np.isnan(values)]
        for code in np.unique(values[coded]):
            if not (np.abs(others - code) < 0.01 * abs(code)).any():
                values[values == code] = np.nan
