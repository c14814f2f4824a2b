"""The wording that the terminal, Prefect's log and notifications share."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from pipeline.tables.summary import Finding, Summary

ACCEPTED = ("accept", "signed")


def tally(summary: Summary) -> str:
    possible = sum(item.topic == "possible" for item in summary.attention)
    counts = f"Files: {_counted(summary.files)}. Tests: {verdicts(summary.findings)}."
    return f"{counts} Possible tests: {possible}." if possible else counts


def verdicts(findings: Iterable[Finding]) -> str:
    return _counted(Counter(found.verdict for found in findings))


def line_about(site: str, subject: str, text: str) -> str:
    """`text` under the name of what it is about, unless it opens with that."""
    if site != "default" and not subject.startswith(site):
        subject = f"{site}/{subject}"
    return plain(text if text.startswith(subject) else f"{subject}: {text}")


def plain(text: str) -> str:
    """Without the control characters through which a file's text could drive a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in sorted(counts.items())) or "none"
