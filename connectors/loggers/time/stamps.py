"""Dates and clock times in a column of text, split into fields but not yet put in an order.

A column's cells all differ, but what stands before their first colon (the date and the hour) and what
stands after it repeat endlessly. So each different part is parsed once, and the two are added up.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.loggers.table.arrow import Ints, distinct, extract, from_numpy, look_up, text, to_numpy
from connectors.loggers.table.shapes import (
    AFTERNOON,
    CLOCKS,
    MAX_STAMP_LENGTH,
    Shape,
    date_in,
    is_blank,
    month_number,
    shape_of,
)
from connectors.loggers.time.zones import offset_in
from connectors.record import Floats

DAY_S = 86400
HALF_DAY_S = DAY_S // 2
# A date is packed as the decimal digits KAAAABBCCCC, its three fields as written and K one of these:
YEAR_FIRST, YEAR_LAST, SHORT_YEAR = 1, 2, 3
_NO_DATE, _UNREADABLE = 0, -1
_AM, _PM = 1, 2
_CENTURY_TURN = 70  # two-digit years from here on are 19xx, as in POSIX
_EXAMPLES = 60  # cells that show how a column is written


@dataclass
class Stamps:
    date: Ints  # packed; 0 where the cell has none
    clock_s: Floats  # NaN where the cell has none
    offset_s: Floats | None = None  # from UTC, where cells state it
    shapes: list[Shape] = field(default_factory=list)  # of cells from all through the column


@dataclass
class _Parts:
    """What each of the different parts says."""

    date: Ints
    clock_s: Floats
    half: NDArray[np.int8]  # _AM, _PM or 0
    offset_s: Floats
    in_minutes: NDArray[np.bool_]  # "03:40.5" is minutes and seconds


def parse_stamps(column: pa.ChunkedArray) -> Stamps:
    halves = pc.split_pattern(column, ":", max_splits=1)
    parts, places = distinct(pc.list_flatten(halves))
    counts = to_numpy(pc.list_value_length(halves))
    del halves
    ends = np.cumsum(counts)
    first, last = places[ends - counts], places[ends - 1]
    whole = np.flatnonzero(counts == 1)
    parts = pc.utf8_lower(parts)
    split = np.delete(first, whole), np.delete(last, whole)
    stamps = _added(_read(parts, split[0], "", ":00"), first, _read(parts, split[1], "0:", ""), last)
    if len(whole):
        _put(stamps, whole, _read(parts, first[whole], "", ""), first[whole])
    examples = column.take(from_numpy(np.arange(0, len(column), len(column) // _EXAMPLES + 1)))
    stamps.shapes = list(filter(None, map(shape_of, examples.to_pylist())))
    return stamps


def _added(before: _Parts, first: NDArray, after: _Parts, last: NDArray) -> Stamps:
    """Each row's time, from the part before its colon and the part after."""
    is_hour = (before.clock_s % 3600 == 0) & np.isnan(
        before.offset_s
    )  # or the colon is not the clock's first
    date, clock_s = before.date[first], np.where(is_hour, before.clock_s, np.nan)[first]
    clock_s += after.clock_s[last]
    if after.date.any():
        date = np.where(date > 0, date * (after.date[last] == 0), after.date[last])
    if before.half.any() or after.half.any():
        clock_s = on_24_hours(clock_s, before.half[first] | after.half[last])
    if after.in_minutes.any():
        clock_s[after.in_minutes[last] & (date == 0)] /= 60
    date *= clock_s <= DAY_S  # an impossible time must not pass for midnight
    return Stamps(date, clock_s, None if np.isnan(after.offset_s).all() else after.offset_s[last])


def _put(stamps: Stamps, rows: Ints, cells: _Parts, places: NDArray) -> None:
    """Enters the rows that have no colon."""
    stamps.date[rows] = (cells.date * ~(cells.clock_s > DAY_S))[places]
    stamps.clock_s[rows] = on_24_hours(cells.clock_s, cells.half)[places]
    if stamps.offset_s is None and not np.isnan(cells.offset_s).all():
        stamps.offset_s = np.full(len(stamps.date), np.nan)
    if stamps.offset_s is not None:
        stamps.offset_s[rows] = cells.offset_s[places]


def on_24_hours(clock_s: Floats, half: NDArray) -> Floats:
    """Times with AM or PM, as `half_of_day` gives them. "13:00 PM" and "0:30 AM" are written too."""
    hours = clock_s // 3600
    return clock_s + HALF_DAY_S * (((half == _PM) & (hours < 12)) * 1 - ((half == _AM) & (hours == 12)))


def half_of_day(word: str) -> int:
    return 0 if not word else _PM if re.fullmatch(f"{AFTERNOON}|p", word.lower()) else _AM


def _read(parts: pa.StringArray, wanted: NDArray, prefix: str, suffix: str) -> _Parts:
    """Parses the wanted parts, each made up to a whole time by a prefix or a suffix that adds nothing."""
    count = len(parts)
    found = _Parts(
        np.zeros(count, np.int64),
        np.full(count, np.nan),
        np.zeros(count, np.int8),
        np.full(count, np.nan),
        np.zeros(count, bool),
    )
    left = np.zeros(count, bool)
    left[wanted] = True
    left &= to_numpy(pc.utf8_length(parts)) <= MAX_STAMP_LENGTH
    cells = pc.binary_join_element_wise(text(prefix), parts, text(suffix), text(""))
    if not prefix and not suffix:
        found.date[left] = look_up(cells.filter(from_numpy(left)), packed_date, np.int64).clip(0)
        left &= found.date == 0
    for pattern in CLOCKS:
        if not left.any():
            break
        matched, groups = extract(cells.filter(from_numpy(left)), pattern)
        rows = np.flatnonzero(left)[matched]
        date = look_up(_both(groups, "front", "back"), packed_date, np.int64)
        clock_s = _seconds(groups)
        sound = (date != _UNREADABLE) & ~np.isnan(clock_s)
        rows = rows[sound]
        found.date[rows], found.clock_s[rows] = date[sound], clock_s[sound]
        found.half[rows] = look_up(_both(groups, "early", "late"), half_of_day, np.int8)[sound]
        found.offset_s[rows] = look_up(groups["zone"], offset_in)[sound]
        has_fraction, has_seconds = (to_numpy(pc.binary_length(groups[name])) > 0 for name in "fs")
        found.in_minutes[rows] = (has_fraction & ~has_seconds)[sound]
        left[rows] = False
    return found


def _both(groups: dict[str, pa.StringArray], one: str, other: str) -> pa.StringArray:
    return pc.binary_join_element_wise(groups[one], groups[other], text(""))


def _seconds(groups: dict[str, pa.StringArray]) -> Floats:
    """The time on the clock, NaN if there is no such time. A fraction belongs to the last field."""

    def number(cells: pa.StringArray) -> Floats:
        return to_numpy(pc.utf8_lpad(cells, 1, "0").cast(pa.float64()))

    hour, minute, second = (number(groups[name]) for name in "hms")
    fraction = number(pc.utf8_replace_slice(groups["f"], 0, 1, "0."))
    fraction = np.where(to_numpy(pc.binary_length(groups["s"])) > 0, fraction, 60 * fraction)
    return np.where((minute < 60) & (second <= 60), hour * 3600 + minute * 60 + second + fraction, np.nan)


def packed_date(text: str) -> int:
    """The date that a text in lower case gives: 0 if it is blank, and below 0 if it is something else."""
    if not (match := date_in(text)):
        return _NO_DATE if is_blank(text) else _UNREADABLE
    fields = match.groupdict()
    if "a" in fields:
        kind = YEAR_LAST if len(match["c"]) == 4 else SHORT_YEAR
        return int(pack(kind, *(int(match[name]) for name in "abc")))
    year = int(match["y"]) if len(match["y"]) == 4 else full_year(int(match["y"]))
    month = month_number(match["name"]) if "name" in fields else int(match["mo"])
    return int(pack(YEAR_FIRST, year, month, int(match["d"])))


def pack(kind: int, a: Ints | int, b: Ints | int, c: Ints | int) -> Ints:
    return a * np.int64(10**6) + (b * 10**4 + c) + kind * 10**10


def unpack(dates: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    return dates // 10**10, dates // 10**6 % 10**4, dates // 10**4 % 100, dates % 10**4


def full_year(year: Ints | int) -> Ints:
    return year + np.where(year < _CENTURY_TURN, 2000, 1900)
