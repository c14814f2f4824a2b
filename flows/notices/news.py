"""What each listener has not yet been told. The store remembers, so that no news is lost or repeated."""

import hashlib
import json
import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from connectors.exports.files import amending, read_record
from connectors.store import MARKER
from flows.errors import RUN_ERRORS
from flows.notices.state import RUN_FAILURE, Notice, notices
from pipeline.tables.summary import Summary, last_run

TOLD = "notices.json"
# The end of these is news too.
_MENDED = {
    "run-failed": ("run-mended", "It finished."),
    "site-held": ("site-mended", "It can be used."),
    "export-failed": ("export-mended", "It no longer fails."),
}

# Given the news, it says whether they were delivered.
Listener = Callable[[Sequence[Notice]], bool]


def after_run(store: Path, listeners: Mapping[str, Listener], error: Exception | None = None) -> None:
    """Note how a run ended, and tell each listener what is new to it."""
    reason = _reason(error) if error else None
    try:
        if (store / MARKER).is_file():
            _note_failure(store, reason)
            _tell(store, listeners)
            return
    except OSError as fault:
        logging.getLogger("welltrace").warning("Cannot keep track of notifications in %s: %s", store, fault)
    if reason:  # with no store to remember it, it is told every time
        for listener in listeners.values():
            listener([Notice("run-failed", "default", "run", reason)])


def unsent(store: Path) -> int:
    """How many notices wait for the listener that is furthest behind."""
    return max((len(told["unsent"]) for told in read_record(store / TOLD).values()), default=0)


def _reason(error: Exception) -> str:
    # An error that we did not word may quote a password.
    return str(error) if isinstance(error, RUN_ERRORS) else f"welltrace failed ({type(error).__name__})."


def _note_failure(store: Path, reason: str | None) -> None:
    if reason:
        (store / RUN_FAILURE).write_text(json.dumps({"reason": reason}), encoding="utf-8")
    else:
        (store / RUN_FAILURE).unlink(missing_ok=True)


def _tell(store: Path, listeners: Mapping[str, Listener]) -> None:
    if not listeners:
        return
    with amending(store / TOLD) as record:
        # Read under the lock, or of two runs that overlap the slower would tell of the past.
        current = {_key(notice): notice for notice in notices(store, last_run(store) or Summary())}
        for name, listener in listeners.items():
            news = _news(record.get(name, {}), current)
            record[name] = {
                "seen": sorted(current),
                "faults": [notice for notice in current.values() if notice.kind in _MENDED],
                "unsent": news if news and not listener(news) else [],
            }


def _news(told: Mapping[str, Any], current: Mapping[str, Notice]) -> list[Notice]:
    seen, standing = set(told.get("seen", ())), {_about(notice) for notice in current.values()}
    ended = (fault for fault in map(Notice._make, told.get("faults", ())) if _about(fault) not in standing)
    news = [
        *map(Notice._make, told.get("unsent", ())),
        *(notice for key, notice in current.items() if key not in seen),
        *(fault._replace(kind=_MENDED[fault.kind][0], text=_MENDED[fault.kind][1]) for fault in ended),
    ]
    return list(dict.fromkeys(news))


def _about(notice: Notice) -> tuple[str, str, str]:
    return notice.kind, notice.site, notice.subject


def _key(notice: Notice) -> str:
    return hashlib.sha256(json.dumps([*_about(notice), notice.version]).encode()).hexdigest()[:12]
