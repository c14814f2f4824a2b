"""Which of a table's columns bear on its times, and what they come to."""

import re
from dataclasses import dataclass, field

from connectors.loggers.headings import describe
from connectors.loggers.table.columns import Table
from connectors.loggers.table.shapes import shape_of
from connectors.loggers.text import quoted
from connectors.loggers.units import Unit
from connectors.record import Floats, ReadError

_NO_TIMES = (
    'has no column of dates or times; head one "Date Time" or, if elapsed, "Time (s)". '
    'If its first column is the elapsed time, set time_unit in site.toml, as in time_unit = "min"'
)


@dataclass
class Times:
    seconds: Floats  # NaN for a row without a time
    dated: bool
    places: set[int]  # the columns that it came from
    utc_offset_s: int | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class TimeColumns:
    """The places of the columns that bear on the time."""

    written: list[int]  # hold dates or clock times; those with a heading that says so come first
    numeric: list[int]  # hold numbers under a heading that names a time
    fields: dict[str, int]  # hold one field each, such as the year
    asked: Unit | None  # the site file's unit, for elapsed times whose heading gives none


def has_dates(table: Table, place: int) -> bool:
    cells = table.sample(place)
    # A spreadsheet shows a bare time as one on its day zero.
    on_day_zero = all(
        re.match(r"1899-12-3|1900-01-0[01]|1?[02]/[03][01]/1(?:899|900)", cell) for cell in cells
    )
    return not on_day_zero and any(shape and shape.date for shape in map(shape_of, cells))


def time_unit(table: Table, found: TimeColumns, place: int) -> Unit | None:
    """The unit of a column of elapsed times."""
    column = describe(table.headings[place])
    is_other = place == found.fields.get("millisecond") or re.search("unix|epoch|since 19", column.label)
    return None if is_other else column.unit


def is_military(table: Table, place: int) -> bool:
    """Whether "Time (hrs)" heads 0930 and 1345."""
    unit = describe(table.headings[place]).unit
    cells = table.sample(place)
    return bool(unit and unit.scale == 3600) and all(re.fullmatch(r"[012]?\d[0-5]\d", cell) for cell in cells)


def no_times(table: Table, named: list[int]) -> ReadError:
    """Why these columns, whose headings name a time, gave none."""
    if numeric := [place for place in named if table.kind(place) == "N"]:
        return ReadError(
            f'gives no unit for the times in "{table.headings[numeric[0]]}"; '
            'add it to the heading, as in "Time (min)", or set time_unit in site.toml'
        )
    examples = [cell for place in named for cell in table.sample(place)]
    return unreadable(examples[0]) if examples else ReadError(_NO_TIMES)


def unreadable(example: str) -> ReadError:
    return ReadError(
        f"has times that cannot be read, such as {quoted([example])}; write them as 2025-05-31 22:26:00"
    )
