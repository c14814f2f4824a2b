"""UTC offsets as files state them."""

import math
import re

from connectors.loggers.units import ZONE_OFFSETS_S

# Known as North American and British, but also China, Arabia and Bangladesh.
SHARED_ABBREVIATIONS = re.compile(r"\b(?:cst|ast|bst)\b", re.IGNORECASE)
UNSIGNED_OFFSET = re.compile(r"(?:utc|gmt)\W{0,2}\d", re.IGNORECASE)
MAX_OFFSET_S = 14 * 3600


def stated_offset(text: str | None) -> int | None:
    """The offset in "GMT-07:00", "UTC+1", "-04:00:00" or "Date-Time (PDT)". "PST/PDT" states none."""
    plain = (text or "").lower().replace("−", "-").replace("_", " ").strip()
    match = re.search(
        r"(?:^|utc|gmt|\()\s*+([-+]|^(?=\d\d:))\s*+(\d\d?)(?:[.,](\d\d?)|:?(\d\d))?(?!\d)", plain
    )
    if match:
        hours = float(f"{match[2]}.{match[3] or 0}")
        size = round(hours * 3600) + int(match[4] or 0) * 60
        return None if size > MAX_OFFSET_S else -size if match[1] == "-" else size
    if UNSIGNED_OFFSET.search(plain):
        return None
    names = set(re.findall(r"[a-z]+", plain)) & ZONE_OFFSETS_S.keys() - {"west", "wet"}
    return ZONE_OFFSETS_S[names.pop()] if len(names) == 1 else None


def offset_in(cell: str) -> float:
    """The offset in seconds that a cell, or the end of a time, states; NaN if it states none."""
    plain = cell.strip().lower()
    offset = 0 if plain == "z" else ZONE_OFFSETS_S.get(plain, stated_offset(plain))
    return math.nan if offset is None else offset


def utc_name(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
