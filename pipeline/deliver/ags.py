"""Tests as AGS4: slugs and bailing in the groups FGHG and FGHT, pumping in PUMG and PUMT."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from connectors.exports.ags import EDITION, Row, ags_file, ascii_text
from connectors.exports.errors import ExportError, explained
from connectors.exports.files import replacing
from pipeline.deliver.selection import WellTests, chosen_sites, chosen_tests, title_block
from pipeline.display import clock, is_extrapolated, kind_of_test
from pipeline.plots.fits import changes_of, result_title
from pipeline.run.stored import StoredSite
from pipeline.tables.rows import concerns
from pipeline.values import Analysis, Event
from solvers.fit.points import reduce
from solvers.problem import Floats, Problem, Response

MOST_READINGS = 5000  # of one well in one test; a longer record goes as the means that were fitted
NOMINAL_START = datetime(1900, 1, 1)  # AGS keys a reading by its clock time, and a table may have none
_STATUS = {"accept": "Accepted, not signed", "review": "To review", "reject": "Rejected"}
Rows = Iterator[tuple[str, Row]]  # each with its group


class Readings(NamedTuple):
    """One well's part in a test."""

    well: str
    elapsed: Floats
    clock: list[str]
    rise: Floats  # above the static level
    averaged: bool = False


def write_ags(store: Path, target: Path, site: str | None = None, test: str | None = None) -> int:
    """Write the store's tests, or one site's, or one test, and say how many. Raises `ExportError`."""
    with explained(str(target)):
        wells = chosen_tests(chosen_sites(store, site), test)
        several = len({tests.site.folder.name for tests in wells}) > 1
        groups: dict[str, list[Row]] = defaultdict(list)
        located: dict[str, tuple[str, str]] = {}
        for own, _, analyses, _ in wells:
            for group, row in (found for analysis in analyses for found in _test(own, analysis)):
                well = str(row["LOCA_ID"])
                name = ascii_text(f"{own.folder.name}/{well}" if several else well)
                if name not in located:
                    settings, located[name] = own.folder.settings.well(well), (own.folder.name, well)
                    groups["LOCA"].append({"LOCA_ID": name, "LOCA_LOCX": settings.x, "LOCA_LOCY": settings.y})
                elif located[name] != (own.folder.name, well):
                    raise ExportError(
                        f"AGS is ASCII, in which two wells are both {name}. Rename one of them."
                    )
                groups[group].append({**row, "LOCA_ID": name})
        with replacing(target) as scratch:
            scratch.write_bytes(ags_file(_project(wells, several) | groups))
    return sum(len(tests.analyses) for tests in wells)


def _project(wells: Sequence[WellTests], several: bool) -> dict[str, list[Row]]:
    block = title_block(wells)
    signed = all(analysis.signature == "signed" for tests in wells for analysis in tests.analyses)
    name = block.project or ("Well tests" if several else wells[0].site.folder.name)
    transfer = {
        "TRAN_ISNO": "1",
        "TRAN_DATE": date.today().isoformat(),
        "TRAN_PROD": block.company or "welltrace",
        "TRAN_STAT": "Final" if signed else "Draft",
        "TRAN_DESC": "Well tests analysed with welltrace",
        "TRAN_AGS": EDITION,
        "TRAN_RECV": block.client or "Not given",
        "TRAN_DLIM": "|",
        "TRAN_RCON": "+",
    }
    return {
        "PROJ": [{"PROJ_ID": name, "PROJ_NAME": block.project, "PROJ_CLNT": block.client}],
        "TRAN": [transfer],
    }


def _test(site: StoredSite, analysis: Analysis) -> Rows:
    """A row's LOCA_ID is its well's own name."""
    event = analysis.event
    # Whatever broke a failed analysis may break again here, so such a test goes without its readings.
    problem = None if analysis.status == "failed" else site.problem(event)
    readings = [_readings(site, event, problem, own) for own in problem.responses] if problem else []
    reference = event.event_id.removeprefix(f"{site.folder.name}/")
    remarks = _remarks(site, analysis, readings)
    if event.kind == "pumping":
        return _pumping(site, analysis, readings, reference, remarks)
    return _slug(site, analysis, readings, reference, remarks)


def _slug(
    site: StoredSite, analysis: Analysis, readings: list[Readings], reference: str, remarks: str
) -> Rows:
    event, result = analysis.event, analysis.selected
    well, static = site.folder.settings.well(event.well), _static_depth(site, analysis, event.well)
    top = static + (np.nan if well.water_column is None else well.water_column)
    base = top + (np.nan if well.screen_length is None else well.screen_length)
    key: Row = {"LOCA_ID": event.well, "FGHG_TOP": top, "FGHG_BASE": base, "FGHG_TESN": reference}
    general: Row = {
        "FGHG_TDIA": well.screen_radius and 2000 * well.screen_radius,
        "FGHG_SDIA": well.casing_radius and 2000 * well.casing_radius,
        "FGHG_DATE": _clock(site, event, np.zeros(1))[0].partition("T")[0] if event.dated else "",
        # Named for the recovery: after a slug goes in, the head falls.
        "FGHG_TYPE": "FALLING HEAD" if event.direction == "rise" else "RISING HEAD",
        "FGHG_AWL": static,
        "FGHG_IPRM": result.value("conductivity") if result and _is_usable(analysis) else None,
        "FGHG_REM": remarks,
    }
    yield "FGHG", {**key, **general, **_outcome("FGHG", analysis)}
    for own in readings:
        instrument = {**key, "FGHI_INST": own.well}
        yield "FGHI", {**instrument, "FGHI_TYPE": "Water level", "FGHI_LOCT": f"In well {own.well}"}
        for elapsed, time, rise in zip(own.elapsed.astype(int), own.clock, own.rise, strict=True):
            duration = f"{elapsed // 3600:02}:{elapsed // 60 % 60:02}:{elapsed % 60:02}"
            reading = {"FGHT_TIME": time, "FGHT_TYPE": "DISP", "FGHT_DURN": duration, "FGHT_RDNG": rise}
            yield "FGHT", {**instrument, **reading, "FGHT_UNIT": "m"}


def _pumping(
    site: StoredSite, analysis: Analysis, readings: list[Readings], reference: str, remarks: str
) -> Rows:
    """The result stands under the pumped well. Each observation well has a test of the same reference."""
    event = analysis.event
    key = {"LOCA_ID": event.well, "PUMG_TEST": reference}
    yield "PUMG", {**key, "PUMG_REM": remarks, **_outcome("PUMG", analysis)}
    changes, rates = np.array([(-np.inf, np.nan), *(analysis.rates or event.rates)]).T
    rates = 1000 * (rates if event.direction == "fall" else -rates)
    if event.well not in (own.well for own in readings):  # with no logger, it still has its rates
        times = np.unique(changes[changes >= 0].round(3))
        readings = [Readings(event.well, times, _clock(site, event, times), times * np.nan), *readings]
    for own in readings:
        key = {"LOCA_ID": own.well, "PUMG_TEST": reference}
        if own.well != event.well:
            remark = f"An observation well of the test in {event.well}. {_datum(site, own.well)}"
            yield "PUMG", {**key, "PUMG_REM": remark}
        pumped = rates[np.searchsorted(changes.round(3), own.elapsed, "right") - 1]
        pumped = pumped if own.well == event.well else np.full(len(pumped), np.nan)
        depths = _static_depth(site, analysis, own.well) - own.rise
        for time, depth, rate, rise in zip(own.clock, depths, pumped, own.rise, strict=True):
            reading = {"PUMT_DTIM": time, "PUMT_DPTH": depth, "PUMT_QUAT": rate, "PUMT_DRDN": -rise}
            yield "PUMT", {**key, **reading}


def _is_usable(analysis: Analysis) -> bool:
    """A database shows a number without its remarks, so a rejected one stays out unless it is signed."""
    result = analysis.selected
    return result is not None and (result.verdict != "reject" or analysis.signature == "signed")


def _outcome(group: str, analysis: Analysis) -> Row:
    result, sign_off = analysis.selected, analysis.event.sign_off
    if result is None:
        return {"TEST_STAT": "Not fitted"}
    status = (
        f"Signed by {sign_off.by}" if sign_off and analysis.signature == "signed" else _STATUS[result.verdict]
    )
    row: dict[str, str | float | None] = {f"{group}_METH": result_title(result), "TEST_STAT": status}
    if _is_usable(analysis):
        if found := result.parameters.get("transmissivity"):
            row |= {f"{group}_TRAN": found.value, f"{group}_TRLO": found.low, f"{group}_TRHI": found.high}
        if (found := result.parameters.get("storativity")) and found.status != "poorly determined":
            row[f"{group}_STOR"] = found.value
    return row


def _remarks(site: StoredSite, analysis: Analysis, readings: list[Readings]) -> str:
    event, result = analysis.event, analysis.selected
    kind = kind_of_test(event.kind, event.direction)
    remarks = [f"{kind}.", concerns(result) if result else analysis.reason]
    if is_extrapolated(result):
        remarks.append("T is extrapolated from K at the screen.")
    if analysis.signature == "lapsed":
        remarks.append("An earlier sign-off has lapsed.")
    if event.dated:
        remarks.append(f"Times are in {site.folder.settings.timezone or 'UTC'}.")
    else:
        remarks.append(f"The record has no dates: times count from a nominal {NOMINAL_START.date()}.")
    if any(own.averaged for own in readings):
        remarks.append(f"A record of over {MOST_READINGS:,} readings is given as means over log time.")
    return " ".join(filter(None, [*remarks, _datum(site, event.well), event.comment])).replace("`", "")


def _datum(site: StoredSite, well: str) -> str:
    below = "the measuring point" if site.folder.settings.well(well).stick_up is None else "ground"
    return f"Depths are below {below}. The background is removed."


def _static_depth(site: StoredSite, analysis: Analysis, well: str) -> float:
    """NaN unless the site file ties the well's readings to a measuring point."""
    static = next((own.static for own in analysis.backgrounds if own.well == well), None)
    if static is None:
        return np.nan
    event = analysis.event
    span = (event.start, event.end)
    zero = site.depths(well, span)[1] + site.readings(well, span).head  # the depth of zero head
    zero = zero[np.isfinite(zero)]
    return (
        float(zero[0] - static - (site.folder.settings.well(well).stick_up or 0.0)) if len(zero) else np.nan
    )


def _readings(site: StoredSite, event: Event, problem: Problem, response: Response) -> Readings:
    elapsed, change = response.time, response.change
    if averaged := len(elapsed) > MOST_READINGS:
        points = reduce(response, changes_of(problem))
        elapsed, change = points.time, points.observed
    rise = change if event.direction == "rise" else -change
    return Readings(response.well.name, elapsed, _clock(site, event, elapsed), rise, averaged)


def _clock(site: StoredSite, event: Event, elapsed: Floats) -> list[str]:
    """On the clock as it stood at the start: a change to winter time would give two readings one key."""
    start = (
        clock(event.start, site.folder.settings.timezone).replace(tzinfo=None)
        if event.dated
        else NOMINAL_START
    )
    nearest = np.datetime64(start + timedelta(microseconds=500)) + (elapsed * 1e6).astype("timedelta64[us]")
    return np.datetime_as_string(nearest, "ms").tolist()
