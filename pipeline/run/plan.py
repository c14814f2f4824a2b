"""One site's way through the stages, with each unit keyed by just the inputs that bear on it.

A site's plan is a generator. It yields a stage's units, is sent their receipts, and goes on to the next,
so that the units of all sites can be mapped together.
"""

from collections import defaultdict
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from connectors.record import Hints, Record
from connectors.store import safe_name
from pipeline.events import link
from pipeline.run.analyse import analyse, draw_well
from pipeline.run.prepare import Piece, Prepared, piece_of, prepare
from pipeline.run.publish import Published, publish
from pipeline.settings.model import Site, WellSettings
from pipeline.tables.readings import load_timeline
from pipeline.tables.summary import Finding
from pipeline.uploads.assign import Source, assign
from pipeline.uploads.claims import claims_of
from pipeline.uploads.ingest import Reading, ReadingPlan, ingest, load_record
from pipeline.uploads.sites import Folder, same_path
from pipeline.uploads.triage import Fate, fates_of, is_ignored, rejections, triage
from pipeline.values import Attention, Event
from pipeline.work.codec import structure
from pipeline.work.receipts import Receipt, Unit, Workshop, work_folder

STAGES = ("ingest", "prepare", "link", "analyse", "publish")
T = TypeVar("T")
Step = Generator[list[Unit], list[Receipt], T]

# Settings that say whose a file is, or that only the well's health and pages use.
_NOT_FOR_FITS = {"files", "serials", "developed"}
_NOT_FOR_TIMELINES = _NOT_FOR_FITS | {
    *("x", "y", "casing_radius", "screen_radius", "screen_top", "screen_length", "water_column"),
    *("gravel_pack_porosity", "pump_rate", "slug_volume", "bailer_volume", "aquifer"),
}


@dataclass
class SiteRun:
    """A site in one run, and what has come of it so far."""

    shop: Workshop
    folder: Folder
    fates: list[Fate] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    attention: list[Attention] = field(default_factory=list)
    keys: dict[str, str] = field(default_factory=dict)  # of each well's timeline

    def succeeded(self, subject: str, receipt: Receipt) -> bool:
        if receipt.error:
            self.attention.append(Attention(self.folder.name, "failed", subject, receipt.error))
        return not receipt.error

    def take(self, subject: str, receipt: Receipt) -> None:
        if self.succeeded(subject, receipt):
            published = structure(receipt.output, Published)
            self.findings += published.findings
            self.attention += published.attention


def plan(run: SiteRun) -> Step[None]:
    """Yields once for each of `STAGES`, unless the site is held up."""
    sources = yield from _ingest(run)
    run.attention += rejections(run.folder, run.fates)
    if run.folder.error:
        _hold(run)
        return
    wells = yield from _prepare(run, sources)
    events = yield from _link(run, wells, sources)
    receipts = yield from _analyse(run, wells, events)
    yield from _publish(run, wells, events, receipts)


def _hold(run: SiteRun) -> None:
    """A site whose site file is wrong keeps the results that it had."""
    for kind in ("file", "well", "site", "test", "hydrograph"):
        run.shop.keep(run.folder.name, kind)
    for receipt in run.shop.keep(run.folder.name, "published"):
        run.take(run.folder.name, receipt)


def _ingest(run: SiteRun) -> Step[list[Source]]:
    folder, site = run.folder, run.folder.settings
    claims, hints = claims_of(site), Hints(date_order=site.date_order)
    how = ReadingPlan(hints, site.timezone, tuple(claim for claim in claims if claim.hints != hints))
    uploads, run.fates = triage(folder, claims)
    names = [(folder.within(upload.path), upload.sha256) for upload in uploads]
    records = work_folder(folder.name, "records")
    receipts = yield [
        run.shop.unit(folder.name, "file", name, partial(ingest, *name, how, records), how) for name in names
    ]
    read = []
    for upload, (path, _), receipt in zip(uploads, names, receipts, strict=True):
        refusal = [Reading(path, hints, "rejected", receipt.error)]
        readings = refusal if receipt.error else structure(receipt.output, list[Reading])
        read.append((upload, [reading for reading in readings if not is_ignored(folder, reading.path)]))
    sources = assign(read, claims)
    run.fates += fates_of(folder, sources)
    return [source for source in sources if source.usable]


def _prepare(run: SiteRun, sources: Sequence[Source]) -> Step[dict[str, Prepared]]:
    name, site = run.folder.name, run.folder.settings
    pieces: dict[str, dict[str, list[Piece]]] = defaultdict(lambda: defaultdict(list))
    for source in sources:
        pieces[source.reading.holds][source.owner or ""].append(piece_of(source, run.folder.prefix))
    barometers = {b: (site.barometer(b), own) for b, own in sorted(pieces["barometer"].items())}
    wells, units = sorted(pieces["level"]), []
    for well in wells:
        own, settings = pieces["level"][well], site.well(well)
        job = partial(prepare, name, well, own, settings, barometers)
        inputs = own, settings.model_dump(exclude=_NOT_FOR_TIMELINES), barometers
        units.append(run.shop.unit(name, "well", (well,), job, inputs))
    prepared = {}
    for well, receipt in zip(wells, (yield units), strict=True):
        if run.succeeded(well, receipt):
            prepared[well], run.keys[well] = structure(receipt.output, Prepared), receipt.key
    return prepared


def _link(run: SiteRun, wells: Mapping[str, Prepared], sources: Sequence[Source]) -> Step[tuple[Event, ...]]:
    name, site = run.folder.name, run.folder.settings
    meters = {s.reading.path: s.reading.cache for s in sources if s.reading.holds == "flow"}
    if not wells and not site.tests:
        yield []
        return ()
    job = partial(_link_site, name, site, wells, meters)
    (receipt,) = yield [run.shop.unit(name, "site", (name,), job, site, meters, [run.keys[w] for w in wells])]
    if not run.succeeded(name, receipt):
        return ()
    events, attention = structure(receipt.output, tuple[tuple[Event, ...], tuple[Attention, ...]])
    run.attention += attention
    return events


def _link_site(
    name: str, site: Site, wells: Mapping[str, Prepared], meters: Mapping[str, str], root: Path
) -> tuple[object, list[str]]:
    def meter(written: str) -> Record | None:
        return next(
            (load_record(root, cache) for path, cache in meters.items() if same_path(path, written)), None
        )

    scans = {well: prepared.scan for well, prepared in wells.items()}
    return link(
        name, site, scans, lambda well, span: load_timeline(root, wells[well].stored, span), meter
    )[:2], []


def _analyse(
    run: SiteRun, wells: Mapping[str, Prepared], events: Sequence[Event]
) -> Step[dict[str, Receipt]]:
    name, site = run.folder.name, run.folder.settings
    bare = [replace(event, comment=None, sign_off=None) for event in events]
    settings = {well: site.well(well) for well in {*wells, *(event.well for event in events)}}
    tests = {event.event_id: _test_unit(run, event, wells, settings) for event in bare if not event.too_brief}
    hydrographs = {}
    for well, prepared in wells.items():
        seen = [event for event in bare if well == event.well or well in event.observers]
        marks = [
            (e.event_id, e.kind, e.direction, e.start, e.stop, e.end, e.static, e.size, e.too_brief)
            for e in seen
        ]
        job = partial(draw_well, name, well, prepared.stored, seen, site.units, site.timezone)
        hydrographs[well] = run.shop.unit(
            name, "hydrograph", (well,), job, run.keys[well], marks, site.units, site.timezone
        )
    receipts = yield [*tests.values(), *hydrographs.values()]
    for well, receipt in zip(hydrographs, receipts[len(tests) :], strict=True):
        run.succeeded(well, receipt)
    return dict(zip(tests, receipts, strict=False))


def _test_unit(
    run: SiteRun, event: Event, wells: Mapping[str, Prepared], settings: Mapping[str, WellSettings]
) -> Unit:
    name, units = run.folder.name, run.folder.settings.units
    involved = {well: settings[well] for well in (event.well, *event.observers)}
    stored = {well: wells[well].stored.during(event.span) for well in involved if well in wells}
    target = f"{work_folder(name, 'analyses')}/{safe_name(event.event_id)}.json"
    return run.shop.unit(
        name,
        "test",
        (event.event_id,),
        partial(analyse, name, event, involved, stored, units, target),
        event,
        [own.model_dump(exclude=_NOT_FOR_FITS) for own in involved.values()],
        [own.content() for own in stored.values()],
        units,
    )


def _publish(
    run: SiteRun, wells: Mapping[str, Prepared], events: Sequence[Event], receipts: Mapping[str, Receipt]
) -> Step[None]:
    name, site = run.folder.name, run.folder.settings
    names, units = sorted({*wells, *(event.well for event in events)}), []
    for well in names:
        tests = [(event, receipts.get(event.event_id)) for event in events if event.well == well]
        involved = {well, *(observer for event, _ in tests for observer in event.observers)}
        own = {
            "wells": {other: settings for other, settings in site.wells.items() if other in involved},
            "tests": tuple(entry for entry in site.tests if entry.well == well),
        }
        inputs = (name, well, site.model_copy(update=own), wells[well].scan if well in wells else None, tests)
        units.append(run.shop.unit(name, "published", (well,), partial(publish, *inputs), inputs))
    for well, receipt in zip(names, (yield units), strict=True):
        run.take(well, receipt)
