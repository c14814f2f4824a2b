"""A table as columns of text: what every format is brought to before its readings are parsed."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.loggers.headings import describe
from connectors.loggers.source import HEAD_BYTES, Source
from connectors.loggers.table.arrays import Mask, buffers
from connectors.loggers.table.cells import split_columns
from connectors.loggers.table.layout import Layout, find_layout, kind_of, split_line, unit_beside
from connectors.loggers.table.numerals import Mark, decimal_mark, parse_numbers, without_faults
from connectors.loggers.table.tidy import as_floats, is_typed, typed_columns
from connectors.loggers.units import parse_unit
from connectors.record import Floats, ReadError

_SEARCH_LINES = (120, 3000)  # most tables start at once; a longer look only if the short one fails
_SAMPLE_ROWS = 60
_MIN_ROWS_FOR_HABIT = 5  # fewer rows do not show how many digits a column always has


class NoTable(ReadError):
    """Text in which no rows of readings were found."""


@dataclass
class Table:
    headings: list[str]
    columns: list[pa.ChunkedArray]
    file_name: str = ""
    preamble: str = ""
    warnings: list[str] = field(default_factory=list)
    mark: Mark | None = None  # the decimal mark, where the format settles it
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    def sample(self, place: int) -> list[str]:
        """Cells that are not empty, from the start, the middle and the end of a column."""
        if place not in self._samples:
            column, third = self.columns[place], _SAMPLE_ROWS // 3
            starts = (
                (0, len(column) // 2, len(column) - third)
                if len(column) > _SAMPLE_ROWS
                else (0, third, 2 * third)
            )
            pieces = (column[start : start + third].cast(pa.string()) for start in starts)
            cells = [cell for piece in pieces for cell in piece.to_pylist() if cell]
            if not cells and (is_typed(column) or self.filled(place).any()):
                cells = list(filter(None, column.unique()[:_SAMPLE_ROWS].cast(pa.string()).to_pylist()))
            self._samples[place] = cells
        return self._samples[place]

    def kind(self, place: int) -> str:
        """What most cells of a column hold, as in `kind_of`."""
        kinds = [kind_of(cell) for cell in self.sample(place)]
        return max("SNT", key=kinds.count) if set(kinds) - {"."} else "."

    def filled(self, place: int) -> Mask:
        sizes = (np.diff(buffers(cells)[1]) > 0 for cells in self.columns[place].chunks)
        return np.concatenate([np.zeros(0, bool), *sizes])

    def numbers(self, place: int) -> Floats:
        if is_typed(self.columns[place]):
            return without_faults(as_floats(self.columns[place]))
        return parse_numbers(self.columns[place], self.mark or self._mark(place))

    def _mark(self, place: int) -> Mark:
        cells = self.sample(place)
        if mark := decimal_mark(cells):
            return mark
        if not any("," in cell and kind_of(cell) == "N" for cell in cells):
            return "."
        if mark := decimal_mark(cell for other in range(len(self.columns)) for cell in self.sample(other)):
            return mark
        example = next(cell for cell in cells if "," in cell)
        self.warnings.append(f'the comma in "{example}" was read as a decimal mark, not as marking thousands')
        return ","


def read_table(
    source: Source,
    start: int = 0,
    stop: int | None = None,
    headings: list[str] | None = None,
    with_time: bool = False,
    typed: bool = False,
) -> Table:
    """The table between two places in the bytes.

    With `headings` the text has none of its own. They follow the time, unless `with_time` says that they
    cover it too. `typed` allows the short cut in `tidy`, for a caller that needs no cell as text.
    """
    data = source.data
    stop = len(data) if stop is None else stop
    lines, layout = _locate(data[start : min(stop, start + HEAD_BYTES)], headings is None)
    top, first = (
        start + sum(len(line) + 1 for line in lines[:end]) for end in (layout.top, layout.first_row)
    )
    names = layout.headings if headings is None else headings
    if headings is not None and not with_time:
        stamps = [kind_of(cell) for cell in layout.rows[0][:2]]
        names = [*(["Date", "Time"] if stamps == ["S", "S"] else ["Date Time"]), *headings]
    words = [*layout.words, *[1] * len(names)][: len(names)]
    if headings is None:
        _refuse_split_decimals(layout)
    warnings = []
    if (whole := _without_cut_cell(data, first, stop, layout.delimiter)) < stop:
        warnings.append("the last line is cut short, and its last value was left out")
    columns = typed_columns(data, first, whole, layout) if typed else None
    columns = columns or split_columns(data, first, whole, layout.delimiter, words)
    preamble = data[: min(top, HEAD_BYTES)].decode(errors="ignore")
    table = Table(list(names), columns, source.name, preamble, warnings)
    _move_units_to_headings(table, layout.rows)
    return table


def _move_units_to_headings(table: Table, rows: list[list[str]]) -> None:
    """Where people typed "3.45 m". A cell in another unit than the rest stays no number."""
    for place, heading in enumerate(table.headings):
        units = Counter(unit_beside(row[place]) for row in rows[:_SAMPLE_ROWS] if place < len(row))
        unit = max(units.keys() - {""}, key=lambda unit: (units[unit], unit), default=None)
        stated = describe(heading).unit
        if unit and (stated == parse_unit(unit) or (stated is None and units[unit] > units[""])):
            table.headings[place] = heading if stated else f"{heading} ({unit})"
            table.columns[place] = pc.replace_substring_regex(
                table.columns[place], f" ?{re.escape(unit)}$", ""
            )


def _locate(head: bytes, headed: bool) -> tuple[list[bytes], Layout]:
    lines = head.split(b"\n")
    layout = None
    for count in _SEARCH_LINES:
        layout = find_layout([line.decode(errors="ignore").rstrip("\r") for line in lines[:count]], headed)
        if len(lines) <= count or (layout and len(layout.rows) > count / 2):
            break
    if not layout:
        raise NoTable("has no rows with a time and a reading; export the readings again")
    return lines, layout


def _refuse_split_decimals(layout: Layout) -> None:
    """Commas both between cells and within numbers would put the decimals in the next column."""
    width = len(layout.headings)
    spilled = [
        any(cell.isdigit() for cell in row[width:])
        and not any(re.fullmatch(r"-?\d*\.\d+", cell) for cell in row)
        for row in layout.rows
    ]
    if layout.delimiter == "," and sum(spilled) > len(spilled) / 2:
        raise ReadError(
            "has more cells in its rows than headings, as when commas both part the cells and mark decimals; "
            "export it with semicolons or decimal points"
        )


def _without_cut_cell(data: bytes, start: int, stop: int, delimiter: str) -> int:
    """Where the table ends once a last value that was cut off ("10.2" of "10.245") is dropped."""
    tail = data[max(start, stop - 100 * _SAMPLE_ROWS) : stop]
    *earlier, last = tail.decode(errors="ignore").split("\n")
    if last.count('"') % 2 and re.fullmatch(r"[-+\d.,: /]*", opened := last.rpartition('"')[2]) and earlier:
        return stop - len(opened) - 1
    cells = split_line(last, delimiter)
    rows = [
        row for line in earlier[len(tail) < stop - start :] if len(row := split_line(line, delimiter)) > 1
    ]
    if (
        not rows
        or len(cells) < 2
        or not last[-1].strip('" \r' + delimiter)
        or not re.match(r"[-+.,]*\d|[-+.]$", cells[-1])
    ):
        return stop
    above = [
        row[len(cells) - 1] for row in rows if len(row) >= len(cells) and kind_of(row[len(cells) - 1]) == "N"
    ]
    digits = [tuple(map(len, re.split("[.,]", cell + ".")[:2])) for cell in above]
    whole, decimals = map(len, re.split("[.,]", cells[-1] + ".")[:2])
    is_cut = (
        len(cells) < min(map(len, rows[-_MIN_ROWS_FOR_HABIT:]))
        or not cells[-1][-1].isdigit()
        or (
            len(digits) >= _MIN_ROWS_FOR_HABIT
            and (decimals < min(d for _, d in digits) or (not decimals and whole < min(w for w, _ in digits)))
        )
    )
    return stop - len(last.encode()) + last.encode().rfind(cells[-1].encode()) if is_cut else stop
