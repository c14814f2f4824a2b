"""A well's name from a file's path, where neither the site file nor the file's header gives one."""

import re
from functools import lru_cache

_GAP = r"[ _.-]"
_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_MONTH_NAME = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?(?:ember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?|spring|summer|autumn|fall|winter)"
)
_DATES = (
    rf"{_YEAR}{_GAP}?{_MONTH}{_GAP}?{_DAY}(?:t?\d{{4}}(?:\d\d)?)?",
    rf"(?:{_DAY}{_MONTH}|{_MONTH}{_DAY}){_YEAR}",
    rf"{_YEAR}[_.-]\d\d?[_.-]\d\d?",
    # Not the number that ends a name, as in MW-1-05-2024.
    rf"(?<![a-z][ .-])(?:\d\d?-\d\d?-|\d\d?\.\d\d?\.|(?<![a-z]_)\d\d?_\d\d?_){_YEAR}",
    r"(?<![a-z][ .-])(?:\d\d?-\d\d?-|\d\d?\.\d\d?\.)\d\d",
    rf"(?:(?<![a-z][ .-])\d\d?)?{_MONTH_NAME}{_GAP}?(?:\d\d?{_GAP})?(?:{_YEAR}|\d\d)",
)
# These are dates only after a name with a number of its own: BH_2019 and P_101112 may be wells.
_SHORT_DATES = (
    rf"\d\d? {_MONTH_NAME} {_YEAR}|"
    rf"\d\d{_MONTH}{_DAY}(?:\d{{6}})?|(?:{_DAY}{_MONTH}|{_MONTH}{_DAY})\d\d|{_YEAR}(?:[_-]{_MONTH})?"
)
_TIME = r"(?:[t _-]\d\d?(?:[h_.:-]?\d\d){1,2}z?)?"
_DATE = re.compile(rf"(?<![a-z0-9])(?:{'|'.join(_DATES)}){_TIME}(?![a-z0-9])", re.IGNORECASE)
_SHORT_DATE = re.compile(rf"(?<=[ _])(?:{_SHORT_DATES}){_TIME}(?![a-z0-9])", re.IGNORECASE)
_COPY = re.compile(r"(?: ?\(\d{1,3}\)| - (?:copy|kopie|copie|copia))+$", re.IGNORECASE)
_COUNTER = re.compile(rf"^(?:{_GAP}+(?:to|\d{{1,3}})(?![a-z0-9]))+", re.IGNORECASE)
_ANY_DATA = re.compile(
    r"(?:raw ?)?(?:data|log(?:ger)?s?|exports?|downloads?|uploads?|(?:water ?)?levels?|readings|files"
    rf"|raw|visit|round)(?:{_GAP}?\d{{1,2}})?|{_MONTH_NAME}|{_YEAR}(?:{_GAP}?(?:{_MONTH}|q[1-4]))?|{_MONTH}|{_DAY}|\W*",
    re.IGNORECASE,
)
_CLOSING_DATE = re.compile(r"[ _-]+(19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d([T _-]?[\d_.-]*)$")


def long_name(path: str) -> str:
    """The whole path, less its ending and a closing date. A site file may know the well by it."""
    folder, slash, stem = without_ending(path).rpartition("/")
    return f"{folder}{slash}{_CLOSING_DATE.sub('', stem) or stem}"


def short_name(path: str) -> tuple[str, ...]:
    """The parts of a path that may name a well, outermost first, without what tells its downloads apart."""
    *folders, stem = without_ending(path).split("/")
    own = _undated(stem)
    kept = [name for name in map(_folder_name, folders) if name]
    # A file that is only numbered is more likely a well than a day.
    if own and ((own.isdigit() and not kept) or not _ANY_DATA.fullmatch(own)):
        return (*kept, own)
    if own.isdigit():
        return (*kept[:-1], f"{kept[-1]}/{own}")
    return tuple(kept) or (own or "well",)


def without_ending(path: str) -> str:
    folder, slash, name = path.rpartition("/")
    return f"{folder}{slash}{name.rpartition('.')[0] or name}"


@lru_cache(maxsize=4096)
def _folder_name(folder: str) -> str:
    name = _undated(re.sub(rf"(?i)\.zip$|(?<=[a-z])[ _]{_YEAR}[_-]{_MONTH}$", "", folder))
    return "" if _ANY_DATA.fullmatch(name) else name


def _undated(name: str) -> str:
    name = _COPY.sub("", name)
    while match := min(
        filter(None, [_DATE.search(name), _short_date(name)]), key=re.Match.start, default=None
    ):
        before, after = name[: match.start()], name[match.end() :]
        # A number after a closing date counts downloads; after an opening one it may be the well's.
        after = _COUNTER.sub("", after) if before and not _DATE.match(after.lstrip(" _.-")) else after
        name = (before.rstrip(" _.-") + after).strip(" _.-")
    return name


def _short_date(name: str) -> re.Match[str] | None:
    number = re.search(r"\d", name)
    return _SHORT_DATE.search(name, number.end()) if number else None
