"""The analysis version, which is part of every unit's key."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGES = ("connectors", "pipeline", "solvers")
_SOURCES = (".py", ".html", ".css", ".js")


@cache
def analysis_version() -> str:
    """The release and a hash of its source, so that no change of method can leave a stale result behind."""
    top, state = Path(__file__).parents[2], hashlib.sha256()
    paths = (path for package in _PACKAGES for path in (top / package).rglob("*") if path.suffix in _SOURCES)
    for path in sorted(paths, key=Path.as_posix):
        state.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('welltrace')}+{state.hexdigest()[:8]}"
