"""What kind of export a target asks for, and where."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from connectors.exports.errors import ExportError
from connectors.redact import public

_BY_SUFFIX = dict.fromkeys((".db", ".sqlite", ".sqlite3"), "sqlite") | {
    ".xlsx": "workbook",
    ".csv": "csv file",
    ".pdf": "pdf",
    ".ags": "ags",
}
_FOLDERS = ("aqtesolv", "csv")
_SQLITE_URL = re.compile(r"sqlite(\+\w+)?:///(?P<file>[^?]+)(\?.*)?")
_MEND = (
    "Give a database URL, a .db, .xlsx, .csv, .pdf or .ags file, a folder for CSV files, or aqtesolv:FOLDER."
)


@dataclass(frozen=True)
class Target:
    kind: str  # one of `_BY_SUFFIX` or `_FOLDERS`, or "database" for one on a server
    path: Path | None  # as it was given, so it may be relative
    url: str | None = None

    @property
    def name(self) -> str:
        """The same wherever it was given from, and with no secret in it."""
        return str(self.path.absolute()) if self.path else public(self.url or "")


# Stands for a target that cannot be made out, whose text may hold a password.
UNCLEAR = Target("unclear", None, "export")


def parse_target(text: str) -> Target:
    if (sqlite := _SQLITE_URL.fullmatch(text)) and sqlite["file"] != ":memory:":
        return Target("sqlite", Path(unquote(sqlite["file"])), text)
    if "://" in text:
        return Target("database", None, text)
    kind, colon, name = text.partition(":")
    if not (colon and kind in _FOLDERS):
        kind, name = "", text
    # A mistyped URL must not become a folder named after its password. "C:" is a drive.
    mistyped_url = not kind and ":" in text[2:] and "@" in text
    if mistyped_url or not name.strip():
        raise ExportError(f"The export target is neither a URL nor a path. {_MEND}")
    path = Path(name).expanduser()
    if kind or path.is_dir() or name.endswith(("/", os.sep)):
        return Target(kind or "csv", path)
    if path.suffix.lower() in _BY_SUFFIX:
        return Target(_BY_SUFFIX[path.suffix.lower()], path)
    if path.suffix[1:].isalpha() or text == "aqtesolv":
        raise ExportError(f"It is not clear what to write to {text}. {_MEND}")
    return Target("csv", path)
