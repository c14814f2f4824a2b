"""Where the table starts in a text, what parts its cells, and what its headings are."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from connectors.loggers.headings import describe, names_a_time
from connectors.loggers.table.shapes import kind_of
from connectors.loggers.units import parse_unit

DELIMITERS = "\t;,|"
MAX_COLUMNS = 2000
_MAX_STAMP_WORDS = 6  # "Mon 5 Jul 2018 2:00:00 PM"
_MAX_HEADING_ROWS = 4
_REMARKS = re.compile(r"(?i)remarks?|comments?|notes?|flags?|status|quality")


@dataclass(frozen=True)
class Layout:
    delimiter: str  # a space stands for any run of them
    headings: list[str]
    words: list[int]  # how many words each column spans, in a table split at spaces
    top: int  # the first line of the headings
    first_row: int
    rows: list[list[str]]  # the first rows of readings
    named: bool  # whether a heading names the time
    rows_above: int = 0  # levels under an earlier heading, which belong to no table that is read


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _join_stamps(line.split()[:MAX_COLUMNS])
    cells = line.split(delimiter)
    if '"' in line and line.count('"') % 2 == 0:
        cells = _quoted_cells(line, delimiter)
    return [_unquoted(cell.strip()) for cell in cells[:MAX_COLUMNS]]


def _quoted_cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _unquoted(cell: str) -> str:
    """A quote at the end alone stands for inches."""
    return cell.strip('"').strip() if cell.startswith('"') else cell


def _join_stamps(words: list[str]) -> list[str]:
    cells: list[str] = []
    place = 0
    while place < len(words):
        spans = range(min(_MAX_STAMP_WORDS, len(words) - place), 1, -1)
        span = next((n for n in spans if _is_one_stamp(words[place : place + n])), 1)
        cells.append(" ".join(words[place : place + span]).strip('"'))
        place += span
    return cells


def _is_one_stamp(words: list[str]) -> bool:
    """Numbers that could pass for a date or a time ("2024 03 14", "12.30") stay columns of their own."""
    text = " ".join(words).strip('"')
    if kind_of(text) != "S":
        return False
    ends_in_a_number = kind_of(words[-1].strip('"')) == "N"
    return not ends_in_a_number or bool(
        re.search(r"(?:[^\W\d]{3}\.? (?:\d\d?,? )?\d+|:\d\d [-+]\d{4})$", text)
    )


def _is_reading(kinds: str) -> bool:
    return kinds.count("N") + ("S" in kinds) >= 2


def find_layout(lines: Sequence[str]) -> Layout | None:
    """The reading of these lines that gives the most rows under a heading that names the time."""
    found: list[Layout] = []
    lines = _with_row_names_headed(lines)
    for delimiter in DELIMITERS + " ":
        if delimiter == " " and any(layout.named for layout in found):
            break
        if any(delimiter in line for line in lines):
            rows = [split_line(line, delimiter) for line in lines]
            kinds = ["".join(map(kind_of, row)) for row in rows]
            layout = _under_time_heading(rows, kinds, delimiter) if delimiter != " " else None
            found += filter(None, [layout or _by_rows(lines, rows, kinds, delimiter)])
    return max(found, key=_merit, default=None)


def _with_row_names_headed(lines: Sequence[str]) -> Sequence[str]:
    """R's write.table numbers its rows, in quotes, in a first column that has no heading."""
    numbered = [re.match(r'"\d+"([\t;, ])', line) for line in lines[1:3]]
    if not numbered or not numbered[0] or not all(numbered):
        return lines
    delimiter = numbered[0][1]
    heading, row = (_quoted_cells(line, delimiter) for line in lines[:2])
    return [f'"#"{delimiter}{lines[0]}', *lines[1:]] if len(row) == len(heading) + 1 else lines


def _merit(layout: Layout) -> tuple[bool, int, int]:
    garbled = sum(kind_of(cell) == "T" and cell[0].isdigit() for cell in layout.rows[0])
    return layout.named, len(layout.rows), -garbled


def _under_time_heading(rows: list[list[str]], kinds: list[str], delimiter: str) -> Layout | None:
    tops = [
        line
        for line, kind in enumerate(kinds)
        if "S" not in kind
        and len(kind) - kind.count(".") >= 2
        and any(
            k == "T" and "N" not in kind[:place] and names_a_time(cell)
            for place, (k, cell) in enumerate(zip(kind, rows[line], strict=True))
        )
    ]
    below = {top: _rows_under(rows[top], kinds, top + 1, end) for top, end in pairwise([*tops, len(rows)])}
    if not any(below.values()):
        return None
    # A small table above the readings (pump rates, say) is not the one; a repeated heading is the same one.
    longest = max(tops, key=lambda top: len(below[top]))
    top = next(top for top in tops if below[top] and _is_same_table(rows[top], rows[longest]))
    readings = below[top] + (below[longest] if rows[top] == rows[longest] and top != longest else [])
    rows_above = sum(len(below[other]) for other in tops if other < top and "level" in _holds(rows[other]))
    first = top + 1
    while first < readings[0] and not re.search("[SN]", kinds[first]):
        first += 1
    while (
        top - 1 in tops
        and first - top < _MAX_HEADING_ROWS
        and _filled(kinds[top - 1]) >= _filled(kinds[top]) - 1
    ):
        top -= 1
    if top and _lacks_names(rows[top], rows[top - 1], kinds[top - 1]):
        top -= 1
    headings = _merge([rows[top], *(row for row in rows[top + 1 : first] if _adds_to_heading(row))])
    found = [rows[line] for line in readings]
    return Layout(delimiter, headings, [1] * len(headings), top, first, found, True, rows_above)


def _rows_under(heading: list[str], kinds: list[str], start: int, stop: int) -> list[int]:
    readings = [line for line in range(start, stop) if _is_reading(kinds[line])]
    if readings or "level" not in _holds(heading):
        return readings
    # Plainly meant as a record: its rows are kept, so that the refusal can say which cells are at fault.
    return [line for line in range(start, stop) if re.search("[SN]T|T[SN]", kinds[line])]


def _is_same_table(one: list[str], other: list[str]) -> bool:
    return _holds(one) == _holds(other) or "level" in _holds([cell for cell in one if cell in other])


def _holds(heading: list[str]) -> list[str]:
    return sorted(describe(cell).quantity for cell in heading if cell)


def _filled(kinds: str) -> int:
    return len(kinds) - kinds.count(".")


def _lacks_names(heading: list[str], above: list[str], kinds_above: str) -> bool:
    """Whether the row above tells apart columns that share a heading, as wells' names over "Level (m)"."""
    twins = [place for place, cell in enumerate(heading) if cell and heading.count(cell) > 1]
    return "S" not in kinds_above and len({above[place] for place in twins if place < len(above)} - {""}) > 1


def _adds_to_heading(row: list[str]) -> bool:
    cells = [cell for cell in row if re.search(r"[^-=_\s]", cell)]
    return len(cells) > 1 or any(map(parse_unit, cells))


def _merge(rows: list[list[str]]) -> list[str]:
    def part(cell: str) -> str:
        return f"({cell})" if parse_unit(cell) and cell[0] not in "([" else cell

    columns = zip_longest(*rows[:_MAX_HEADING_ROWS], fillvalue="")
    return [" ".join(filter(None, [first, *map(part, rest)])) for first, *rest in columns]


def _by_rows(lines: Sequence[str], rows: list[list[str]], kinds: list[str], delimiter: str) -> Layout | None:
    """The table that the commonest kind of row belongs to, with whatever stands above it as its headings."""
    keys = {
        line: (kind.find("S"), kind.find("N") if "S" not in kind else 0)
        for line, kind in enumerate(kinds)
        if _is_reading(kind) and (kind.count("T") <= len(kind) / 2 or ("S" in kind and delimiter != " "))
    }
    if not keys:
        return None
    commonest = Counter(reversed(keys.values())).most_common(1)[0][0]
    readings = [line for line, key in keys.items() if key == commonest]
    widest = max((rows[line] for line in readings), key=_figures)
    words = [max(len(cell.split()), 1) if delimiter == " " else 1 for cell in widest]
    first = readings[0]
    while first and _is_like(kinds[first - 1], kinds[readings[0]]):
        first -= 1
    above = [line for line in range(first) if re.search(r"[^-=_+|\s,;]", lines[line])]
    parts: list[list[str]] = []
    top = first
    for line in reversed(above[-2:]):
        model = lines[readings[[rows[i] for i in readings].index(widest)]]
        row = _spaced_headings(lines[line], model, widest) if delimiter == " " else rows[line]
        if sum(map(bool, row)) < 2 and not any(map(parse_unit, row)):
            break
        top, parts = line, [row, *parts]
        if any(
            describe(cell).label and not cell.startswith(("(", "[")) for cell in row if not parse_unit(cell)
        ):
            break
    headings = _merge(parts) if parts else [""] * len(widest)
    if delimiter != " ":
        words = [1] * len(headings)
    named = any(map(names_a_time, headings))
    return Layout(delimiter, headings, words, top, first, [rows[line] for line in readings], named)


def _figures(row: list[str]) -> tuple[int, int]:
    """The best model of a row has the most figures and the fewest remarks."""
    return sum(kind_of(cell) != "T" for cell in row), -len(row)


def _is_like(kinds: str, reading: str) -> bool:
    """Whether a row has its time where a row of readings has, whatever else it lacks."""
    place = reading.find("S") if "S" in reading else reading.find("N")
    return kinds[: place + 1] == reading[: place + 1]


def _spaced_headings(line: str, model: str, cells: list[str]) -> list[str]:
    """Headings, which may hold spaces themselves, over columns that spaces part."""
    line = line.replace("#", " ", 1) if line.startswith("#") else line
    for pieces in _cuts(line.strip()):
        while len(pieces) > len(cells) and _REMARKS.fullmatch(pieces[-1]):
            pieces.pop()
        for place, cell in enumerate(cells):
            # "Date" and "Time" stand over one column here.
            while (
                " " in cell
                and len(pieces) > max(len(cells), place + 1)
                and _continues_time(pieces[place + 1])
            ):
                pieces[place : place + 2] = [" ".join(pieces[place : place + 2])]
        if len(pieces) == len(cells):
            return pieces
    spans, end = [], 0
    for cell in cells:
        start = model.find(cell.split()[0] if cell else '"', end)
        end = start + len(cell)
        spans.append((start, end))
    pieces = [""] * len(cells)
    if "  " in line.strip() or line.startswith("  "):
        for phrase in re.finditer(r"\S+(?: \S+)*", line):
            overlaps = [min(stop, phrase.end()) - max(start, phrase.start()) for start, stop in spans]
            place = overlaps.index(max(overlaps))
            pieces[place] = f"{pieces[place]} {phrase[0]}".strip()
    return pieces


def _continues_time(piece: str) -> bool:
    return piece.lower() in ("and", "/", "&") or (names_a_time(piece) and not describe(piece).unit)


def _cuts(line: str) -> Iterator[list[str]]:
    yield re.split(r"\s{2,}|\t", line)
    yield [piece.strip('"') for piece in re.findall(r'"[^"]*"|\S+(?:\s++[(\[][^)\]]{0,80}[)\]])*', line)]
    yield re.split(r"(?i)(?:(?<=[)\]])|(?<=time)|(?<=date)|(?<=stamp))\s++(?![(\[])", line)
