"""The sum-up stage: what a well's tests say together, its own rows and page, and its hydrograph."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from connectors.store import archived, write_bytes
from pipeline.plots import draw_hydrograph
from pipeline.plots.hydrograph import close_up_spans
from pipeline.report import well_page
from pipeline.run.publish import Published, briefs_file
from pipeline.settings.model import DisplayUnits, Site
from pipeline.tables import layout
from pipeline.tables.gather import write_rows
from pipeline.tables.readings import Stored, load_outline
from pipeline.tables.rows import well_tables
from pipeline.values import Analysis, Attention, Detection, Event, Scan, Timeline
from pipeline.wells import summarise
from pipeline.work.codec import decode


def sum_up(
    site: str, well: str, settings: Site, scan: Scan | None, months: Sequence[str], root: Path
) -> tuple[Published, list[str]]:
    """`settings` is the part of the site file that bears on this well."""
    briefs = ((root / briefs_file(site, well, month)).read_bytes() for month in months)
    analyses = [analysis for month in briefs for analysis in decode(month, list[Analysis])]
    summary = summarise(settings.well(well), analyses)
    in_force = settings.model_dump_json(exclude_defaults=True, indent=1).encode()
    sha256 = hashlib.sha256(in_force).hexdigest()
    files = [write_bytes(root, archived(sha256), in_force)]
    tables = well_tables(site, well, scan, summary, analyses, sha256)
    files += write_rows(root, site, layout.file_stem(site, well), tables)
    files += [
        write_bytes(root, *page) for page in well_page(site, settings, well, scan, summary, analyses).items()
    ]
    health, attention = summary.health, []
    if health and health.status in ("clogging", "falling level"):
        attention.append(Attention(site, "health", well, health.reason, layout.well_page(site, well)))
    return Published((), tuple(attention)), files


def draw_well(
    site: str,
    well: str,
    stored: Stored,
    flags: Sequence[int],
    events: Sequence[Event],
    possible: Sequence[Detection],
    units: DisplayUnits,
    zone: str | None,
    root: Path,
) -> tuple[None, list[str]]:
    own = [event for event in events if event.well == well]
    observed = [event for event in events if event.well != well]
    image = draw_hydrograph(
        drawn_readings(root, stored, own, possible), own, well, units, zone, observed, possible, flags
    )
    return None, [write_bytes(root, layout.hydrograph_plot(site, well), image)]


def drawn_readings(
    root: Path, stored: Stored, own: Sequence[Event], possible: Sequence[Detection]
) -> Timeline:
    """The record in outline, and whole where the hydrograph shows a test close up."""
    return load_outline(root, stored, whole=close_up_spans(own, possible))
