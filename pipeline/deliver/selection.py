"""The tests of a store, a site or one test, as they were published."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from connectors.exports.errors import ExportError
from pipeline.display import natural_order
from pipeline.run.stored import StoredSite, open_site, site_folders
from pipeline.settings.model import ReportSettings
from pipeline.values import Analysis, WellSummary

_NAMED = 8  # of the choices that a message offers


class WellTests(NamedTuple):
    site: StoredSite
    well: str
    analyses: list[Analysis]  # in order of time, without the pump cycles that are only counted
    summary: WellSummary


def chosen_sites(store: Path, site: str | None) -> list[StoredSite]:
    folders = {
        name: folder for name, folder in site_folders(store).items() if folder.uploads or folder.site_file
    }
    if site is not None and site not in folders:
        raise ExportError(f'{store} has no site "{site}". Its sites: {some_of(sorted(folders))}.')
    return [open_site(store, folders[name]) for name in ([site] if site is not None else sorted(folders))]


def chosen_tests(sites: Sequence[StoredSite], test: str | None) -> list[WellTests]:
    """Well by well. `test` is an event's id, with or without the site's name that it begins with."""
    held = [site for site in sites if site.folder.error]
    events = [(site, event) for site in sites for event in site.linked.events if not event.too_brief]
    if test is not None:
        named = [(site, e) for site, e in events if e.event_id == test]
        named = named or [(site, e) for site, e in events if e.event_id == f"{site.folder.name}/{test}"]
        if len(named) > 1:
            raise ExportError(
                f'Several sites have a test "{test}". Name one: {some_of([s.folder.name for s, _ in named])}.'
            )
        if not named:
            raise ExportError(
                f'There is no test "{test}". The tests: {some_of([e.event_id for _, e in events])}.'
            )
        events, held = named, [site for site, _ in named if site.folder.error]
    if held:  # its results may not be those of its site file, and leaving it out would lose them in silence
        folder = held[0].folder
        raise ExportError(
            f"Site {folder.name} is held up: {folder.error} Mend that and run again, or name another site."
        )
    if not events:
        raise ExportError("There is no test to export. `welltrace status` lists what waits for a person.")
    by_well = {(site.folder.name, natural_order(event.well), event.well): site for site, event in events}
    wanted, wells = {event.event_id for _, event in events}, []
    for (*_, well), site in sorted(by_well.items()):
        analyses, summary = site.analyses(well)
        own = sorted((a for a in analyses if a.event.event_id in wanted), key=lambda a: a.event.start)
        wells.append(WellTests(site, well, own, summary))
    return wells


def title_block(wells: Sequence[WellTests]) -> ReportSettings:
    """What the sites' `[report]` tables agree on."""
    blocks = [tests.site.folder.settings.report.model_dump() for tests in wells]
    return ReportSettings(
        **{key: value for key, value in blocks[0].items() if all(b[key] == value for b in blocks)}
    )


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return (", ".join(names[:_NAMED]) or "none") + more
