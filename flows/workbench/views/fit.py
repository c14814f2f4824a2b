"""What a test's page shows of a fit: its charts, the places of its handles, and its side panel."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flows.workbench.edits.entries import Changes, Clock
from flows.workbench.edits.fields import as_typed, unit_for
from flows.workbench.render import parts
from flows.workbench.views.figures import Json, figure
from flows.workbench.views.record import around
from pipeline.display import display_unit, in_order
from pipeline.plots.analysis import analysis_sheet
from pipeline.report.analysis import facts_of, sources_of
from pipeline.run.stored import Refit, StoredSite
from pipeline.settings.edit import entry_text
from pipeline.settings.model import DisplayUnits, Site
from pipeline.settings.units import factor
from pipeline.values import Analysis, Event, Flag
from solvers.engine.boundaries import BOUNDARIES
from solvers.method import Method
from solvers.methods import METHODS
from solvers.problem import Problem
from solvers.result import Parameter, Result

PARTS = ("panel", "standing", "actions", "description")
_TIMES = {"start", "stop", "end", "rates"}
_DECADES = 1.5  # a slider reaches so far either side of its value
_START_VIEW = 0.04  # of the test, either side of its start


@dataclass(frozen=True)
class Slider:
    """A parameter that may be held, in the unit that it is shown in."""

    value: float
    size: float  # of that unit, in SI
    log: bool

    @property
    def at(self) -> float:
        return math.log10(self.value) if self.log else self.value

    @property
    def text(self) -> str:
        """To three figures, as it could be typed."""
        plain = self.value == 0 or 1e-3 <= abs(self.value) < 1e6
        return f"{float(f'{self.value:.3g}'):g}" if plain else f"{self.value:.2e}".replace("e-0", "e-")

    @property
    def reach(self) -> float:
        return _DECADES if self.log else max(2 * abs(self.value), 5.0)


def fit_view(
    stored: StoredSite,
    site: Site,
    refit: Refit,
    review: Mapping[str, Any],
    faults: Sequence[str],
    unsaved: bool,
) -> Json:
    """`review` holds the keys of the test's entry, with the changes that are being tried."""
    analysis, name = refit.analysis, stored.folder.name
    assert analysis
    event, selected = analysis.event, analysis.selected
    length = event.end - event.start
    watched = next((well for well in (event.well, *event.observers) if well in stored.wells), None)
    html = parts(
        "fit.html",
        PARTS,
        site=name,
        test=analysis,
        event=event,
        units=site.units,
        methods=[method for method in METHODS.values() if event.kind in method.kinds],
        boundaries={"none": "none"} | {name: own.words for name, own in BOUNDARIES.items()},
        sliders=_sliders(selected, site.units),
        facts=facts_of(analysis, site),
        sources=sources_of(analysis, site, stored.scan(event.well)),
        review=review,
        overruled=[key for key in review if key in Changes.model_fields],
        entry=entry_text(review),
        faults=faults,
        unsaved=unsaved,
        provisional=unsaved and bool(_TIMES & review.keys()) and _holds_flagged(stored, event),
        rates=list(_rates(event, site)),
        typed=lambda key, si: as_typed(review.get(key), si, site.units),
        unit_for=lambda si: unit_for(si, site.units),
    )
    return _charts(refit.problem, analysis.results, site.units) | {
        "parts": html,
        "model": selected and selected.model,
        "boundaries": selected and selected.boundaries,
        "fingerprint": analysis.fingerprint,
        "comment": review.get("comment", ""),
        "unsaved": unsaved,
        "watched": watched,
        "marks": {
            "start": event.start,
            "stop": event.stop,
            "end": event.end,
            "static": _static(analysis) if watched == event.well else None,
            "window": _window(selected, event),
        },
        "views": {
            "test": around(event),
            "start": (event.start - _START_VIEW * length, event.start + _START_VIEW * length),
        },
    }


def quick_view(problem: Problem, method: Method, boundaries: str | None, site: Site) -> Json:
    """One model's curves and values, for a handle or a slider in motion."""
    result = method.apply(replace(problem, boundaries=problem.boundaries or boundaries or None))
    result = replace(result, selected=bool(result.parameters))
    values = {name: own.value for name, own in result.parameters.items() if math.isfinite(own.value)}
    return _charts(problem, [result], site.units) | {"parameters": values}


def _charts(problem: Problem | None, results: Sequence[Result], units: DisplayUnits) -> Json:
    sheet = analysis_sheet(problem, results, "", units) if problem else None
    if sheet is None or not sheet.rows:
        return {"main": None, "residuals": None, "others": []}
    (main,), strip = sheet.rows[0].charts, sheet.rows[0].strip
    if main.x.elapsed and problem:  # so that a window which was narrowed can be widened again
        for response in problem.responses:
            main.hold(response.time, np.full(response.time.size, np.nan))
    residuals = strip and figure(strip, main.limits()[0])
    if residuals:
        residuals["layout"]["margin"] = residuals["layout"]["margin"] | {"t": 4, "b": 20}
        residuals["layout"]["xaxis"] |= {"title": {"text": ""}, "fixedrange": True}
    others = [figure(chart) for row in sheet.rows[1:] for chart in row.charts]
    return {"main": figure(main, key=sheet.key), "residuals": residuals, "others": others}


def _sliders(selected: Result | None, units: DisplayUnits) -> dict[str, Slider]:
    def slider(name: str, parameter: Parameter) -> Slider:
        size = display_unit(name, parameter, units)[1]
        positive = parameter.value > 0 and (parameter.low is None or parameter.low > 0)
        # A skin is the one parameter that is as likely to be below zero as above.
        return Slider(parameter.value / size, size, log=positive and name != "skin")

    names = METHODS[selected.model].parameters if selected else ()
    parameters = in_order(selected.parameters) if selected else []
    return {name: slider(name, own) for name, own in parameters if name in names and math.isfinite(own.value)}


def _holds_flagged(stored: StoredSite, event: Event) -> bool:
    """Times given by hand have a run look again at what it set aside between them, which a refit cannot."""
    if event.well not in stored.wells:
        return False
    flags = stored.readings(event.well, (event.start, event.end)).flag
    return bool(np.isin(flags, (Flag.HANDLING, Flag.MOVED)).any())


def _static(analysis: Analysis) -> float | None:
    event = analysis.event
    return next((own.static for own in analysis.backgrounds if own.well == event.well), event.static)


def _window(selected: Result | None, event: Event) -> tuple[float, float] | None:
    """The times that were fitted, as a reviewer gave them or as the method chose."""
    if event.review.window or not selected:
        return event.review.window
    length = event.end - event.start
    spans = [curve.window or (curve.time[0], length) for curve in selected.curves if len(curve.time)]
    firsts, lasts = zip(*spans or [(0.0, length)], strict=True)
    return max(float(min(firsts)), 0.0), min(float(max(lasts)), length)


def _rates(event: Event, site: Site) -> Iterator[tuple[str, str]]:
    """As a form shows them. An injection's are below zero, and one that is not known is blank."""
    clock, size = Clock(event.dated, site.timezone), factor(site.units.rate, "m3/s")
    sign = -1 if event.direction == "rise" else 1
    for time, rate in event.rates:
        if time >= 0:
            yield (
                clock.typed(event.start + time),
                "" if math.isnan(rate) else f"{sign * rate / size + 0.0:.6g}",
            )
