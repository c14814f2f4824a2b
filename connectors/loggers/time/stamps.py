"""Dates and clock times in a column of text, split into fields but not yet put in an order.

Cells are grouped by shape ("00/00/0000 0:00 pm"). A pattern finds the fields of each shape once, and numpy
gathers their digits, so a million rows cost little more than their few shapes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.loggers.table.arrays import (
    Bytes,
    Ints,
    buffers,
    extremes,
    rows_as_strings,
    spelled,
    to_numpy,
    translated,
    windows,
)
from connectors.loggers.text import fold
from connectors.loggers.time.zones import ABBREVIATIONS
from connectors.record import Floats

DAY_S = 86400
# A date is packed as the decimal digits KAAAABBCCCC, its three fields as written and K one of these:
YEAR_FIRST, YEAR_LAST, SHORT_YEAR = 1, 2, 3
_CENTURY_TURN = 70  # two-digit years from here on are 19xx, as in POSIX
_MAX_LENGTH = 64

_SHAPE = bytes.maketrans(b"123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", b"000000000abcdefghijklmnopqrstuvwxyz")
_MONTHS = {
    name: month
    for month, names in enumerate(
        (
            "jan ene gen", "feb fev", "mar mrz maa mrt mae", "apr avr abr", "may mai mei mag maj",
            "jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov",
            "dec dez dic des",
        ),
        start=1,
    )
    for name in names.split()
}  # fmt: skip


def _bytewise(text: str) -> str:
    """Text with a character for each UTF-8 byte, so that a match's positions are the bytes'."""
    return text.encode().decode("latin-1")


_GAP = _bytewise("(?: |\xa0|\u202f)*")
_AFTERNOON = _bytewise(rf"p\.?{_GAP}m\.?|下午|午後|오후")
_HALF = _bytewise(r"a\.? ?m\.?|上午|午前|오전|") + _AFTERNOON
_ZONE = rf"(?:utc|gmt)? ?(?P<sign>[-+])(?P<zh>00?)(?::?(?P<zm>00))?|(?P<zone>z|{'|'.join(ABBREVIATIONS)})\b"
_AFTER = rf"(?:{_GAP}(?P<after>{_HALF}))?(?: ?(?:{_ZONE}))?(?: ?(?:uhr|hrs?|h)\b)?"
_CLOCKS = (
    re.compile(
        rf"(?:(?P<before>{_HALF}) ?)?(?<![0:])(?P<h>0{{1,4}})[:h](?P<m>00?)(?::(?P<s>00?))?"
        rf"(?:(?:[.,]|:(?=000\b))(?P<f>0+))?(?![0:]){_AFTER}"
    ),
    # Dots, dashes or nothing between the fields pass for a time only after a date.
    re.compile(rf"(?<=00[ t_])(?P<h>00?)([-.]?)(?P<m>00)(?:\2(?P<s>00)(?:[.,](?P<f>0+))?)?{_AFTER}$"),
)
_WORD = r"[a-z\x80-\xff]{3,12}\.?"
_DATES = tuple(
    re.compile(rf"[ ,']*(?:{_WORD},? +)??{pattern}(?:[ ,t_@.-]|at)*")
    for pattern in (
        _bytewise(r"(?P<y>0000)(?:[-/._ ]|年) ?(?P<mo>00?)(?:[-/._ ]|月) ?(?P<d>00?)(?:日)?"),
        r"(?P<a>00?)(?P<between>[-/._]) ?(?P<b>00?)[-/._] ?(?P<c>0000|00)",
        rf"(?P<d>00?)(?:st|nd|rd|th)?[-/. ]*(?P<name>{_WORD})[-/, ]*(?P<y>0000|00)",
        rf"(?P<name>{_WORD})[-/ ]*(?P<d>00?)(?:st|nd|rd|th)?[-/, ]+(?P<y>0000|00)",
        rf"(?P<y>0000)[-/ ](?P<name>{_WORD})[-/ ](?P<d>00?)",
        r"(?P<y>0000)(?P<mo>00)(?P<d>00)(?=[ t_])",
    )
)


@dataclass(frozen=True)
class Shape:
    date: re.Match[str] | None
    clock: re.Match[str] | None


@dataclass
class Stamps:
    date: Ints  # packed; 0 where the cell has none
    clock_s: Floats  # NaN where the cell has none
    offset_s: Floats | None = None  # from UTC, where cells state it
    shapes: list[Shape] = field(default_factory=list)


def shape_of(cell: str) -> Shape | None:
    """Where the date and the time stand in a cell, or None if it holds anything else."""
    return _match(cell.encode().translate(_SHAPE))


@lru_cache(maxsize=4096)
def _match(shape: bytes) -> Shape | None:
    if len(shape) > _MAX_LENGTH or shape.count(b"0") < 3:
        return None
    text = shape.decode("latin-1")
    for clock in (*filter(None, (pattern.search(text) for pattern in _CLOCKS)), None):
        rest = text[: clock.start()] + " " * len(clock[0]) + text[clock.end() :] if clock else text
        if not rest.strip(" '"):
            return Shape(None, clock)
        for pattern in _DATES:
            date = pattern.fullmatch(rest)
            if date and ("name" not in pattern.groupindex or _month(date["name"])):
                return Shape(date, clock)
    return None


def _month(name: str) -> int:
    plain = fold(name.encode("latin-1").decode(errors="ignore"))
    return _MONTHS.get(plain[:4]) or _MONTHS.get(plain[:3], 0)


def parse_stamps(column: pa.ChunkedArray) -> Stamps:
    stamps = Stamps(np.zeros(len(column), np.int64), np.full(len(column), np.nan))
    done = 0
    for cells in filter(len, column.chunks):
        for shape, rows, block in _by_shape(cells):
            first, last = done + rows[0], done + rows[-1]
            _fill(stamps, slice(first, last + 1) if last - first < len(rows) else rows + done, shape, block)
        done += len(cells)
    return stamps


def _by_shape(cells: pa.StringArray) -> Iterator[tuple[Shape, Ints, Bytes]]:
    """Each shape in the order of its coming, with its rows and their bytes: a row of them for each place."""
    groups = [group for rows, block in _by_length(cells) for group in _alike(rows, block)]
    for rows, block in sorted(groups, key=lambda group: group[0][0]):
        if shape := _match(block[0].tobytes().translate(_SHAPE)):
            yield shape, rows, np.ascontiguousarray(block.T)


def _by_length(cells: pa.StringArray) -> Iterator[tuple[Ints, Bytes]]:
    data, offsets = buffers(cells)
    lengths = offsets[1:] - offsets[:-1]
    shortest, longest = int(lengths.min()), int(lengths.max())
    if 0 < shortest == longest <= _MAX_LENGTH:
        yield np.arange(len(cells)), data[offsets[0] : offsets[-1]].reshape(-1, longest)
        return
    for length in range(max(shortest, 1), min(longest, _MAX_LENGTH) + 1):
        if len(rows := np.flatnonzero(lengths == length)):
            yield rows, windows(data, offsets.take(rows), length)


def _alike(rows: Ints, block: Bytes) -> list[tuple[Ints, Bytes]]:
    """Cells of one length, parted by the few places, such as the A or P of a clock, where shapes differ."""
    low, high = extremes(block)
    places = np.flatnonzero((low != high) & ((low < ord("0")) | (high > ord("9"))))
    if not len(places):
        return [(rows, block)]
    if len(places) == 1:  # the byte itself will do, though it may part one shape by its digit
        which = block[:, places[0]].copy()
    else:
        marks = (
            translated(rows_as_strings(block.take(places, 1)), _SHAPE).view(pa.binary()).dictionary_encode()
        )
        which = to_numpy(marks.indices, np.int32).astype(np.min_scalar_type(len(marks.dictionary)))
    order = np.argsort(which, kind="stable")
    which = which.take(order)
    groups = np.split(order, np.flatnonzero(which[1:] != which[:-1]) + 1)
    return [(rows.take(group), block.take(group, 0)) for group in groups]


def _fill(stamps: Stamps, rows: slice | Ints, shape: Shape, block: Bytes) -> None:
    if shape not in stamps.shapes and len(stamps.shapes) < _MAX_LENGTH:
        stamps.shapes.append(shape)
    if shape.date:
        stamps.date[rows] = _date(shape.date, block)
    if clock := shape.clock:
        seconds = _clock(clock, block)
        stamps.clock_s[rows] = seconds
        if shape.date and not seconds.max() <= DAY_S:
            stamps.date[rows] *= seconds <= DAY_S  # an impossible time must not pass for midnight
        if clock["sign"] or clock["zone"]:
            if stamps.offset_s is None:
                stamps.offset_s = np.full(len(stamps.date), np.nan)
            size = 3600 * _field(clock, "zh", block) + 60 * _field(clock, "zm", block)
            stamps.offset_s[rows] = ABBREVIATIONS.get(clock["zone"], -size if clock["sign"] == "-" else size)


def _field(match: re.Match[str], name: str, block: Bytes, most: int = 9) -> NDArray:
    return spelled(block[slice(*match.span(name))][:most])


def _date(match: re.Match[str], block: Bytes) -> Ints:
    if "a" in match.re.groupindex:
        kind = YEAR_LAST if len(match["c"]) == 4 else SHORT_YEAR
        return pack(kind, *(_field(match, name, block) for name in "abc"))
    year = _field(match, "y", block)
    month = _month(match["name"]) if "name" in match.re.groupindex else _field(match, "mo", block)
    return pack(
        YEAR_FIRST, full_year(year) if len(match["y"]) == 2 else year, month, _field(match, "d", block)
    )


def _clock(match: re.Match[str], block: Bytes) -> Floats:
    hour, minute, second = (_field(match, name, block) for name in "hms")
    possible = (minute < 60) & (second <= 60)
    if half := match["after"] or match.groupdict().get("before"):
        if re.fullmatch(_AFTERNOON, half):
            hour[hour < 12] += 12
        else:
            hour[hour == 12] = 0
    seconds = (hour * 3600 + minute * 60 + second).astype(float)
    if match["f"]:
        if not match["s"]:  # "03:40.5" is minutes and seconds
            seconds /= 60
        seconds += _field(match, "f", block) / 10.0 ** min(len(match["f"]), 9)
    seconds[~possible] = np.nan
    return seconds


def pack(kind: int, a: Ints, b: Ints | int, c: Ints) -> Ints:
    return a * np.int64(10**6) + (b * 10**4 + c) + kind * 10**10


def unpack(dates: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    return dates // 10**10, dates // 10**6 % 10**4, dates // 10**4 % 100, dates % 10**4


def full_year(year: Ints) -> Ints:
    return year + np.where(year < _CENTURY_TURN, 2000, 1900)
