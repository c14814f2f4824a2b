"""Rows that are no readings: the headings of downloads pasted under each other, and totals."""

import re
from collections.abc import Callable, Hashable
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.loggers.headings import Column, describe, names_a_time, words
from connectors.loggers.table.arrow import Ints, Mask, from_numpy, look_up, text, to_numpy
from connectors.loggers.table.shapes import kind_of

_SUMMARY = re.compile(
    r"(?i)(?:totals?|sum|summe|mean|average|avg|mittel(?:wert)?|median|m(?:in|ax)(?:imum)?)\W?"
)
_MAX_TOTALS = 8
# Each in turn pairs the headings that are still left: by name, by meaning, and by kind alone.
_LIKENESSES: tuple[Callable[[Column], Hashable], ...] = (
    lambda column: words(column.name),
    lambda column: (column.label, column.quantity),
    lambda column: (column.quantity, column.form, names_a_time(column.name)),
    lambda column: (column.quantity, names_a_time(column.name)),
    lambda column: None,
)


def rows_of_words(headings: list[str], columns: list[pa.ChunkedArray]) -> dict[int, tuple[str, ...]]:
    """By their place, the rows with words for a time, or no time and words for a level."""
    times = columns[next((place for place, name in enumerate(headings) if names_a_time(name)), 0)]
    levels = columns[next((p for p, name in enumerate(headings) if describe(name).quantity == "level"), -1)]
    rows = np.flatnonzero(_is_no_figure(levels))
    times, levels = _take(times, rows), _take(levels, rows)
    doubtful = np.flatnonzero(_is_no_figure(times) | to_numpy(pc.utf8_length(levels)).astype(bool))
    time, level = (look_up(_take(column, doubtful), kind_of, str) for column in (times, levels))
    rows = rows[doubtful[(time == "T") | ((time == ".") & (level == "T"))]]
    cells = zip(*(_take(column, rows).to_pylist() for column in columns), strict=True)
    return dict(zip(rows.tolist(), cells, strict=True))


def _is_no_figure(column: pa.ChunkedArray) -> Mask:
    """Signs and digits sort from + to 9."""
    return to_numpy(pc.or_(pc.less(column, text("+")), pc.greater_equal(column, text(":"))))


def without_totals(columns: list[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    """Without the totals and averages that people add below their readings."""
    end = len(columns[0])
    for row in zip(*(column[-_MAX_TOTALS:].to_pylist()[::-1] for column in columns), strict=True):
        if not _SUMMARY.fullmatch(next(filter(None, row), "")) or "S" in map(kind_of, row):
            break
        end -= 1
    return [column[:end] for column in columns]


def _take(column: pa.ChunkedArray, rows: Ints) -> pa.ChunkedArray:
    """A filter, since Arrow's `take` would first join all the blocks."""
    if not len(rows):
        return column[:0]
    wanted = np.zeros(len(column), bool)
    wanted[rows] = True
    return column.filter(from_numpy(wanted))


@lru_cache(maxsize=256)
def is_heading(row: tuple[str, ...]) -> bool:
    cells = [cell for cell in row if cell]
    if len(cells) < 2 or any(kind_of(cell) != "T" for cell in cells):
        return False
    measured = [column for column in map(describe, cells) if column.quantity != "other" and column.label]
    return any(map(names_a_time, cells)) or len(measured) > 1


def later_headings(headings: list[str], columns: list[pa.ChunkedArray]) -> dict[int, tuple[str, ...]]:
    return {row: cells for row, cells in rows_of_words(headings, columns).items() if is_heading(cells)}


def under_first_heading(
    headings: list[str], columns: list[pa.ChunkedArray], later: dict[int, tuple[str, ...]]
) -> list[pa.ChunkedArray]:
    """A column for each heading, put together from wherever the later headings have it."""
    known = {cells: _order(headings, cells) for cells in set(later.values())}
    orders = {0: list(range(len(headings)))} | {row: known[cells] for row, cells in later.items()}
    starts = [
        row for row, before in zip(orders, [None, *orders.values()], strict=False) if orders[row] != before
    ]
    spans = list(pairwise([*starts, len(columns[0])]))

    def gathered(place: int) -> pa.ChunkedArray:
        parts = (columns[orders[start][place]][start:stop] for start, stop in spans)
        return pa.chunked_array([pa.concat_arrays([chunk for part in parts for chunk in part.chunks])])

    return [gathered(place) for place in range(len(headings))]


def _order(first: list[str], later: tuple[str, ...]) -> list[int]:
    """For each of the first headings, the place of its like among the later ones."""
    order: dict[int, int] = {}
    left = {place: describe(name) for place, name in enumerate(later)}
    for likeness in _LIKENESSES:
        places: dict[Hashable, list[int]] = {}
        for place, column in left.items():
            places.setdefault(likeness(column), []).append(place)
        for place, name in enumerate(first):
            if place not in order and (alike := places.get(likeness(describe(name)))):
                order[place] = alike.pop(0)
                del left[order[place]]
    return [order[place] for place in range(len(first))]
