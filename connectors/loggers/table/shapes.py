"""What a cell holds, going by its shape: a date or a time, a number, or words."""

import re
from dataclasses import dataclass
from functools import lru_cache

from connectors.loggers.table.numerals import NUMBER
from connectors.loggers.text import fold
from connectors.loggers.units import ZONE_OFFSETS_S, measure

MAX_STAMP_LENGTH = 64
_ZEROS = str.maketrans("123456789", "0" * 9)
_MISSING = re.compile(r"#?n/?a|nan|null|-+|\?|dry", re.IGNORECASE)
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

# The patterns are for lower case. Those of the clock must suit both Python and Arrow (RE2).
_GAP = "[ \xa0\u202f]{0,3}"
AFTERNOON = rf"p\.?{_GAP}m\.?|下午|午後|오후|nachm\.?"
_HALF = rf"a\.?{_GAP}m\.?|上午|午前|오전|vorm\.?|{AFTERNOON}"
_ZONE = rf"(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|z|{'|'.join(ZONE_OFFSETS_S)}"
_AFTER = rf"(?:{_GAP}(?P<late>{_HALF}))?(?: ?\(?(?P<zone>{_ZONE})\)?)?(?: ?(?:uhr|hrs?|h))?"
# What stands in front of the clock and behind it is the date.
CLOCKS = (
    rf"^(?P<front>.*?)(?:(?P<early>{_HALF}) ?)?(?P<h>\d{{1,4}})[:h](?P<m>\d\d?)(?::(?P<s>\d\d?))?"
    rf"(?P<f>[.,]\d+|:\d\d\d)?{_AFTER}(?P<back>[ ,].*)?$",
    # Dots, dashes or nothing between the fields pass for a time only after a date.
    r"^(?P<front>.*\d\d[ t_]) ?(?P<early>)(?P<h>\d\d?)[-.]?(?P<m>\d\d)(?:[-.]?(?P<s>\d\d)(?P<f>[.,]\d+)?)?"
    rf"{_AFTER}(?P<back>)$",
)
_WORD = r"[^\W\d_]{3,12}\.?"
_DATES = tuple(
    re.compile(rf"[ ,'#]*+(?:{_WORD},? ++)??{pattern}(?:[ ,t_@.:#-]|at)*+")
    for pattern in (
        r"(?P<y>\d{4})(?:(?P<spaced> )|[-/._] ?)(?P<mo>\d\d?)(?(spaced) |[-/._] ?)(?P<d>\d\d?)",
        r"(?P<y>\d{4})[年년] ?(?P<mo>\d\d?)[月월] ?(?P<d>\d\d?)[日일]?",
        r"(?P<a>\d\d?)(?P<between>[-/._]) ?(?P<b>\d\d?)[-/._] ?(?P<c>\d{4}|\d\d)",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)?(?: de |[-/. ]*+)(?P<name>{_WORD})"
        rf"(?: de |[-/, ]*+)(?P<y>\d{{4}}|\d\d)",
        rf"(?P<name>{_WORD})[-/ ]*+(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]++(?P<y>\d{{4}}|\d\d)",
        rf"(?P<y>\d{{4}})[-/ ](?P<name>{_WORD})[-/ ](?P<d>\d\d?)",
        r"(?P<y>\d{4})(?P<mo>\d\d)(?P<d>\d\d)(?=[ t_])",
    )
)


@dataclass(frozen=True)
class Shape:
    """The fields of a cell's date and clock, with every digit as 0."""

    date: re.Match[str] | None
    clock: re.Match[str] | None


def kind_of(cell: str) -> str:
    """S for a date or a time, N for a number, T for text, and a dot for nothing."""
    return _kind(cell[:80].translate(_ZEROS))


@lru_cache(maxsize=4096)
def _kind(shape: str) -> str:
    if not shape or _MISSING.fullmatch(shape):
        return "."
    if NUMBER.fullmatch(ones := shape.replace("0", "1")):
        return "N"
    return "S" if shape_of(shape) else "N" if measure(ones) else "T"


def shape_of(cell: str) -> Shape | None:
    """Where the date and the time stand in a cell, or None if it holds anything else."""
    return _shape(cell.lower().translate(_ZEROS)) if len(cell) <= MAX_STAMP_LENGTH else None


@lru_cache(maxsize=4096)
def _shape(text: str) -> Shape | None:
    if text.count("0") < 3:
        return None
    if date := date_in(text):
        return Shape(date, None)
    for clock in filter(None, (re.match(pattern, text, re.ASCII) for pattern in CLOCKS)):
        rest = clock["front"] + (clock["back"] or "")
        if (date := date_in(rest)) or is_blank(rest):
            return Shape(date, clock)
    return None


def is_blank(text: str) -> bool:
    return not text.strip(" '")


def date_in(text: str) -> re.Match[str] | None:
    """The fields of a text, in lower case, that is a date and no more."""
    if len(text) > MAX_STAMP_LENGTH:
        return None
    dates = filter(None, (pattern.fullmatch(text) for pattern in _DATES))
    return next((one for one in dates if "name" not in one.re.groupindex or month_number(one["name"])), None)


def month_number(name: str) -> int:
    """0 for a word that is no month."""
    plain = fold(name)
    return _MONTHS.get(plain[:4]) or _MONTHS.get(plain[:3], 0)
