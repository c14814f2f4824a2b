"""Downloads that were pasted under each other, each with its own heading."""

from collections.abc import Callable, Hashable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.loggers.headings import Column, describe, names_a_time, words
from connectors.loggers.table.arrow import from_numpy, look_up, text, to_numpy
from connectors.loggers.table.shapes import kind_of

# Each in turn pairs the headings that are still left: by name, by meaning, and by kind alone.
_LIKENESSES: tuple[Callable[[Column], Hashable], ...] = (
    lambda column: words(column.name),
    lambda column: (column.label, column.quantity),
    lambda column: (column.quantity, column.form, names_a_time(column.name)),
    lambda column: (column.quantity, names_a_time(column.name)),
    lambda column: None,
)


def rows_of_words(headings: list[str], columns: list[pa.ChunkedArray]) -> dict[int, list[str]]:
    """By their place, the rows that have words where the time should be: headings, titles and remarks."""
    times = columns[next((place for place, name in enumerate(headings) if names_a_time(name)), 0)]
    rows = np.flatnonzero(to_numpy(pc.greater_equal(times, text("A"))))  # digits sort before letters
    if not len(rows):
        return {}
    rows = rows[look_up(times.take(from_numpy(rows)), lambda cell: kind_of(cell) == "T", bool)]
    cells = zip(*(column.take(from_numpy(rows)).to_pylist() for column in columns), strict=True)
    return dict(zip(rows.tolist(), map(list, cells), strict=True))


def is_heading(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and all(kind_of(cell) == "T" for cell in cells) and any(map(names_a_time, cells))


def under_first_heading(headings: list[str], columns: list[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    """The columns, with those under a later heading that lists them in another order put back in theirs."""
    orders = {0: list(range(len(columns)))}
    for row, cells in rows_of_words(headings, columns).items():
        if is_heading(cells) and (order := _order(headings, cells)) != orders[next(reversed(orders))]:
            orders[row] = order
    if len(orders) == 1 and orders[0] == sorted(orders[0]):
        return columns
    spans = list(pairwise([*orders, len(columns[0])]))
    return [
        pa.chunked_array(
            [chunk for start, stop in spans for chunk in columns[orders[start][place]][start:stop].chunks],
            pa.string(),
        )
        for place in range(len(columns))
    ]


def _order(first: list[str], later: list[str]) -> list[int]:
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
