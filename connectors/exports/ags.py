"""The AGS 4.1.1 file format, as far as well tests need it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

EDITION = "4.1.1"
Row = Mapping[str, str | float | None]  # by heading; one that is left out is empty


class Heading(NamedTuple):
    name: str
    type: str = "X"
    unit: str = ""
    added: str = ""  # what it holds, if the standard dictionary lacks it


_INSTANT = "yyyy-mm-ddThh:mm:ss.sss"  # a slug is logged several times a second
_LOCATION = Heading("LOCA_ID", "ID")
_FIELD_TEST = (
    _LOCATION,
    Heading("FGHG_TOP", "2DP", "m"),
    Heading("FGHG_BASE", "2DP", "m"),
    Heading("FGHG_TESN"),
)


def _aquifer(group: str) -> tuple[Heading, ...]:
    return (
        Heading(f"{group}_TRAN", "2SCI", "m2/s", "Transmissivity"),
        Heading(f"{group}_TRLO", "2SCI", "m2/s", "Transmissivity, lower end of the 95% interval"),
        Heading(f"{group}_TRHI", "2SCI", "m2/s", "Transmissivity, upper end of the 95% interval"),
        Heading(f"{group}_STOR", "1SCI", "", "Storativity, where the data determine it"),
    )


# The rules want a group's headings in the dictionary's order, and added ones last.
GROUPS: dict[str, tuple[Heading, ...]] = {
    "PROJ": (Heading("PROJ_ID", "ID"), Heading("PROJ_NAME"), Heading("PROJ_CLNT")),
    "TRAN": (
        Heading("TRAN_ISNO"),
        Heading("TRAN_DATE", "DT", "yyyy-mm-dd"),
        *(Heading(f"TRAN_{name}") for name in ("PROD", "STAT", "DESC", "AGS", "RECV", "DLIM", "RCON")),
    ),
    "DICT": (
        Heading("DICT_TYPE", "PA"),
        Heading("DICT_GRP"),
        Heading("DICT_HDNG"),
        Heading("DICT_STAT", "PA"),
        Heading("DICT_DTYP", "PT"),
        Heading("DICT_DESC"),
        Heading("DICT_UNIT", "PU"),
    ),
    "ABBR": (Heading("ABBR_HDNG"), Heading("ABBR_CODE"), Heading("ABBR_DESC")),
    "TYPE": (Heading("TYPE_TYPE"), Heading("TYPE_DESC")),
    "UNIT": (Heading("UNIT_UNIT"), Heading("UNIT_DESC")),
    "LOCA": (_LOCATION, Heading("LOCA_LOCX", "2DP", "m"), Heading("LOCA_LOCY", "2DP", "m")),
    "FGHG": (
        *_FIELD_TEST,
        Heading("FGHG_TDIA", "0DP", "mm"),
        Heading("FGHG_SDIA", "0DP", "mm"),
        Heading("FGHG_DATE", "DT", "yyyy-mm-dd"),
        Heading("FGHG_TYPE", "PA"),
        Heading("FGHG_METH"),
        Heading("FGHG_AWL", "2DP", "m"),
        Heading("FGHG_IPRM", "2SCI", "m/s"),
        Heading("FGHG_REM"),
        Heading("TEST_STAT"),
        *_aquifer("FGHG"),
    ),
    "FGHI": (*_FIELD_TEST, Heading("FGHI_INST"), Heading("FGHI_TYPE"), Heading("FGHI_LOCT")),
    "FGHT": (
        *_FIELD_TEST,
        Heading("FGHI_INST"),
        Heading("FGHT_TIME", "DT", _INSTANT),
        Heading("FGHT_TYPE", "PA"),
        Heading("FGHT_DURN", "T", "hh:mm:ss"),
        Heading("FGHT_RDNG", "U"),
        Heading("FGHT_UNIT", "PU"),
    ),
    "PUMG": (
        _LOCATION,
        Heading("PUMG_TEST"),
        Heading("PUMG_METH"),
        Heading("TEST_STAT"),
        Heading("PUMG_REM"),
        *_aquifer("PUMG"),
    ),
    "PUMT": (
        _LOCATION,
        Heading("PUMG_TEST"),
        Heading("PUMT_DTIM", "DT", _INSTANT),
        Heading("PUMT_DPTH", "3DP", "m"),
        Heading("PUMT_QUAT", "3DP", "l/s"),
        Heading("PUMT_DRDN", "3DP", "m", "Drawdown, less the background; negative for a rise"),
    ),
}
_ABBREVIATIONS = (
    ("DICT_TYPE", "HEADING", "Flag to indicate definition is a HEADING"),
    ("DICT_STAT", "OTHER", "Other field"),
    ("FGHG_TYPE", "FALLING HEAD", "Falling Head"),
    ("FGHG_TYPE", "RISING HEAD", "Rising Head"),
    ("FGHT_TYPE", "DISP", "Height of the water above its static level, less the background"),
)
_TYPES = {
    "DT": "Date and time",
    "ID": "Unique identifier",
    "PA": "Text listed in ABBR",
    "PT": "Text listed in TYPE",
    "PU": "Text listed in UNIT",
    "T": "Elapsed time",
    "U": "Number in any format",
    "X": "Text",
    **{f"{places}DP": f"Number to {places} decimal places" for places in (0, 2, 3)},
    **{f"{places}SCI": f"Scientific notation to {places} decimal places" for places in (1, 2)},
}
_UNITS = {
    "hh:mm:ss": "hours minutes seconds",
    "l/s": "litres per second",
    "m": "metre",
    "m/s": "metres per second",
    "m2/s": "square metres per second",
    "mm": "millimetre",
    "yyyy-mm-dd": "year month day",
    _INSTANT: "year month day hours minutes seconds milliseconds",
}
_SIGNS = str.maketrans({"×": "x", "−": "-", "–": "-", "—": "-", "±": "+/-", "′": "'", "’": "'", "α": "alpha"})


def ags_file(data: Mapping[str, Sequence[Row]]) -> bytes:
    """The rows of each group, with the groups that define their headings, codes, types and units."""
    added = [(group, own) for group, rows in data.items() if rows for own in GROUPS[group] if own.added]
    definitions = {
        "DICT": [
            ("HEADING", group, own.name, "OTHER", own.type, own.added, own.unit) for group, own in added
        ],
        "ABBR": _ABBREVIATIONS,
        "TYPE": _TYPES.items(),
        "UNIT": _UNITS.items(),
    }
    writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL, lineterminator="\r\n")
    for group, headings in GROUPS.items():
        rows = [[_field(row.get(own.name), own.type) for own in headings] for row in data.get(group, ())]
        if rows := rows or [list(row) for row in definitions.get(group, ())]:
            writer.writerow(["GROUP", group])
            writer.writerow(["HEADING", *(own.name for own in headings)])
            writer.writerow(["UNIT", *(own.unit for own in headings)])
            writer.writerow(["TYPE", *(own.type for own in headings)])
            writer.writerows(["DATA", *row] for row in rows)
            writer.writerow([])
    return text.getvalue().encode("ascii")


def ascii_text(text: str) -> str:
    r"""On one line and in ASCII, as the rules demand: é is written e, and 泉 is written \u6cc9."""
    text = re.sub("(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", " ".join(text.split()))
    letters = unicodedata.normalize("NFKD", text).translate(_SIGNS)
    kept = "".join(letter for letter in letters if letter.isprintable() and not unicodedata.combining(letter))
    return kept.encode("ascii", "backslashreplace").decode()


def _field(value: str | float | None, kind: str) -> str:
    if isinstance(value, str):
        return value if value.isascii() and value.isprintable() else ascii_text(value)
    if value is None or not math.isfinite(value):
        return ""
    if kind.endswith("SCI"):
        return f"{value:.{kind[0]}E}"
    return f"{value:z.{kind[0] if kind.endswith('DP') else 4}f}"
