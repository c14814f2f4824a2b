"""The rows of a table cut into columns of text, a block of bytes at a time."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from connectors.loggers.table.aligned import aligned_rows
from connectors.loggers.table.arrays import Bytes, Ints, Shelf, buffers, slices
from connectors.record import ReadError

Columns = list[pa.StringArray]

_LONGEST_ROW = 1 << 20  # far beyond 2,000 columns of readings
_BLOCK_BYTES = 3 << 20  # fits the processor's cache, and keeps threads from waiting on each other
_MAX_CELLS = 50_000_000  # or one a byte: short rows under a wide heading must not multiply memory
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_ALIGNED_SHARE = 0.9  # of full rows, for a column's edge to count as fixed


def split_columns(
    data: bytes, start: int, stop: int, delimiter: str, words: Sequence[int]
) -> list[pa.ChunkedArray]:
    """One column for each item of `words`, which in a table split at spaces is how many words it spans."""
    chunks: list[list[pa.StringArray]] = [[] for _ in words]
    cells, shelf = 0, Shelf(stop - start)
    parts = list(blocks(data, start, stop, b"\n"))
    for block, quick in zip(parts, _on_threads(partial(_quickly, delimiter, words), parts), strict=True):
        pieces = quick or map(_trimmed, _any_rows(block, delimiter, words))
        for column, piece in zip(chunks, pieces, strict=True):
            cells += len(piece)
            if cells > max(_MAX_CELLS, len(data)):
                raise ReadError("has far more empty cells than readings; save the table alone as CSV")
            column.append(shelf.keep(piece))
    return [pa.chunked_array(column, pa.string()) for column in chunks]


def blocks(data: bytes, start: int, stop: int, ending: bytes) -> Iterator[Bytes]:
    """Views of the bytes, each cut just after an `ending` but the last."""
    while start < stop:
        end = start
        while end < stop and end - start < _BLOCK_BYTES:
            end = _next_cut(data, end, stop, ending)
        yield np.frombuffer(data, np.uint8, end - start, start)
        start = end


def _next_cut(data: bytes, start: int, stop: int, ending: bytes) -> int:
    reach = min(_LONGEST_ROW, _BLOCK_BYTES)
    if stop - start <= reach:
        return stop
    if (found := data.rfind(ending, start, start + reach)) < 0:
        raise ReadError("has a row over 1 MiB long, so it is damaged; export it again")
    return found + len(ending)


def trimmed(block: Bytes, starts: Ints, stops: Ints) -> pa.StringArray:
    return _trimmed(slices(block, starts, stops))


def _trimmed(cells: pa.StringArray) -> pa.StringArray:
    data, offsets = buffers(cells)
    if offsets[-1] == offsets[0] or data[offsets[0] : offsets[-1]].min() > _QUOTE:
        return cells
    ends = np.minimum(data.take(offsets[:-1], mode="clip"), data.take(offsets[1:] - 1, mode="clip"))
    return pc.ascii_trim(cells, ' \t\r\n"') if ends.min() <= _QUOTE else cells


def _on_threads(cut: Callable[[Bytes], Columns], parts: Sequence[Bytes]) -> Iterator[Columns]:
    """`map`, on as many threads as Arrow may use. In a run that is one, since each file has its own core."""
    if (threads := min(pa.cpu_count(), len(parts))) < 2:
        yield from map(cut, parts)
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(cut, parts)


def _quickly(delimiter: str, words: Sequence[int], block: Bytes) -> Columns:
    """The columns by a short cut for regular rows, if one serves. A small block does not repay trying."""
    if len(block) < _BLOCK_BYTES // 8:
        return []
    columns = aligned_rows(block, delimiter, words) or _even_rows(block, delimiter, len(words))
    return list(map(_trimmed, columns or ()))


def _even_rows(block: Bytes, delimiter: str, count: int) -> Columns | None:
    """By Arrow's parser, which wants the same number of cells in every line."""
    if delimiter == " ":
        return None
    names = [f"f{place}" for place in range(count)]
    try:
        table = csv.read_csv(
            pa.py_buffer(block),
            csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=2 * _BLOCK_BYTES),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=names, check_utf8=False
            ),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    # A stray quote would have joined lines.
    return (
        [column.chunk(0) for column in table.columns]
        if len(table) == np.count_nonzero(block == _NEWLINE)
        else None
    )


def _any_rows(block: Bytes, delimiter: str, words: Sequence[int]) -> Iterator[pa.StringArray]:
    if block[-1] != _NEWLINE:
        block = np.append(block, np.uint8(_NEWLINE))
    bounds = (
        _at_spaces(block, words) if delimiter == " " else _at_delimiter(block, ord(delimiter), len(words))
    )
    return (slices(block, starts, stops) for starts, stops in bounds)


def _at_delimiter(block: Bytes, delimiter: int, count: int) -> Iterator[tuple[Ints, Ints]]:
    edges = np.flatnonzero((block == delimiter) | (block == _NEWLINE))
    ends_line = block[edges] == _NEWLINE
    quotes = np.flatnonzero(block == _QUOTE)
    if len(quotes):
        # Quotes count within their own line, and only in pairs, so that a stray one harms nothing else.
        before = np.searchsorted(quotes, edges)
        line = np.cumsum(ends_line) - ends_line
        totals = np.concatenate([[0], before[ends_line]])
        keep = ((before - totals[line]) % 2 == 0) | (np.diff(totals) % 2 == 1)[line]
        edges, ends_line = edges[keep], ends_line[keep]
    last = np.flatnonzero(ends_line)
    first = np.concatenate([[0], last[:-1] + 1])
    starts = np.concatenate([[0], edges[:-1] + 1])
    edges[last] -= (block[edges[last] - 1] == ord("\r")) & (edges[last] > starts[last])
    filled = (last > first) | (edges[last] > starts[last])
    first, last = first[filled], last[filled]
    for place in range(count):
        cell = np.minimum(first + place, last)
        stops = edges[cell]
        yield np.where(first + place > last, stops, starts[cell]), stops


def _at_spaces(block: Bytes, words: Sequence[int]) -> Iterator[tuple[Ints, Ints]]:
    edges = np.flatnonzero(np.diff(block > _SPACE, prepend=False))
    starts, stops = edges[::2], edges[1::2]
    line_ends = np.flatnonzero(block == _NEWLINE)
    after = np.searchsorted(starts, line_ends)
    counts = np.diff(after, prepend=0)
    filled = counts > 0
    margins = np.concatenate([[0], line_ends[:-1] + 1])[filled]
    first, counts = (after - counts)[filled], counts[filled]
    full = counts >= sum(words)
    place, previous = 0, margins
    for span in words:
        word = np.minimum(first + place, len(starts) - span)
        left, right = starts[word], stops[word + span - 1]
        if not full.all():
            # In a short row the words may have moved up a column, so only their position can place them.
            short = ~full
            if place == 0:
                found = counts[short] >= span
            else:
                left[short], right[short], found = _by_position(
                    starts, stops, (left - margins)[full], (right - margins)[full], margins[short], span
                )
                found &= (left[short] >= previous[short]) & (right[short] <= line_ends[filled][short])
            lost = np.flatnonzero(short)[~found]
            left[lost] = right[lost] = previous[lost]
        yield left, right
        place, previous = place + span, right


def _by_position(
    starts: Ints, stops: Ints, lefts: Ints, rights: Ints, margins: Ints, span: int
) -> tuple[Ints, Ints, np.ndarray]:
    """In each short row, the words that share an edge with this column in the full rows."""
    for edges, column, back in ((stops, rights, span - 1), (starts, lefts, 0)):
        if len(column) and (column == (edge := int(np.median(column)))).mean() >= _ALIGNED_SHARE:
            word = np.searchsorted(edges, margins + edge).clip(back, len(edges) - span + back)
            return starts[word - back], stops[word - back + span - 1], edges[word] == margins + edge
    return margins, margins, np.zeros(len(margins), bool)
