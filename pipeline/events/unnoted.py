"""Tests that neither the detector nor the notebook gives, but that the site file implies."""

import math
from dataclasses import replace

import numpy as np

from pipeline.events.observers import REACH_M
from pipeline.events.well_test import SiteRecords, WellTest, set_stresses
from solvers.problem import Direction, Kind
from solvers.result import Check

OWN_SLUG_SHARE = 0.5  # a slugged well starts near its greatest displacement; an observer starts near none


def from_tables(tests: list[WellTest], records: SiteRecords) -> list[WellTest]:
    """Make one test of each drawdown or displacement table that no entry speaks of, or leave it to observe.

    Such a table counts from the start of its test, whatever the detector made of it.
    """
    noted = {test.well for test in tests if test.noted}
    tables = [well for well in sorted(records.scans) if records.is_table(well) and well not in noted]
    kept = [test for test in tests if test.well not in tables]
    written = [test for test in tests if test.noted and not test.dated]
    stressed = bool(written)
    drawdowns = []
    for well in tables:
        head = np.abs(records.load(well, records.scans[well].span).head)
        settings = records.settings[well]
        found = [test for test in tests if test.well == well]
        peak = float(head.max())
        falls_back = head[:3].max() >= OWN_SLUG_SHARE * peak > head[-1]
        observes = any(_explains(test, well, peak, records) for test in written)
        if settings.bailer_volume and any(test.kind == "bailer" for test in found):
            kept += found
        elif falls_back and not settings.pump_rate and (settings.slug_volume or not observes):
            direction: Direction = "fall" if records.scans[well].sense == "drawdown" else "rise"
            kept.append(_from_zero(well, "slug", direction, found, records))
        elif settings.pump_rate:
            kept.append(_from_zero(well, "pumping", "fall", found, records))
        else:
            drawdowns.append((peak, well))
            continue
        stressed = True
    if drawdowns and not stressed:
        deepest = max(drawdowns)[1]
        found = [test for test in tests if test.well == deepest]
        kept.append(_from_zero(_unlogged_pump(records) or deepest, "pumping", "fall", found, records))
    return kept


def _explains(test: WellTest, well: str, peak: float, records: SiteRecords) -> bool:
    """Whether a table that only falls back may still be an observer's: of recovery, or begun late."""
    if test.kind == "pumping":
        return records.scans[well].sense == "drawdown"
    distance = records.distance(test.well, well)
    return (
        distance is not None and distance <= REACH_M[test.kind] and peak < OWN_SLUG_SHARE * (test.size or 0.0)
    )


def _from_zero(
    well: str, kind: Kind, direction: Direction, found: list[WellTest], records: SiteRecords
) -> WellTest:
    like = next((test for test in found if test.kind == kind), None)
    test = WellTest(
        well, kind, direction, False, 0.0, math.inf, 0.0, "A table that counts from the test's start."
    )
    if like:
        test.stop = like.stop
        test.detection = like.detection if like.well == well else None
    test.vouched = True
    set_stresses(test, records.settings[well])
    return test


def _unlogged_pump(records: SiteRecords) -> str | None:
    """The well that has a pump_rate and no logger, if there is just one."""
    wells = [
        well
        for well, settings in records.settings.items()
        if settings.pump_rate and well not in records.scans and not settings.files and not settings.serials
    ]
    return wells[0] if len(wells) == 1 else None


def credit_unlogged_pump(tests: list[WellTest], records: SiteRecords) -> list[WellTest]:
    """Pumping seen only in wells that have no pump is the doing of the pumped well that has no logger."""
    pump = _unlogged_pump(records)
    if pump is None:
        return tests
    result = []
    for test in tests:
        unexplained = (
            test.kind == "pumping" and not test.vouched and not records.settings[test.well].pump_rate
        )
        if not unexplained or records.distance(test.well, pump) is None:
            result.append(test)
            continue
        meaning = f"{pump} has no logger, so the times are {test.well}'s, which lag. Add a [[tests]] entry."
        moved = replace(test, well=pump, echoes={test.well: test, **test.echoes}, checks={})
        set_stresses(moved, records.settings[pump])
        moved.detection = None
        moved.check(Check("pump_times", None, None, False, meaning))
        result.append(moved)
    return result
