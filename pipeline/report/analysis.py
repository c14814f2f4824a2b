"""A test's page: the analysis sheet."""

import math

from pipeline.display import duration, level, moment, quantity, volume_unit
from pipeline.report.entry import missing_keys, review_entry
from pipeline.report.render import render
from pipeline.report.sketch import dimensions, sketch_of
from pipeline.settings.model import DisplayUnits, Site
from pipeline.tables.layout import event_page, well_page
from pipeline.values import Analysis, Background, Event, Scan
from solvers.methods import METHODS

LISTED_RATES = 8  # more come from a flow meter, and are summed up
_ORIGINS = {
    "detected": "From the record alone.",
    "notebook": "From the site file.",
    "both": "From the site file and the record.",
}


def analysis_page(site_name: str, site: Site, scan: Scan | None, analysis: Analysis) -> tuple[str, bytes]:
    event, selected, units = analysis.event, analysis.selected, site.units
    path, settings = event_page(site_name, event.event_id), site.well(event.well)
    return path, render(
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
        rivals=sorted((r for r in analysis.results if not r.selected), key=lambda r: not r.parameters),
        facts=_facts(analysis, site),
        found=f"{_ORIGINS[event.origin]} {event.evidence}",
        sources=[_source(background, event, site) for background in analysis.backgrounds],
        scan=scan,
        sketch=sketch_of(settings, units),
        dimensions=dimensions(settings, units),
        well_page=well_page(site_name, event.well),
        entry=review_entry(analysis, units, site.timezone),
        missing=missing_keys(analysis, units, site.timezone),
    )


def _facts(analysis: Analysis, site: Site) -> list[tuple[str, str]]:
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
    return facts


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


def _source(background: Background, event: Event, site: Site) -> dict[str, object]:
    """One well's part in the test: where it stands, its files, and what was taken out of its readings."""
    units, here, there = site.units, site.well(event.well), site.well(background.well)
    place = "tested well" if background.well == event.well else "observation well"
    if background.well != event.well and here.x is not None and there.x is not None:
        distance = math.hypot(there.x - here.x, (there.y or 0.0) - (here.y or 0.0))
        place += f", {quantity(distance, units.length, 'm')} away"
    corrections = [*background.notes, f"Measured from a static level of {level(background.static, units)}."]
    return {"well": background.well, "place": place, "files": background.files, "corrections": corrections}
