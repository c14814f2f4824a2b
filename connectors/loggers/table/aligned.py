"""Rows whose cells stand under each other, as in a padded export, cut without a search for each edge."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa

from connectors.loggers.table.arrays import Bytes, buffers, extremes, rows_as_strings

_NEWLINE, _RETURN, _SPACE = b"\n\r "
_LOOK_BYTES = 4096  # for the end of the first line


def aligned_rows(block: Bytes, delimiter: str, words: Sequence[int]) -> list[pa.StringArray] | None:
    """A column for each item of `words`, or None unless every line has its cells in the same places."""
    width = block[:_LOOK_BYTES].tobytes().find(b"\n") + 1
    if width < 2 or len(block) % width or (block[width - 1 :: width] != _NEWLINE).any():
        return None
    lines = block.reshape(-1, width)
    low, high = (ends[:-1] for ends in extremes(lines))
    if delimiter == " ":
        spans = _between_spaces(lines, low, high, words)
    else:
        spans = _between_delimiters(np.where(low == high, low, 0), ord(delimiter))
    cells = [rows_as_strings(lines[:, left:right]) for left, right in spans]
    # A quote, or a further delimiter or line end, would move the cells after it.
    marks = [b'"', b"\n", *([] if delimiter == " " else [delimiter.encode()])]
    texts = (buffers(column)[0].tobytes() for column in cells)
    if len(cells) < len(words) or any(mark in text for text in texts for mark in marks):
        return None
    return cells[: len(words)]


def _between_delimiters(shared: Bytes, delimiter: int) -> list[tuple[int, int]]:
    """Each cell's places less its padding. `shared` has the byte where all lines agree on one, and else 0."""
    filled = (shared != _SPACE) & (shared != _RETURN)
    spans = []
    for before, after in pairwise([-1, *np.flatnonzero(shared == delimiter).tolist(), len(shared)]):
        places = before + 1 + np.flatnonzero(filled[before + 1 : after])
        spans.append((int(places[0]), int(places[-1]) + 1) if len(places) else (after, after))
    return spans


def _between_spaces(lines: Bytes, low: Bytes, high: Bytes, words: Sequence[int]) -> list[tuple[int, int]]:
    """Each word must have places of its own, and each line as many words as the table."""
    if ((low < _SPACE) & (low != high)).any():  # a stray tab or line end
        return []
    edges = np.flatnonzero(np.diff(high > _SPACE, prepend=False, append=False)).tolist()
    inked, count = lines.ravel() > _SPACE, sum(words)
    if len(edges) != 2 * count or np.count_nonzero(inked[:-1] > inked[1:]) != len(lines) * count:
        return []
    return [(edges[2 * first], edges[2 * last - 1]) for first, last in pairwise(accumulate(words, initial=0))]
