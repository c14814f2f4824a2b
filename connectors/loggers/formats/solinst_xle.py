"""Solinst Levelogger XLE.

lxml reads the header. The rows, eight elements each, are picked out of the bytes with numpy, which is
many times as fast and also reads a file that was cut short.
"""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from connectors.loggers.formats._solinst import Logger, channel_columns, solinst_record
from connectors.loggers.headings import describe
from connectors.loggers.source import HEAD_BYTES, Source
from connectors.loggers.table.arrays import Bytes, windows
from connectors.loggers.table.cells import blocks, trimmed
from connectors.loggers.table.columns import Table
from connectors.loggers.table.numerals import number
from connectors.loggers.table.workbook import refuse_entities
from connectors.loggers.units import metres
from connectors.record import Hints, ReadError, Record

_TIME_TAGS = ("Date", "Time", "ms")
_LOWER_CASE = 0x20202020


def recognises(source: Source) -> bool:
    return source.has(r"\A[^<]{0,80}<") and source.has("<body_xle")


def read(source: Source, hints: Hints) -> Record:
    refuse_entities(source.data[:HEAD_BYTES])
    data = source.search(r"<data\s*>")
    if not data:
        raise ReadError("holds no readings, or ends before them; download it again")
    top = source.head[: data.start()]
    header = _parse_header(top)
    channels = {n: found for n in range(1, 10) if (found := header.find(f".//ch{n}_data_header")) is not None}
    if 1 not in channels:
        raise ReadError("has lost the header of its first channel; download it again")
    columns = [describe(tag) for tag in _TIME_TAGS]
    columns += channel_columns(
        (_text(one, "identification"), _text(one, "unit")) for one in channels.values()
    )
    cells = _rows(source.data, len(top.encode()), [*_TIME_TAGS, *(f"ch{n}" for n in channels)])
    table = Table([*_TIME_TAGS, *[""] * len(channels)], cells, source.name)
    logger = Logger(
        serial=_text(header, "serial_number") or None,
        location=_text(header, "location") or None,
        kind=_text(header, "instrument_type"),
        size=_text(header, "model_number"),
        offset_m=metres(_parameter(channels[1], "offset")),
        altitude_m=metres(_parameter(channels[1], "altitude")),
        density=number(_parameter(channels[1], "density")),
    )
    return solinst_record(table, hints, columns, logger, number(_text(header, "num_log")))


def _parse_header(text: str) -> Any:
    """The elements above the rows, with names in lower case."""
    from lxml import etree

    # The declaration goes, since the text is already decoded; a bare & in a location is common.
    body = text[text.lower().find("<body_xle") :]
    body = re.sub(r"&(?!#?\w+;)", "&amp;", body)
    parser = etree.XMLParser(recover=True, resolve_entities=False, no_network=True)
    try:
        root = etree.fromstring(body, parser)
    except (etree.XMLSyntaxError, ValueError):
        root = None
    if root is None:
        raise ReadError("has a damaged header; download it again")
    for element in root.iter(etree.Element):
        if element.tag.isidentifier() and element.tag.isascii():
            element.tag = element.tag.lower()
    return root


def _text(parent: Any, tag: str) -> str:
    return (parent.findtext(f".//{tag}") or "").strip()


def _parameter(parent: Any, tag: str) -> str | None:
    element = parent.find(f".//{tag}")
    return None if element is None else f"{element.get('Val', '')} {element.get('Unit', '')}"


def _rows(data: bytes, start: int, tags: list[str]) -> list[pa.ChunkedArray]:
    chunks: list[list[pa.StringArray]] = [[] for _ in tags]
    for block in blocks(data, start, len(data), b"</Log>" if data.find(b"</Log>", start) > 0 else b"</log>"):
        opens = np.flatnonzero(block == ord("<"))
        # An element counts only if a tag follows it, so a value that was cut short is left out.
        opens, closes = opens[:-1], opens[1:]
        if not len(opens) or len(block) < 4:
            continue
        names = _four_bytes(block, opens + 1)
        row = np.cumsum((names == _code("log ")) | (names == _code("log>")), dtype=np.int32) - 1
        for column, tag in zip(chunks, tags, strict=True):
            short = len(tag) < 3  # "ms>" leaves the fourth byte to the value
            found = np.flatnonzero((names & 0xFFFFFF if short else names) == _code(f"{tag}>"[:4]))
            rows, left, right = row[found], opens[found] + len(tag) + 2, closes[found]
            whole = (rows >= 0) & (left <= right) & (block.take(left - 1, mode="clip") == ord(">"))
            starts, stops = np.zeros((2, row[-1] + 1), np.int64)
            starts[rows[whole]], stops[rows[whole]] = left[whole], right[whole]
            stops = np.maximum.accumulate(stops)
            column.append(trimmed(block, np.where(starts > 0, starts, stops), stops))
    return [pa.chunked_array(column, pa.string()) for column in chunks]


def _four_bytes(block: Bytes, starts: np.ndarray) -> np.ndarray:
    """The start of each tag's name as one number, in lower case."""
    return windows(block, np.minimum(starts, len(block) - 4), 4).view("<u4").ravel() | _LOWER_CASE


def _code(name: str) -> int:
    return int.from_bytes(name.lower().encode(), "little")
