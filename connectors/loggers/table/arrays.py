"""Between Arrow's text columns and numpy, without copies."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_FOLD = 64  # rows laid end to end, since numpy is slow over many short ones


class Shelf:
    """Keeps many small columns in a few large arrays.

    numpy asks the system for large pages, which are several times as quick to fill as Arrow's small ones.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._free = np.empty(0, np.uint8)

    def keep(self, cells: pa.StringArray) -> pa.StringArray:
        data, offsets = buffers(cells)
        return strings(self._copy(data[: offsets[-1]]), self._copy(offsets.view(np.uint8)).view(np.int32))

    def _copy(self, data: Bytes) -> Bytes:
        room = -(-len(data) // 8) * 8  # so that the next one is aligned
        if room > len(self._free):
            self._free = np.empty(max(room, self._size), np.uint8)
        kept, self._free = self._free[: len(data)], self._free[room:]
        kept[:] = data
        return kept


def buffers(cells: pa.StringArray) -> tuple[Bytes, NDArray[np.int32]]:
    """The bytes of all cells end to end, and where each cell starts (with the end as the last item)."""
    _, offsets, data = cells.buffers()
    return (
        np.frombuffer(data or b"", np.uint8),
        np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset),
    )


def strings(data: Bytes | bytes, offsets: NDArray[np.integer]) -> pa.StringArray:
    edges = pa.py_buffer(np.ascontiguousarray(offsets, np.int32))
    return pa.StringArray.from_buffers(len(offsets) - 1, edges, pa.py_buffer(data))


def slices(data: Bytes, starts: NDArray[np.integer], stops: NDArray[np.integer]) -> pa.StringArray:
    """The cells `data[start:stop]`, which must come in order and not overlap."""
    edges = np.zeros(2 * len(starts) + 1, np.int32)
    edges[1::2], edges[2::2] = starts, stops
    if (edges[1:] < edges[:-1]).any() or edges[-1] > len(data):
        raise ValueError("cells overlap")  # Arrow does not check, and would read outside the buffer
    picks = np.arange(1, len(edges), 2, dtype=np.int32)
    return strings(data, edges).take(
        pa.Array.from_buffers(pa.int32(), len(picks), [None, pa.py_buffer(picks)])
    )


def windows(data: Bytes, starts: NDArray[np.integer], width: int) -> Bytes:
    """The `width` bytes from each start, a row each."""
    # As single items they are copied whole, which is several times as fast as byte by byte.
    items = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
    return items[starts].view(np.uint8).reshape(-1, width)


def rows_as_strings(rows: Bytes) -> pa.StringArray:
    count, width = rows.shape
    data = rows.view(f"V{width}").copy().view(np.uint8).ravel() if width else b""
    return strings(data, np.arange(count + 1, dtype=np.int32) * width)


def extremes(rows: Bytes) -> tuple[Bytes, Bytes]:
    """The least and the greatest byte at each place in the rows."""
    count, width = rows.shape
    whole = count - count % _FOLD
    if not whole:
        return rows.min(axis=0), rows.max(axis=0)
    folded = rows[:whole].reshape(-1, _FOLD * width)
    few = np.concatenate([folded.min(axis=0), folded.max(axis=0), rows[whole:].ravel()]).reshape(-1, width)
    return few.min(axis=0), few.max(axis=0)


def spelled(places: Bytes) -> NDArray[np.int32]:
    """The whole numbers that up to nine rows of digits spell, a number to each column."""
    # The narrower the numbers, the more of them the processor takes at once.
    value: NDArray = np.zeros(places.shape[1], np.uint8 if len(places) <= 2 else np.int32)
    for digits in places & 15:
        value *= 10
        value += digits
    return value.astype(np.int32, copy=False)


def translated(cells: pa.StringArray, table: bytes) -> pa.StringArray:
    data, offsets = buffers(cells)
    return strings(data.tobytes().translate(table), offsets)


def to_numpy(values: pa.Array, kind: type[np.generic]) -> NDArray:
    """Numbers without nulls. Arrow's own method would import pandas, which takes longer than most files."""
    return np.frombuffer(
        values.buffers()[1] or b"", kind, len(values), values.offset * np.dtype(kind).itemsize
    )
