"""The analyse stage: cut one test from the wells that saw it, fit, select and draw it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from connectors.store import safe_name, write_bytes
from pipeline.dispatch import dispatch
from pipeline.plots import draw_hydrograph, draw_test
from pipeline.settings.model import DisplayUnits, WellSettings
from pipeline.tables import layout
from pipeline.tables.readings import Stored, load_timeline
from pipeline.tables.rows import problem_tables, write_parts
from pipeline.values import Analysis, Event
from pipeline.wells import specific_capacities
from pipeline.windows import cut
from pipeline.work.codec import encode
from solvers.problem import Problem
from solvers.result import Check, Result

# A sign-off outlives changes smaller than these, such as rounding on another machine.
_SIGNED_FIGURES = 3
_SIGNED_LEVEL_M = 1e-4


def analyse(
    site: str,
    event: Event,
    wells: Mapping[str, WellSettings],
    stored: Mapping[str, Stored],
    units: DisplayUnits,
    target: str,
    root: Path,
) -> tuple[None, list[str]]:
    timelines = {well: load_timeline(root, where, event.span) for well, where in stored.items()}
    problem, backgrounds, checks = cut(event, wells, timelines)
    results = tuple(
        replace(result, checks=(*result.checks, *event.checks, *checks)) if result.parameters else result
        for result in dispatch(problem)
    )
    plot = write_bytes(
        root, layout.event_plot(site, event.event_id), draw_test(problem, results, event.event_id, units)
    )
    analysis = replace(
        _conclude(event, results, checks, logged=bool(problem.responses)),
        backgrounds=backgrounds,
        plot=plot,
        fingerprint=_fingerprint(problem, results),
        specific_capacity=specific_capacities(problem),
    )
    parts = write_parts(root, safe_name(site, event.event_id), problem_tables(site, event.event_id, problem))
    return None, [write_bytes(root, target, encode(analysis)), plot, *parts]


def draw_well(
    site: str,
    well: str,
    stored: Stored,
    events: Sequence[Event],
    units: DisplayUnits,
    zone: str | None,
    root: Path,
) -> tuple[None, list[str]]:
    own = [event for event in events if event.well == well]
    observed = [event for event in events if event.well != well]
    image = draw_hydrograph(load_timeline(root, stored), own, well, units, zone=zone, observed=observed)
    return None, [write_bytes(root, layout.hydrograph_plot(site, well), image)]


def _conclude(event: Event, results: tuple[Result, ...], checks: Sequence[Check], logged: bool) -> Analysis:
    if selected := next((result for result in results if result.selected), None):
        return Analysis(event, "fitted", selected.reason, results)
    failed = {check.name: check.meaning for check in checks if not check.passed}
    if "responses" in failed:
        return Analysis(event, "unfitted", failed["responses"], results)
    if "observers_placed" in failed and not logged:
        return Analysis(event, "needs_input", failed["observers_placed"], results, needs=("x", "y"))
    if wanting := [result for result in results if result.needs]:
        least = min(wanting, key=lambda result: len(result.needs))
        keys = " and ".join(f"`{key}`" for key in least.needs)
        reason = f"It cannot be fitted yet. Add {keys} for well {event.well} in site.toml."
        if "rates" in least.needs:
            reason += " `rates` goes in a [[tests]] entry."
        return Analysis(event, "needs_input", reason, results, needs=least.needs)
    reason = results[0].reason if results else "no well's record covers it"
    return Analysis(event, "unfitted", f"No method could be fitted: {reason}", results)


def _fingerprint(problem: Problem, results: Sequence[Result]) -> str:
    """What a reviewer signs: the readings that were fitted, and the selected result."""
    state = hashlib.sha256()
    for response in problem.responses:
        state.update(np.rint(response.time * 1e3).astype("<i8").tobytes())
        state.update(np.rint(np.nan_to_num(response.change) / _SIGNED_LEVEL_M).astype("<i8").tobytes())
    for result in results:
        if result.selected:
            values = [result.value(name) or 0.0 for name in ("transmissivity", "conductivity", "storativity")]
            figures = [f"{value:.{_SIGNED_FIGURES}g}" for value in values]
            state.update(repr((result.model, result.verdict, figures)).encode())
    return state.hexdigest()[:12]
