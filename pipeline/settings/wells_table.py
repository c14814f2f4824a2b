"""Well dimensions from a spreadsheet: a row a well, a column a key of `[wells.NAME]`."""

import difflib
import re
from typing import Any

from connectors import loggers
from pipeline.settings.model import AquiferSettings, WellSettings

_NAME_HEADINGS = {"well", "name", "well_name", "well_id", "id"}
_LISTS = {"files", "serials", "developed"}
_AQUIFER_KEYS = {key: key for key in AquiferSettings.model_fields}
_AQUIFER_KEYS |= {f"aquifer_{key}": key for key in _AQUIFER_KEYS}
_KEYS = WellSettings.model_fields.keys() - {"aquifer", "detection", "dips", "clock_offsets"}
_FREE_TEXT = {"", "note", "notes", "comment", "comments", "remarks"}
_BLANKS = {"", "-", "na", "n/a", "#n/a", "?"}
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?")


def read_wells_table(data: bytes, name: str) -> dict[str, dict[str, Any]]:
    """The wells as the site file would hold them. A unit stands in the heading, or in each cell."""
    rows = loggers.sheet_rows(data, name)
    top = next((n for n, row in enumerate(rows) if _is_heading(row)), None)
    if top is None:
        raise ValueError(
            "it has no heading row. Head one column `well`, and the others as `screen_length (m)`."
        )
    headings = [_heading(cell) for cell in rows[top]]
    for key, _ in headings:
        if key not in {*_NAME_HEADINGS, *_KEYS, *_AQUIFER_KEYS, *_FREE_TEXT}:
            close = difflib.get_close_matches(key, [*_KEYS, *_AQUIFER_KEYS], 1)
            mend = f"Did you mean `{close[0]}`?" if close else "Remove it, or head it `notes`."
            raise ValueError(f"column `{key}` is not a key of a well. {mend}")
    wells: dict[str, dict[str, Any]] = {}
    for number, row in enumerate(rows[top + 1 :], top + 2):
        cells = {
            key: _value(key, cell.strip(), unit)
            for (key, unit), cell in zip(headings, row, strict=False)
            if key not in _FREE_TEXT and cell.strip().lower() not in _BLANKS
        }
        if not cells:
            continue
        well = next((str(cells[key]) for key in cells if key in _NAME_HEADINGS), None)
        if well is None or well in wells:
            raise ValueError(f"row {number} needs a well's name that no other row has.")
        wells[well] = {key: value for key, value in cells.items() if key in _KEYS}
        if aquifer := {_AQUIFER_KEYS[key]: value for key, value in cells.items() if key in _AQUIFER_KEYS}:
            wells[well]["aquifer"] = aquifer
    return wells


def _is_heading(row: list[str]) -> bool:
    return any(_heading(cell)[0] in _NAME_HEADINGS for cell in row)


def _heading(cell: str) -> tuple[str, str]:
    """`Screen length (ft)` is the key `screen_length` in feet."""
    words, _, unit = cell.replace("[", "(").partition("(")
    return re.sub(r"[\s.-]+", "_", words.strip().lower()), unit.strip(" )]")


def _value(key: str, cell: str, unit: str) -> str | list[str]:
    if key in _LISTS:
        return [item.strip() for item in re.split(r"[;,]", cell) if item.strip()]
    if key in _NAME_HEADINGS or not _NUMBER.fullmatch(cell):
        return cell
    # 1,250 may be either 1.25 or 1250: it is left as it is, to be refused.
    if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        cell = cell.replace(",", ".")
    return f"{cell} {unit}".strip()
