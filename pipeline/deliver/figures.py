"""Results and hydrographs as matplotlib Figures, for a notebook or a script."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from connectors.exports.errors import ExportError
from pipeline.deliver.selection import chosen_sites, chosen_tests, some_of
from pipeline.plots.analysis import analysis_sheet
from pipeline.plots.chart import Sheet
from pipeline.plots.drawing import figure_of
from pipeline.plots.hydrograph import close_ups_sheet, hydrograph_sheet, to_enlarge
from pipeline.run.stored import StoredSite
from pipeline.settings.model import DisplayUnits
from pipeline.values import Analysis
from solvers.problem import Problem
from solvers.result import Result


def plot_result(
    result: Result, problem: Problem | None = None, *, title: str = "", units: Mapping[str, str] | None = None
) -> Figure:
    """The sheet of a result from `fit_pumping` or `fit_slug`: its fit, residuals and diagnostic plots.

    A result from one of `METHODS` also needs its `problem`. `units` has the keys of a site file's `[units]`.

    >>> figure = plot_result(fit_pumping("theis", time, drawdown, rate=0.01, distance=30))  # doctest: +SKIP
    >>> figure.savefig("theis.svg")  # doctest: +SKIP
    """
    if (problem := problem or result.problem) is None:
        raise ValueError("This result does not hold its readings. Give the Problem that was fitted as well.")
    selected = replace(result, selected=bool(result.parameters))
    return figure_of(analysis_sheet(problem, [selected], title, DisplayUnits(**(units or {}))))


def plot_test(store: str | Path, test: str, *, site: str | None = None, model: str | None = None) -> Figure:
    """The sheet of a stored test, named by its `event_id`. `model` puts a rival method in the lead."""
    ((own, _, (analysis,), _),) = chosen_tests(chosen_sites(Path(store), site), test)
    if model is not None:
        fitted = [result.model for result in analysis.results if result.parameters]
        if model not in fitted:
            raise ExportError(f'"{model}" was not fitted to {test}. Those that were: {some_of(fitted)}.')
        analysis = replace(
            analysis, results=tuple(replace(r, selected=r.model == model) for r in analysis.results)
        )
    return figure_of(stored_sheet(own, analysis))


def plot_hydrograph(store: str | Path, well: str, *, site: str | None = None) -> Figure:
    """A stored well's record, with its flags and tests. Name the `site` if several have such a well."""
    sites = chosen_sites(Path(store), site)
    found = [(own, scan) for own in sites if (scan := own.scan(well))]
    if not found:
        names = sorted({name for own in sites for name in own.wells})
        raise ExportError(f'No well "{well}" has readings. Those that have: {some_of(names)}.')
    if len(found) > 1:
        raise ExportError(
            f'Several sites have a well "{well}". Name one: {some_of([s.folder.name for s, _ in found])}.'
        )
    ((own, scan),) = found
    events, settings = own.events(well), own.folder.settings
    tests, observed = [e for e in events if e.well == well], [e for e in events if e.well != well]
    units, zone, counts = settings.units, settings.timezone, own.wells[well].flags
    record = hydrograph_sheet(own.outline(well), tests, well, units, zone, observed, scan.possible, counts)
    chosen = to_enlarge(tests, scan.possible, scan.span)
    return figure_of(record.above(close_ups_sheet(chosen, partial(own.outline, well), units, zone)))


def stored_sheet(site: StoredSite, analysis: Analysis) -> Sheet:
    event = analysis.event
    return analysis_sheet(site.problem(event), analysis.results, event.event_id, site.folder.settings.units)
