"""The tables of an HTML page as tab-separated text. Nothing in the page is run or fetched."""

import html
import re

from connectors.loggers.table.workbook import refuse_entities

_NOT_SHOWN = re.compile(rb"(?is)<(script|style)\b.*?(?:</\1\s*>|\Z)|<!--.*?(?:-->|\Z)")
_CELL_END = re.compile(rb"(?i)</t[dh] ?> ?")
_ROW_END = re.compile(rb"(?i)\t?</tr ?> ?|<table\b[^<>]*>")
_TAG = re.compile(rb"<[^<>]*>")
_SPACES = bytes.maketrans(b"\t\r\n", b"   ")


def visible(page: bytes) -> bytes:
    """The page without its scripts, styles and comments."""
    refuse_entities(page)
    return _NOT_SHOWN.sub(b"", page)


def html_as_text(page: bytes) -> bytes:
    text = page.translate(_SPACES).replace("\xa0".encode(), b" ").replace(b"&nbsp;", b" ")
    text = _ROW_END.sub(b"\n", _CELL_END.sub(b"\t", text))
    # What follows the last whole cell is the page's end, or a cell that was cut short.
    text = _TAG.sub(b"", text[: max(text.rfind(b"\t"), text.rfind(b"\n")) + 1])
    return html.unescape(text.decode()).encode(errors="ignore") if b"&" in text else text


def unclosed(page: bytes) -> str | None:
    """Why a page looks cut off, if it does."""
    last_row = max(page.rfind(b"<tr"), page.rfind(b"<TR"), 0)
    return None if b"</table" in page[last_row:].lower() else "its table is never closed"
