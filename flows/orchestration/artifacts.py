"""A run's results, rejected files and tests to review, as tables in Prefect's UI."""

import json
import re
from pathlib import Path
from typing import Any

from prefect.artifacts import Artifact, create_table_artifact

from connectors.store import safe_name
from pipeline.tables.summary import Summary

MAX_ROWS = 500  # the store's report has them all
_REJECTED = ("rejected_file", "site_file")
_MARKUP = re.compile(r"[<*~\\]|\]\(|://|\b_|&#?\w+;|^[#>+-]")


def publish(summary: Summary, store: Path, only_changes: bool) -> None:
    results = [
        {
            "site": found.site,
            "well": found.well,
            "test": found.event_id,
            "method": found.model or "",
            "T (m2/s)": _number(found.transmissivity),
            "K (m/s)": _number(found.conductivity),
            "S": _number(found.storativity),
            "verdict": found.verdict,
        }
        for found in summary.findings
    ]
    waiting = [
        {"site": item.site, "topic": item.topic, "subject": item.subject, "reason": item.reason}
        for item in summary.attention
    ]
    tables: dict[str, tuple[str, list[dict[str, Any]]]] = {
        "results": ("Each test and its selected result", results),
        "rejected": ("Files that could not be used", [r for r in waiting if r["topic"] in _REJECTED]),
        "review": (
            "Tests and wells that wait for a person",
            [r for r in waiting if r["topic"] not in _REJECTED],
        ),
    }
    for name, (title, rows) in tables.items():
        key = f"welltrace-{name}-{safe_name(str(store)).lower()}"
        shown = [{column: _as_text(cell) for column, cell in row.items()} for row in rows[:MAX_ROWS]]
        description = f"{title}: {len(rows)}." + (
            f" The first {MAX_ROWS} are shown." * (len(rows) > MAX_ROWS)
        )
        if not (only_changes and _is_latest(key, shown, description)):
            create_table_artifact(shown, key, description)


def _is_latest(key: str, rows: list[dict[str, Any]], description: str) -> bool:
    latest: Any = Artifact.get(key)
    return latest is not None and latest.description == description and json.loads(latest.data) == rows


def _as_text(cell: str) -> str:
    """One of Prefect's two UIs reads a cell as Markdown, and leaves alone only what is marked as code."""
    line = " ".join(cell.split())
    fence = "`" * (line.count("`") + 1)
    return f"{fence} {line} {fence}" if _MARKUP.search(line) else line


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.2e}"
