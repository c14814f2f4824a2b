"""A run as a person sees it in a terminal. Results go to standard output, the rest to standard error."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.progress import track
from rich.text import Text

from pipeline.display import TOPICS
from pipeline.tables.layout import FRONT_PAGE
from pipeline.tables.summary import Finding, Summary
from pipeline.values import Attention
from pipeline.work.receipts import Mapper, Outcome, Unit

MAX_ROWS = 40  # about a screenful; the report has the rest
MAX_NOTICES = 5  # of each topic, after a run; `welltrace status` has the rest
_PIPED_WIDTH = 200  # so that a log file's rows are not folded
_STAMP, _MINUTE = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)\d\d"), r"\1-\2-\3 \4:\5"
_HEADINGS = ("well", "test (UTC)", "method", "T (m2/s)", "K (m/s)", "S", "verdict")
_LEAST_METHOD = 12  # letters, which tell every method from the others
_COLOURS = {"accept": "green", "signed": "green", "reject": "red", "failed": "red"}


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = _PIPED_WIDTH
    return made


def with_progress(mapper: Mapper) -> Mapper:
    def shown(stage: str, units: Sequence[Unit]) -> Iterator[Outcome]:
        screen, outcomes = console(stderr=True), mapper(stage, units)
        if screen.is_terminal:
            yield from track(outcomes, f"{stage:8}", total=len(units), console=screen)
        else:
            screen.print(f"{stage}: {len(units)} to do")
            yield from outcomes

    return shown


def show_run(summary: Summary, store: Path) -> None:
    out = console()
    if summary.findings:
        show_findings(out, summary.findings[:MAX_ROWS])
    if (more := len(summary.findings) - MAX_ROWS) > 0:
        out.print(f"... and {more} more in the report.")
    show_attention(console(stderr=True), summary.attention, MAX_NOTICES)
    out.print(tally(summary))
    out.print(f"Tables and plots: {store}\nReport: {store / FRONT_PAGE}", soft_wrap=True)


def tally(summary: Summary) -> str:
    files = ", ".join(f"{count} {status}" for status, count in sorted(summary.files.items())) or "none"
    verdicts = groupby(sorted(finding.verdict for finding in summary.findings))
    tests = ", ".join(f"{len(list(same))} {verdict}" for verdict, same in verdicts) or "none"
    return f"Files: {files}. Tests: {tests}."


def show_findings(screen: Console, findings: Sequence[Finding]) -> None:
    """A line a test, under its site. On a narrow screen, its time and then its method's name give way."""
    rows = [_HEADINGS, *map(_cells, findings)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if sum(widths) + len(widths) > screen.width:
        rows = [(well, test.partition(" ")[0], *rest) for well, test, *rest in rows]
        widths[1] = max(len(row[1]) for row in rows)
        widths[2] = max(min(widths[2], widths[2] + screen.width - sum(widths) - len(widths)), _LEAST_METHOD)
    heading, *lines = (" ".join(map(set_cell_size, row, widths)).rstrip() for row in rows)
    screen.print(heading, style="bold", soft_wrap=True)
    site = "default"
    for found, line in zip(findings, map(Text, lines), strict=True):
        if found.site != site:
            screen.print(plain(f"[{(site := found.site)}]"), style="bold", soft_wrap=True)
        line.stylize(_COLOURS.get(found.verdict, "yellow"), -len(found.verdict))
        screen.print(line, soft_wrap=True)


def _cells(found: Finding) -> tuple[str, ...]:
    when = _STAMP.sub(_MINUTE, found.event_id.rpartition(f"-{found.kind}-")[2])
    values = (found.transmissivity, found.conductivity, found.storativity)
    numbers = ("" if value is None else f"{value:.2e}" for value in values)
    return plain(found.well), f"{found.kind} {when}", found.model or "", *numbers, found.verdict


def show_attention(screen: Console, attention: Sequence[Attention], most: int | None = None) -> None:
    for topic, heading in TOPICS.items():
        if items := [item for item in attention if item.topic == topic]:
            screen.print(f"{heading} ({len(items)})", style="bold")
            for item in items[:most]:
                subject = f"{item.site}/{item.subject}" if _needs_site(item) else item.subject
                line = item.reason if item.reason.startswith(subject) else f"{subject}: {item.reason}"
                screen.print(f"  {plain(line)}", soft_wrap=True)
            if most and len(items) > most:
                screen.print(f"  ... and {len(items) - most} more; see `welltrace status`.")


def _needs_site(item: Attention) -> bool:
    return item.site != "default" and not item.subject.startswith(item.site)


def plain(text: str) -> str:
    """Without the control characters through which a file's text could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
