"""A test's page: the analysis sheet."""

import math
from typing import NamedTuple

from pipeline.display import duration, level, moment, quantity, volume_unit
from pipeline.report.entry import missing_keys, review_entry
from pipeline.report.render import render
from pipeline.report.sketch import dimensions, sketch_of
from pipeline.settings.model import DisplayUnits, Site
from pipeline.tables.layout import event_page, well_page
from pipeline.values import Analysis, Event, Scan
from solvers.methods import METHODS
from solvers.result import Result

LISTED_RATES = 8  # more come from a flow meter, and are summed up
_ORIGINS = {
    "detected": "From the record alone.",
    "notebook": "From the site file.",
    "both": "From the site file and the record.",
}


class Source(NamedTuple):
    """One well's files, and what was taken out of its readings."""

    well: str
    role: str
    files: tuple[str, ...]
    corrections: tuple[str, ...]


def analysis_page(site_name: str, site: Site, scan: Scan | None, analysis: Analysis) -> dict[str, bytes]:
    event, selected, units = analysis.event, analysis.selected, site.units
    path, settings = event_page(site_name, event.event_id), site.well(event.well)
    page = render(
        "test.html",
        path,
        units,
        site.timezone,
        site=site_name,
        test=analysis,
        event=event,
        selected=selected,
        citation=METHODS[selected.model].citation if selected else "",
        checks=selected.checks if selected else event.checks,
        rivals=rivals_of(analysis),
        facts=facts_of(analysis, site),
        sources=sources_of(analysis, site, scan),
        sketch=sketch_of(settings, units),
        dimensions=dimensions(settings, units),
        well_page=well_page(site_name, event.well),
        entry=review_entry(analysis, units, site.timezone),
        missing=missing_keys(analysis, units, site.timezone),
    )
    return {path: page}


def rivals_of(analysis: Analysis) -> list[Result]:
    """The methods that were not selected, the fitted ones first."""
    return sorted((r for r in analysis.results if not r.selected), key=lambda r: not r.parameters)


def facts_of(analysis: Analysis, site: Site) -> list[tuple[str, str]]:
    """What was done in the field, and how that is known."""
    event, units = analysis.event, site.units
    facts = [("Start", moment(event.start, event.dated, site.timezone))]
    if event.stop is not None:
        stop = moment(event.stop, event.dated, site.timezone)
        facts.append(("Pump off", f"{stop}, after {duration(event.stop - event.start)}"))
    end = moment(event.end, event.dated, site.timezone)
    facts.append(("End", f"{end}, after {duration(event.end - event.start)}"))
    if event.static is not None:
        facts.append(("Static level, as head", level(event.static, units)))
    if event.size is not None:
        name = {"slug": "Displacement seen", "bailer": "Largest drawdown"}.get(event.kind, "Largest change")
        facts.append((name, level(event.size, units)))
    facts += _stress(event, units)
    if analysis.specific_capacity:
        capacities = (
            f"{quantity(capacity, units.specific_capacity, 'm2/s')} after {duration(elapsed)}"
            for elapsed, capacity in analysis.specific_capacity[-3:]
        )
        facts.append(("Specific capacity", "; ".join(capacities)))
    return [*facts, ("How it was found", f"{_ORIGINS[event.origin]} {event.evidence}")]


def _stress(event: Event, units: DisplayUnits) -> list[tuple[str, str]]:
    rates = [(time, rate) for time, rate in event.rates if time >= 0]
    if rates and rates[-1][1] == 0:
        rates.pop()  # pump-off has a row of its own, but a pause has not
    impulses = [impulse for impulse in event.impulses if impulse.time >= 0]
    volumes = sorted({impulse.volume for impulse in impulses if impulse.volume})
    known, facts = [rate for _, rate in rates if rate != 0 and not math.isnan(rate)], []

    def flow(rate: float) -> str:
        return "not given" if math.isnan(rate) else quantity(rate, units.rate, "m3/s")

    if len(rates) > LISTED_RATES and known:
        facts.append(("Rates", f"{len(rates):,} values, from {flow(min(known))} to {flow(max(known))}"))
    elif len(rates) > 1 and known:
        facts.append(("Rates", "; ".join(f"{flow(rate)} from {duration(time)}" for time, rate in rates)))
    elif rates:
        facts.append(("Rate", flow(rates[0][1])))
    if event.kind == "bailer":
        facts.append(("Cycles", str(len(impulses))))
    if volumes:
        ends = dict.fromkeys(
            quantity(volume, volume_unit(units), "m3") for volume in (volumes[0], volumes[-1])
        )
        facts.append(("Volume" if event.kind == "slug" else "Volume a cycle", " to ".join(ends)))
    if event.displacement is not None:
        facts.append(("Displacement given", level(event.displacement, units)))
    return facts


def sources_of(analysis: Analysis, site: Site, scan: Scan | None) -> list[Source]:
    """Each well's part in the test. `scan` is the tested well's, if it has a logger."""
    event, sources = analysis.event, []
    notes = scan.notes if scan else ()
    for background in analysis.backgrounds:
        own = notes if background.well == event.well else ()
        static = f"Measured from a static level of {level(background.static, site.units)}."
        corrections = tuple(dict.fromkeys([*own, *background.notes, static]))
        sources.append(
            Source(background.well, _role(background.well, event, site), background.files, corrections)
        )
    if scan and not sources:
        return [Source(event.well, _role(event.well, event, site), scan.files, notes)]
    return sources


def _role(well: str, event: Event, site: Site) -> str:
    if well == event.well:
        return "tested well"
    here, there = site.well(event.well), site.well(well)
    if here.x is None or there.x is None:
        return "observation well"
    distance = math.hypot(there.x - here.x, (there.y or 0.0) - (here.y or 0.0))
    return f"observation well, {quantity(distance, site.units.length, 'm')} away"
