"""The publish stage: one well's rows and pages, from the analyses of its tests."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from connectors.store import archived, safe_name, write_bytes
from pipeline.report import well_pages
from pipeline.settings.model import Site
from pipeline.tables import layout
from pipeline.tables.rows import analysis_tables, concerns, table_of, well_row, write_parts
from pipeline.tables.summary import Finding
from pipeline.values import Analysis, Attention, Event, Scan, WellSummary
from pipeline.wells import summarise
from pipeline.work.codec import decode
from pipeline.work.receipts import Receipt

_TOO_BRIEF = "It is too few readings long to fit, and is only counted."


@dataclass(frozen=True)
class Published:
    findings: tuple[Finding, ...]
    attention: tuple[Attention, ...]


def publish(
    site: str,
    well: str,
    settings: Site,
    scan: Scan | None,
    tests: Sequence[tuple[Event, Receipt | None]],
    root: Path,
) -> tuple[Published, list[str]]:
    """`settings` is the part of the site file that bears on this well."""
    analyses, summary = summarise(settings.well(well), [_analysis(root, *test) for test in tests])
    in_force = settings.model_dump_json(exclude_defaults=True, indent=1).encode()
    sha256 = hashlib.sha256(in_force).hexdigest()
    files = [write_bytes(root, archived(sha256), in_force)]
    tables = analysis_tables(site, analyses, summary, sha256) if analyses else {}
    tables["wells"] = table_of("wells", [well_row(site, well, scan, summary, len(analyses))])
    files += write_parts(root, safe_name(site, well), tables)
    pages = well_pages(site, settings, well, scan, summary, analyses)
    files += [write_bytes(root, path, page) for path, page in pages.items()]
    findings = tuple(_finding(site, analysis) for analysis in analyses)
    return Published(findings, tuple(_attention(site, well, analyses, summary))), files


def _analysis(root: Path, event: Event, receipt: Receipt | None) -> Analysis:
    if receipt is None:
        return Analysis(event, "counted", _TOO_BRIEF)
    if receipt.error:
        return Analysis(event, "failed", receipt.error)
    # With the event as it stands now: a comment or a sign-off changes it without a new fit.
    return replace(decode((root / receipt.files[0]).read_bytes(), Analysis), event=event)


def _finding(site: str, analysis: Analysis) -> Finding:
    event, result = analysis.event, analysis.selected
    test = (site, event.well, event.event_id, event.kind)
    if result is None:
        return Finding(*test, analysis.status.replace("_", " "))
    verdict = "signed" if analysis.signature == "signed" else result.verdict
    values = (result.value(name) for name in ("transmissivity", "conductivity", "storativity"))
    return Finding(*test, verdict, result.model, *values)


def _attention(
    site: str, well: str, analyses: Sequence[Analysis], summary: WellSummary
) -> Iterator[Attention]:
    well_page = layout.well_page(site, well)
    for reason in dict.fromkeys(a.reason for a in analyses if a.status == "needs_input"):
        yield Attention(site, "needs_input", well, reason, well_page)
    for analysis in analyses:
        name, result = analysis.event.event_id, analysis.selected
        page = layout.event_page(site, name)
        if analysis.status == "failed":
            yield Attention(site, "failed", name, analysis.reason, page)
        elif analysis.signature == "lapsed":
            reason = "Its data or result changed after it was signed. Look at it again, and sign anew."
            yield Attention(site, "lapsed", name, reason, page)
        elif analysis.signature == "signed":
            continue
        elif analysis.status == "unfitted":
            yield Attention(site, "review", name, analysis.reason, page)
        elif result and result.verdict != "accept":
            yield Attention(site, "review", name, concerns(result) or result.reason, page)
    if summary.health and summary.health.status in ("clogging", "falling level"):
        yield Attention(site, "health", well, summary.health.reason, well_page)
