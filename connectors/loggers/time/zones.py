"""UTC offsets as files state them."""

import re

_HOURS = {
    0: "utc gmt wet",
    1: "cet mez bst west",
    2: "cest mesz eet sast",
    3: "eest",
    8: "awst",
    9: "jst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
    -2.5: "ndt",
    -3: "adt",
    -3.5: "nst",
    -4: "edt ast",
    -5: "est cdt",
    -6: "cst mdt",
    -7: "mst pdt",
    -8: "pst akdt",
    -9: "akst",
    -10: "hst",
}
ABBREVIATIONS = {name: int(hours * 3600) for hours, names in _HOURS.items() for name in names.split()}
# Read as North American and British above, but also China, Arabia and Bangladesh.
SHARED_ABBREVIATIONS = re.compile(r"\b(?:cst|ast|bst)\b", re.IGNORECASE)
MAX_OFFSET_S = 14 * 3600


def stated_offset(text: str | None) -> int | None:
    """The offset in "GMT-07:00", "UTC+1", "-04:00:00" or "Date-Time (PDT)". "PST/PDT" states none."""
    plain = (text or "").lower().replace("−", "-").replace("_", " ").strip()
    match = re.search(r"(?:^|utc|gmt|\()\s*([-+]|^(?=\d\d:))\s*(\d\d?)(?:[.,](\d\d?)|:?(\d\d))?(?!\d)", plain)
    if match:
        hours = float(f"{match[2]}.{match[3] or 0}")
        size = round(hours * 3600) + int(match[4] or 0) * 60
        return None if size > MAX_OFFSET_S else -size if match[1] == "-" else size
    if re.search(r"(?:utc|gmt)\W{0,2}\d", plain):  # an offset whose sign was lost
        return None
    names = set(re.findall(r"[a-z]+", plain)) & ABBREVIATIONS.keys() - {"west", "wet"}
    return ABBREVIATIONS[names.pop()] if len(names) == 1 else None


def utc_name(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
