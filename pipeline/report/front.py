"""The front page: what needs a person, every test, and conductivity across wells."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from connectors.store import read_table
from pipeline.display import TOPICS, kind_of_test, moment
from pipeline.plots.wells import Estimate, draw_wells
from pipeline.report.render import render
from pipeline.settings.model import DisplayUnits
from pipeline.tables.layout import FRONT_PAGE
from pipeline.values import Attention

WELLS_PLOT = "plots/conductivity.png"
_COLUMNS = {
    "events": "site event_id well kind direction start start_s status sign_off page",
    "results": "site event_id selected model verdict transmissivity_m2_s conductivity_m_s storativity",
    "parameters": "site event_id model name status",
    "wells": "site well readings tests accepted transmissivity_m2_s conductivity_m_s health page",
}
Row = dict[str, Any]


def front_pages(
    root: Path,
    attention: Sequence[Attention],
    units: Mapping[str, DisplayUnits],
    zones: Mapping[str, str | None] | None = None,
) -> dict[str, bytes]:
    """`units` and `zones` are by site. Times are shown in UTC where a site has no zone."""
    zones = zones or {}
    events = _tests(root, zones)
    # A supply well's brief cycles run to thousands, and have no result: its own page lists them.
    tests = [test for test in events if test["status"] != "counted"]
    wells = sorted(_read(root, "wells").to_pylist(), key=_by_well)
    sites = sorted({row["site"] for row in (*events, *wells)})
    site_units = {site: units.get(site, DisplayUnits()) for site in sites}
    shared = {(own.transmissivity, own.conductivity) for own in site_units.values()}
    common = site_units[sites[0]] if len(shared) == 1 else DisplayUnits()
    several = len({*sites, *(item.site for item in attention)}) > 1
    plot = draw_wells(
        [_estimate(t, several) for t in tests if _accepted(t) or t["verdict"] == "review"], common
    )
    waiting = {title: [item for item in attention if item.topic == topic] for topic, title in TOPICS.items()}
    page = render(
        "front.html",
        FRONT_PAGE,
        common,
        waiting={title: items for title, items in waiting.items() if items},
        subject_of=partial(_subject, {(test["site"], test["event_id"]): test for test in tests}, several),
        tests=tests,
        counted=len(events) - len(tests),
        wells=wells,
        well_pages={(row["site"], row["well"]): row["page"] for row in wells},
        sites=sites,
        site_units=site_units,
        mixed_units=len(shared) > 1,
        zone_names={zones.get(site) or "UTC" for site in sites},
        plot=WELLS_PLOT if plot else None,
    )
    return {FRONT_PAGE: page} | ({WELLS_PLOT: plot} if plot else {})


def _read(root: Path, table: str) -> pa.Table:
    return read_table(root, table, _COLUMNS[table].split())


def _tests(root: Path, zones: Mapping[str, str | None]) -> list[Row]:
    """Each event with its selected result."""
    results = _read(root, "results")
    selected = {(r["site"], r["event_id"]): r for r in results.filter(results["selected"]).to_pylist()}
    doubtful = (pc.field("name") == "storativity") & (pc.field("status") == "poorly determined")
    poor = {
        (r["site"], r["event_id"], r["model"]) for r in _read(root, "parameters").filter(doubtful).to_pylist()
    }
    tests, unfitted = [], dict.fromkeys(results.column_names)
    for event in _read(root, "events").to_pylist():
        key, dated = (event["site"], event["event_id"]), event["start"] is not None
        test = selected.get(key, unfitted) | event
        test["time"] = event["start"].timestamp() if dated else event["start_s"]
        test["when"] = moment(test["time"], dated, zones.get(event["site"]))
        test["name"] = kind_of_test(event["kind"], event["direction"])
        test["storativity_is_poor"] = (*key, test["model"]) in poor
        tests.append(test)
    return sorted(tests, key=lambda test: (_by_well(test), test["time"]))


def _by_well(row: Row) -> tuple[str, str, str]:
    """MW2 comes before MW10."""
    return row["site"], re.sub(r"\d+", lambda digits: digits[0].zfill(9), row["well"]), row["well"]


def _subject(tests: Mapping[tuple[str, str], Row], with_site: bool, item: Attention) -> str:
    """A test is named as the table names it. A path holds its site already."""
    name = item.subject
    if test := tests.get((item.site, item.subject)):
        name = f"{test['well']}, {test['name'].lower()} at {test['when']}"
    return f"{item.site} / {name}" if with_site and not name.startswith(f"{item.site}/") else name


def _accepted(test: Row) -> bool:
    """As the wells table counts it: by its checks, or by a person."""
    return test["verdict"] == "accept" or test["sign_off"] == "signed"


def _estimate(test: Row, with_site: bool) -> Estimate:
    name = f"{test['site']} / {test['well']}" if with_site else test["well"]
    return Estimate(name, _accepted(test), test["conductivity_m_s"], test["transmissivity_m2_s"])
