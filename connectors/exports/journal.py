"""The store's record of where it is exported to, and of which exports are failing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from connectors.exports.errors import ExportError
from connectors.exports.files import amending, read_record
from connectors.exports.folder import exported_files
from connectors.exports.target import UNCLEAR, Target

JOURNAL = "exports.json"
_SQLITE_COMPANIONS = ("-journal", "-wal", "-shm")


@contextmanager
def journalled(store: Path, target: Target) -> Iterator[dict[str, Any]]:
    """Around an export: enter how it went. Gives the target's entry, in which the export may keep notes."""
    if target.path and not os.path.exists(target.path):
        _enter(store, target, ours=True)  # before it is written, since a run may be listing the inbox
    entry = read_record(store / JOURNAL).get(target.name, {})
    try:
        yield entry
    except Exception as error:
        # An error that we did not word may quote a password.
        worded = isinstance(error, ExportError)
        _enter(store, target, failure=str(error) if worded else f"welltrace failed ({type(error).__name__}).")
        raise
    _enter(store, target, **entry | {"failure": None, "ours": True, "reached": True})


def failed_exports(store: Path) -> dict[str, str]:
    """By target, why the last export to it failed."""
    journal = read_record(store / JOURNAL)
    return {name: entry["failure"] for name, entry in journal.items() if entry.get("failure")}


def exported_into(store: Path, inbox: str) -> set[str]:
    """The files within an inbox that are this store's own exports, and so no uploads."""
    if "://" in inbox:
        return set()
    root, files = Path(inbox).resolve(), set()
    for entry in read_record(store / JOURNAL).values():
        if entry.get("ours") and entry["path"] and (path := Path(entry["path"])).is_relative_to(root):
            own = [path, *(Path(f"{path}{ending}") for ending in _SQLITE_COMPANIONS)]
            files.update(exported_files(path) if path.is_dir() else own)
    return {file.relative_to(root).as_posix() for file in files}


def _enter(store: Path, target: Target, **outcome: object) -> None:
    # A store that cannot be written is for the export itself to report.
    with suppress(OSError), amending(store / JOURNAL) as journal:
        place = {"kind": target.kind, "path": target.path and str(target.path.resolve())}
        journal[target.name] = journal.get(target.name, {}) | outcome | place
        if outcome.get("reached"):
            for name in _mistyped(journal, target.kind):
                del journal[name]


def _mistyped(journal: dict[str, Any], kind: str) -> list[str]:
    """A target that never worked is forgotten once another of its kind does."""
    same = {name: entry for name, entry in journal.items() if entry["kind"] in (kind, UNCLEAR.kind)}
    return [name for name, entry in same.items() if entry.get("failure") and not entry.get("reached")]
