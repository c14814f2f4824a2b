"""A short cut for the commonest large file: ISO times, then plain numbers, in every row."""

import re

import numpy as np
import pyarrow as pa
from pyarrow import csv

from connectors.loggers.headings import describe
from connectors.loggers.table.arrays import to_numpy
from connectors.loggers.table.layout import Layout
from connectors.record import Floats

MIN_BYTES = 1 << 23  # below this, starting the program takes longer than the general way
_ISO = re.compile(r"(?:19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?")
_CENTURIES_S = (-2.2e9, 4.1e9)  # 1900 to 2099


def typed_columns(data: bytes, start: int, stop: int, layout: Layout) -> list[pa.ChunkedArray] | None:
    """The columns as Arrow's times and floats, or None if any row needs the general way."""
    last_line = data[data.rfind(b"\n", start, stop - 1) + 1 : stop][:100].decode(errors="ignore")
    if not (
        stop - start >= MIN_BYTES
        and layout.delimiter != " "
        and _ISO.fullmatch(layout.rows[0][0])
        and _ISO.match(last_line)
        and all(describe(heading).quantity != "other" for heading in layout.headings[1:])
    ):
        return None
    types = {
        str(place): pa.float64() if place else pa.timestamp("us") for place in range(len(layout.headings))
    }
    try:
        table = csv.read_csv(
            pa.py_buffer(data)[start:stop],
            csv.ReadOptions(column_names=list(types)),
            csv.ParseOptions(delimiter=layout.delimiter, quote_char=False),
            csv.ConvertOptions(column_types=types),
        )
    except pa.ArrowInvalid:
        return None
    for cells in table.column(0).chunks:
        seconds = to_numpy(cells, np.int64) / 1e6
        if cells.null_count or ((seconds < _CENTURIES_S[0]) | (seconds > _CENTURIES_S[1])).any():
            return None
    return table.columns


def is_typed(column: pa.ChunkedArray) -> bool:
    return column.type != pa.string()


def as_floats(column: pa.ChunkedArray) -> Floats:
    """A typed column's numbers, or its seconds since 1970."""
    is_time = pa.types.is_timestamp(column.type)
    values, done = np.empty(len(column)), 0
    for cells in column.chunks:
        part = values[done : done + len(cells)]
        part[:] = to_numpy(cells, np.int64) / 1e6 if is_time else to_numpy(cells, np.float64)
        if cells.null_count:
            part[to_numpy(cells.is_null().cast(pa.int8()), np.int8) > 0] = np.nan
        done += len(cells)
    return values
