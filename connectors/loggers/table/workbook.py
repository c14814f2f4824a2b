"""Excel workbooks as tab-separated text, so that a pasted export meets the same reader as the original."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from connectors.loggers import archive
from connectors.record import NotARecord, ReadError

MAX_CELLS = 30_000_000  # the parser holds a sheet's whole rectangle, at 32 bytes a cell
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]{0,200}(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s>/])(?![^<>]{0,200}?\sr\s*=)")
_ROW = re.compile(rb"""row\s[^<>]{0,200}?\br\s*=\s*["'](\d{1,10})["']""")
_TEXT = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED = re.compile(rb"""\st=["']s["'][^<>]{0,200}>\s*<[\w:]*v>\s*(\d{1,9})""")
_TOO_WIDE = (
    f"has a sheet that spans more than {MAX_CELLS:,} cells; "
    "delete stray cells far from the table, or save it as CSV"
)
# Excel's own formats 45 and 47, or a user's such as [mm]:ss.
_MINUTES_AND_SECONDS = re.compile(rb'<xf [^<>]{0,200}?numFmtId="4[57]"|formatCode="\[?mm?\]?\\?:ss')
_DAY_ZERO = datetime(1899, 12, 31)
_OVERLAP_BYTES = 1024  # so that no tag is lost between two blocks
_BREAKS = str.maketrans("\t\r\n", "   ")


def is_workbook(data: bytes) -> bool:
    return data.startswith(_OLD_OFFICE_MARK) or archive.is_zip(data)


def sheets(data: bytes) -> dict[str, bytes]:
    """Each sheet that is not empty, by name."""
    from python_calamine import CalamineWorkbook

    shows_seconds = False
    if archive.is_zip(data):
        _check(data)
        shows_seconds = _shows_minutes_and_seconds(data)
    found = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python()
            lines = (
                "\t".join(_text(cell, shows_seconds) for cell in row).rstrip("\t") + "\n" for row in rows
            )
            text = io.BytesIO()
            for line in lines:
                text.write(line.encode())
                archive.check_unpacked_size(text.tell())
            if text.getvalue().strip():
                found[name] = text.getvalue()
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the parser is no Exception
        raise ReadError(
            "cannot be opened as a workbook: it is damaged or has a password; save it again as .xlsx or CSV"
        ) from None
    return found


def _check(data: bytes) -> None:
    """Refuses, before the parser sees it, a workbook that would not fit in memory."""
    package = archive.open_zip(data)
    names = set(package.namelist())
    if any(name.startswith(("word/", "ppt/")) for name in names):
        raise NotARecord("is a document, not a logger file")
    if "xl/workbook.xml" not in names:
        raise ReadError("is a kind of workbook that is not read; save it as .xlsx or CSV")
    archive.check_unpacked_size(sum(entry.file_size for entry in package.infolist()))
    # The parser copies a shared text into every cell that uses it, so that counts as unpacking too.
    shared = [entry for entry in package.infolist() if entry.filename.lower().endswith("sharedstrings.xml")]
    sizes = _text_sizes(block for entry in shared for block in archive.blocks(package, entry))
    copied = 0
    for entry in package.infolist():
        extent, tail = _Extent(), b""
        for block in archive.blocks(package, entry):
            block, tail = tail + block, block[-_OVERLAP_BYTES:]
            refuse_entities(block)
            extent.widen(block)
            copied += int(sizes.take(np.array(_SHARED.findall(block), "S9").astype(int), mode="clip").sum())
            archive.check_unpacked_size(copied)


def _text_sizes(blocks: Iterator[bytes]) -> np.ndarray:
    starts, done, count = [np.zeros(0, int)], 0, 0
    for block in blocks:
        starts.append(done + np.fromiter((match.start() for match in _TEXT.finditer(block)), int))
        done, count = done + len(block), count + len(starts[-1])
        if count > MAX_CELLS:
            raise ReadError(_TOO_WIDE)
    return np.diff(np.concatenate([*starts, [done, done]]))


@dataclass
class _Extent:
    """The rectangle that a sheet's cells span, learnt from its XML a block at a time."""

    rows: int = 0
    columns: int = 1
    counted: int = 0  # rows whose cells do not say where they are

    def widen(self, xml: bytes) -> None:
        if cells := _CELL.findall(xml):
            self.rows = max(self.rows, *(int(row) for _, row in cells))
            self.columns = max(self.columns, *map(_column_number, {letters for letters, _ in cells}))
        if _UNPLACED_CELL.search(xml):
            rows = re.split(rb"</[\w:]*row>", xml)
            self.counted += len(rows)
            self.rows = max(self.rows, self.counted, *map(int, _ROW.findall(xml)))
            self.columns = max(self.columns, *(len(_UNPLACED_CELL.findall(row)) for row in rows))
        if self.rows * self.columns > MAX_CELLS:
            raise ReadError(_TOO_WIDE)


def refuse_entities(xml: bytes) -> None:
    if b"<!ENTITY" in xml:
        raise ReadError(
            "declares XML entities, which are not read; export it again from the logger's software"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _shows_minutes_and_seconds(data: bytes) -> bool:
    """Whether any cell is formatted as mm:ss. If none is, a 1:30 that was typed is stored as hours."""
    package = archive.open_zip(data)
    if "xl/styles.xml" not in package.namelist():
        return False
    return bool(
        _MINUTES_AND_SECONDS.search(next(archive.blocks(package, package.getinfo("xl/styles.xml")), b""))
    )


def _text(cell: object, shows_seconds: bool) -> str:
    if isinstance(cell, str):
        return cell.translate(_BREAKS)
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, time):
        cell = datetime.combine(_DAY_ZERO, cell)
    if isinstance(cell, date) and _DAY_ZERO.year <= cell.year <= _DAY_ZERO.year + 1:  # a time with no date
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - min(_DAY_ZERO, datetime.combine(moment, time()))
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        written = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        # The decimals tell the reader of times that the seconds are meant, even where they are all 0.
        return written if shows_seconds else written.removesuffix(".000")
    return str(cell)
