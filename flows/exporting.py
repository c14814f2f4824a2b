"""An export of any kind, entered in the store's journal and, while it fails, on the report's front page."""

from contextlib import suppress
from pathlib import Path

from connectors import exports
from connectors.exports.errors import explained
from connectors.exports.journal import failed_exports, journalled
from connectors.exports.target import parse_target
from connectors.store import CHANGING, FORMAT_VERSION, StoreError, check_store, locked
from pipeline.tables.summary import last_run

_WAIT_S = 60.0  # a run that holds the store for longer is making the front page anew itself


def export_to(store: Path, target: str, *, readings: bool = False, repair: bool = False) -> str:
    """Says in a line what was done. Raises `ExportError`."""
    to = parse_target(target)
    with explained(to.name):
        current = check_store(store) == FORMAT_VERSION
    failing = failed_exports(store)
    try:
        with journalled(store, to):
            return exports.export(store, target, readings=readings, repair=repair)
    finally:
        if current and failed_exports(store) != failing:
            _redraw_front_page(store)


def _redraw_front_page(store: Path) -> None:
    from pipeline.run.stages import redraw_front_page  # slow to import, and seldom needed

    with suppress(StoreError, OSError), locked(store, _WAIT_S):
        if not (store / CHANGING).exists() and (summary := last_run(store)):
            redraw_front_page(store, summary)
