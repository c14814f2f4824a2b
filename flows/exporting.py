"""An export of any kind, entered in the store's journal and, while it fails, on the report's front page."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from connectors import exports
from connectors.exports.errors import ExportError, explained
from connectors.exports.journal import failed_exports, journalled
from connectors.exports.target import UNCLEAR, Target, parse_target
from connectors.store import CHANGING, FORMAT_VERSION, StoreError, check_store, locked
from pipeline.tables.summary import last_run
from pipeline.uploads.ledger import LEDGER
from pipeline.work.codec import digest

_DOCUMENTS = ("pdf", "ags")
_WAIT_S = 60.0  # a run that holds the store for longer is making the front page anew itself


def export_to(
    store: Path,
    target: str,
    *,
    readings: bool = False,
    repair: bool = False,
    site: str | None = None,
    test: str | None = None,
) -> str:
    """Says in a line what was done. Raises `ExportError`."""
    try:
        to = parse_target(target)
    except ExportError:
        to = UNCLEAR  # the export itself refuses it, and so the failure is entered like any other
    if (site or test) and to.kind not in _DOCUMENTS:
        raise ExportError("--site and --test narrow a .pdf or .ags file. Other targets take the whole store.")
    with explained(to.name):
        current = check_store(store) == FORMAT_VERSION
    failing = failed_exports(store)
    try:
        with journalled(store, to) as entry, explained(to.name):
            if to.kind in _DOCUMENTS:
                return _write_document(store, to, site, test, entry, repair)
            return exports.export(store, target, readings=readings, repair=repair)
    finally:
        if current and failed_exports(store) != failing:
            _redraw_front_page(store)


def _write_document(
    store: Path, to: Target, site: str | None, test: str | None, entry: dict[str, Any], repair: bool
) -> str:
    """A PDF takes about a second a test, so the journal's `entry` keeps what the last was made from."""
    from connectors.exports.source import Source

    source, path = Source(store, readings=False), Path(to.name)
    source.outside(path)
    # Ours name their maker: a PDF among its keywords, an AGS file in its TRAN group.
    if path.is_file() and path.stat().st_size and b"welltrace" not in path.read_bytes():
        raise ExportError(f"{path} is not from an export. Move it, or give another name.")

    def stamp() -> str:
        # The ledger stands for what is in no table, such as the title block's logo.
        written = [file.stat().st_mtime_ns for file in (store / LEDGER, path) if file.exists()]
        return digest(source.stamp(*source.tables), written, site, test)

    with source.held():
        if entry.get("stamp") == stamp() and not repair:
            return f"{path} is up to date."
        from pipeline.deliver import write_ags, write_pdf

        count = (write_pdf if to.kind == "pdf" else write_ags)(store, path, site, test)
        entry["stamp"] = stamp()
    return f"Exported to {path}: tests written {count:,}."


def _redraw_front_page(store: Path) -> None:
    from pipeline.run.stages import redraw_front_page  # slow to import, and seldom needed

    with suppress(StoreError, OSError), locked(store, _WAIT_S):
        if not (store / CHANGING).exists() and (summary := last_run(store)):
            redraw_front_page(store, summary)
