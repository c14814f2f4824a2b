"""Load `site.toml`, and say plainly what is wrong with one that cannot be used."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from connectors.loggers.text import decode
from connectors.record import ReadError
from pipeline.settings.model import AquiferSettings, Site
from pipeline.settings.wells_table import read_wells_table

_MOST_FAULTS = 8  # more are rarely read, and often follow from the first
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\u00a0": " "})


class SiteError(Exception):
    """A site file that cannot be used. The message names the file, the key and the likely mend."""


def load_site(data: bytes, path: str, fetch: Callable[[str], bytes | None]) -> Site:
    """`fetch` gives the bytes of a file that the site file names."""
    try:
        tables = _parse(toml_source(data))
        site = _validate(tables)
        if site.wells_table:
            site = _validate(_with_wells_table(tables, site.wells_table, fetch))
    except (ValueError, ReadError) as error:
        raise SiteError(f"{path}: {error}") from None
    if faults := list(_cross_checks(site)):
        raise SiteError(f"{path}: {' '.join(faults)}")
    return site


def toml_source(data: bytes) -> str:
    """A site file's text. Curly quotes, as a word processor leaves them, are mended if that makes it TOML."""
    text = re.sub(r"\r\n?", "\n", decode(data)).lstrip("\ufeff").rstrip("\x1a")
    mended = text.translate(_TYPOGRAPHY)
    return mended if mended != text and not _is_toml(text) and _is_toml(mended) else text


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        fault = str(error)
        where = re.search(r"line (\d+)", fault)
        line = text.split("\n")[int(where[1]) - 1].strip() if where else ""
        raise ValueError(
            f"{fault}{f': `{line[:80]}`' if line else ''}. {_syntax_mend(fault, line)}"
        ) from None


def _syntax_mend(fault: str, line: str) -> str:
    if "twice" in fault or "overwrite" in fault:
        return "Give each table and each key once."
    if "\\" in line:
        return "Write paths with / between the folders."
    if line.startswith("["):
        return 'Put a name with spaces or signs in quotes, as [wells."MW 1"].'
    if re.search(r"\d[T ]\d\d:\d\d(?![:\d])", line):
        return "Write a time with its seconds, as 2025-05-31T22:26:00."
    return 'Write a line as key = "value", with text and quantities in quotes.'


def _validate(tables: dict[str, Any]) -> Site:
    try:
        return Site.model_validate(tables)
    except ValidationError as error:
        faults = dict.fromkeys(_explain(fault) for fault in error.errors())
        raise ValueError(" ".join(list(faults)[:_MOST_FAULTS])) from None


def _with_wells_table(
    tables: dict[str, Any], name: str, fetch: Callable[[str], bytes | None]
) -> dict[str, Any]:
    data = fetch(name)
    if data is None:
        raise ValueError(
            f'`wells_table`: there is no "{name}". Give its path from the folder of the site file.'
        )
    try:
        wells = read_wells_table(data, name)
        _validate({"wells": wells})
    except (ValueError, ReadError) as error:
        raise ValueError(f"`wells_table` {name}: {error}") from None
    for well, own in tables.get("wells", {}).items():
        row = wells.get(well, {})
        wells[well] = row | own
        if "aquifer" in row and "aquifer" in own:
            wells[well]["aquifer"] = row["aquifer"] | own["aquifer"]
    return tables | {"wells": wells}


def _explain(fault: ErrorDetails) -> str:
    place = fault["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    match fault["type"]:
        case "extra_forbidden":
            mend = f"is not a key here. {_key_mend(str(place[-1]), place[:-1])}"
        case "missing" if isinstance(place[-1], str):
            mend = "is missing; add it."
        case "missing" | "too_long":
            mend = 'should be a pair, such as [2025-05-31T22:26:00, "5 L/s"].'
        case "literal_error":
            allowed = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
            mend = f"cannot be {fault['input']!r}. {_nearest(str(fault['input']), allowed)}"
        case "value_error":
            return f"`{key}`: {fault['ctx']['error']}."
        case "tuple_type" if place == ("tests",):
            mend = "needs two pairs of brackets: [[tests]]."
        case "tuple_type":
            mend = "should be a list in square brackets."
        case "model_type" | "dict_type":
            mend = f"should be a table: put [{key}] on a line of its own, and its keys below it."
        case _:
            mend = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}."
    return f"`{key}` {mend}"


def _key_mend(key: str, place: Sequence[str | int]) -> str:
    known = _keys_at(place)
    if (radius := key.replace("diameter", "radius")) in known:
        return f"Give `{radius}`, which is half the diameter."
    if key in AquiferSettings.model_fields and "aquifer" in known:
        return f"Put it under [{'.'.join([*map(str, place), 'aquifer'])}]."
    if key in Site.model_fields and key not in known:
        return "Move it to the top of the file, above the first [heading]."
    return _nearest(key, known)


def _keys_at(place: Sequence[str | int]) -> list[str]:
    table: type[BaseModel] = Site
    parts = iter(place)
    for part in parts:
        kind = table.model_fields[str(part)].annotation
        table = next(k for k in (kind, *get_args(kind)) if isinstance(k, type) and issubclass(k, BaseModel))
        if part in ("wells", "barometers", "tests"):
            next(parts, None)  # a name or a number
    return list(table.model_fields)


def _nearest(written: str, known: Iterable[str]) -> str:
    known = list(known)
    if close := difflib.get_close_matches(written.lower(), known, 1):
        return f"Did you mean `{close[0]}`?"
    return f"Use one of: {', '.join(known)}."


def _cross_checks(site: Site) -> Iterator[str]:
    for name in site.wells.keys() & site.barometers.keys():
        yield f"`{name}` is both a well and a barometer; rename one."
    for name in site.wells:
        well = site.well(name)
        if (well.x is None) != (well.y is None):
            yield f"`wells.{name}` has only one of `x` and `y`; give both."
