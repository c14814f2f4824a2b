"""An export of any kind, entered in the store's journal."""

from pathlib import Path

from connectors import exports
from connectors.exports.errors import explained
from connectors.exports.journal import journalled
from connectors.exports.target import parse_target
from connectors.store import check_store


def export_to(store: Path, target: str, *, readings: bool = False, repair: bool = False) -> str:
    """Says in a line what was done. Raises `ExportError`."""
    to = parse_target(target)
    with explained(to.name):
        check_store(store)
    with journalled(store, to):
        return exports.export(store, target, readings=readings, repair=repair)
