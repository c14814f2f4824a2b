"""`welltrace status`: the last run, and what waits for a person."""

from pathlib import Path

from connectors.store import CHANGING, check_store
from flows.commands.terminal import console, show_attention, tally
from pipeline.tables.layout import FRONT_PAGE
from pipeline.tables.summary import last_run


def show_status(store: Path) -> int:
    check_store(store)
    out, summary = console(), last_run(store)
    if summary is None:
        out.print("No run has finished in this store yet.")
        return 0
    redone = ", ".join(f"{stage} {count}" for stage, count in summary.done.items() if count)
    out.print(f"Last run: {summary.finished}, from {summary.inbox}", soft_wrap=True)
    out.print(f"Units redone: {redone}." if redone else "Nothing had changed.")
    if (store / CHANGING).exists():
        out.print("A run is under way, or was cut short; the next one completes it.")
    out.print(tally(summary))
    show_attention(out, summary.attention)
    if not summary.attention:
        out.print("Nothing waits for a person.")
    out.print(f"Report: {store / FRONT_PAGE}", soft_wrap=True)
    return 0
