"""Fitting a slug's whole curve, in the well and at a distance, with any aquifer kernel."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from math import hypot, pi
from operator import itemgetter

import numpy as np
from numpy.polynomial.legendre import leggauss

from solvers.engine.laplace import Transform
from solvers.fit.errors import has_background
from solvers.fit.least_squares import Fit, Unknown, Values, fit_curves
from solvers.fit.points import Points
from solvers.problem import Floats, Response
from solvers.result import Curve, Parameter
from solvers.slug.curves.decay import Decay, Lags, decays, grid_between
from solvers.slug.curves.turbulence import held_back, time_steps
from solvers.slug.record.screen import held_in_both_forms, radii
from solvers.slug.record.settled import Slug

# The kernel for some values of the parameters: at an observation well, or with None in the slugged well.
Kernel = Callable[[Values, Response | None], Transform]

NOTEBOOK_AGREES = 1.25  # the factor within which the curve bears out a displacement from the notebook
VOLUME_AGREES = 1.05  # and one from the volume, which nobody has checked against the readings
STATED_DOUBT = 0.05  # of a height that the site file gives
EARLIER_DOUBT = 0.1  # of the heights of earlier slugs, which are read off the record
TYPICAL_STORATIVITY = 1.5e-4  # of a confined aquifer, and a first guess for any ground
STORAGE_DOUBT = 2.3  # of ln(S) about that: a factor of 100 either way, at 95%
STATIC_REACH = 3.0  # standard deviations
STORATIVITIES = (1e-10, 1.0)
TRANSMISSIVITIES = (1e-13, 10.0)
INSERTION_PARTS = 6  # a slow slug is superposed from this many, at Gauss's points
MOST_STEPS = 800  # of a turbulent loss: twenty periods of the swing


def fit_whole_curve(
    slug: Slug,
    kernel: Kernel,
    unknowns: Sequence[Unknown],
    span: float | None,
    starts: Sequence[Values] = (),
    *,
    observers: bool = True,
    tries: int = 1,
) -> tuple[Fit, tuple[Curve, ...]]:
    """Fit the ground's `unknowns`, with H0, the start time and earlier slugs as far as they are in doubt.

    `span` is the thickness that a fixed conductivity refers to. The curves run beyond a reviewer's window.
    """
    wells = [*([slug.own] if slug.own else []), *(slug.observers if observers else ())]
    wells = [points for points in wells if len(points.within(slug.window))] or wells
    nuisances = _nuisances(slug)
    reach = max([0.0] + [unknown.high for unknown in nuisances if unknown.name == "start"])
    levels = _Levels(slug, kernel, unknowns, wells, reach)
    height, held = _height(slug)
    fitted = [points.within(slug.window) for points in wells]
    if held and not reach and len(fitted[0]) and not fitted[0].time[0]:
        fitted[0] = fitted[0].where(slice(1, None))  # that reading is H0, and says nothing of the rest
    fit = fit_curves(
        partial(levels, fitted),
        fitted,
        [*unknowns, height, *nuisances],
        held | held_in_both_forms(slug.fixed, span),
        [slug.guess] if slug.guess else starts,
        1 if slug.guess else tries,
    )
    return drawn(fit, wells, levels(wells, fit.values), slug.window)


class _Levels:
    """The model of these wells' levels, for a start that may move by `reach` either way.

    It keeps what it has worked out, so that a change of H0 or of the start needs no new inversion.
    """

    def __init__(
        self, slug: Slug, kernel: Kernel, unknowns: Sequence[Unknown], wells: list[Points], reach: float
    ) -> None:
        guesses = {unknown.name: unknown.guess for unknown in unknowns}
        self._key = itemgetter(*guesses.keys() - {"turbulent_loss"})
        self._kernel, self._area = kernel, pi * radii(slug.well)[0] ** 2
        self._observers = [points.response for points in wells if points.response.distance]
        self._times, self._heights = slug.earlier
        nodes, weights = leggauss(INSERTION_PARTS if slug.insertion else 1)
        self._delays, self._shares = slug.insertion * (nodes + 1) / 2, weights / 2
        soonest = min(time for p in wells for time in p.time[p.time > 0][:1])
        latest = max(points.time[-1] for points in wells) + reach
        self._steps = np.zeros(0)
        if "turbulent_loss" in guesses:
            self._steps = time_steps(guesses["effective_length"], latest, MOST_STEPS)
            soonest, latest = min(soonest, self._steps[1]), max(latest, self._steps[-1])
        self._grid = grid_between(
            soonest / (10 if reach or slug.insertion else 1), latest - min([0.0, *self._times])
        )
        self._decays: dict[tuple[float, ...], list[Decay]] = {}
        self._placed = cache(self._place)

    def __call__(self, at: Sequence[Points], values: Values) -> list[Floats]:
        key, start, height = self._key(values), values.get("start", 0.0), values["displacement"]
        if key not in self._decays:
            elsewhere = tuple(self._kernel(values, observer) for observer in self._observers)
            column = values.get("effective_length", 0.0)
            found = decays(self._grid, self._area, self._kernel(values, None), elsewhere, column)
            self._decays[key] = found[-len(at) :]
        levels = []
        for decay, points in zip(self._decays[key], at, strict=True):
            own, earlier = self._placed(points, start)
            level = height * decay.at(own) @ self._shares
            if loss := values.get("turbulent_loss"):
                instant, gradual = self._stepped
                linear = height * decay.at(gradual) @ self._shares
                level += held_back(self._steps, decay.at(instant), linear, loss, points.time - start)
            if self._times:
                left = values["earlier"] * decay.at(earlier) @ self._heights
                level += left[1:] - values["in_static"] * left[0]
            levels.append(level)
        return levels

    def _place(self, points: Points, start: float) -> tuple[Lags, Lags]:
        """The times since each part of this slug; and since each earlier slug, at time 0 first."""
        own = np.subtract.outer(points.time - start, self._delays)
        earlier = np.subtract.outer(np.append(0, points.time), self._times)
        return Lags(self._grid, own), Lags(self._grid, earlier)

    @cached_property
    def _stepped(self) -> tuple[Lags, Lags]:
        return Lags(self._grid, self._steps), Lags(self._grid, np.subtract.outer(self._steps, self._delays))


def drawn(
    fit: Fit, wells: Sequence[Points], levels: Sequence[Floats], window: tuple[float, float] | None
) -> tuple[Fit, tuple[Curve, ...]]:
    """The fit and its curves, moved by as much of the mean residual as doubt in the static level explains.

    The fit allows for that doubt without estimating it, which would leave its curve beside the readings.
    """
    residuals, curves = [], []
    for points, level, residual in zip(wells, levels, fit.residuals, strict=True):
        if most := STATIC_REACH * hypot(points.response.static_doubt, points.response.wander):
            shift = min(max(float(residual.mean()), -most), most)
            level, residual = level + shift, residual - shift
        residuals.append(residual)
        curves.append(Curve(points.response.well.name, points.time, points.observed, level, window))
    return fit._replace(residuals=residuals), tuple(curves)


def aquifer_unknowns(slug: Slug, kernel: Kernel) -> list[Unknown]:
    """Transmissivity and storativity, with first guesses from the curve's time lag."""
    guess = transmissivity_for(slug.lag, pi * radii(slug.well)[0] ** 2, kernel)
    logged = slug.own is not None and has_background(slug.own)
    return [Unknown("transmissivity", "m2/s", guess, *TRANSMISSIVITIES), storativity_unknown(logged=logged)]


def storativity_unknown(*, logged: bool) -> Unknown:
    """A drifting background can mimic any storage, so a logger's fit is loosely held to what ground has."""
    return Unknown(
        "storativity", "", TYPICAL_STORATIVITY, *STORATIVITIES, doubt=STORAGE_DOUBT if logged else None
    )


def transmissivity_for(lag: float, area: float, kernel: Kernel) -> float:
    """A first guess: the well's time lag is about C·G at p = 1/lag, and G goes nearly as 1/T."""
    rough = area / lag
    values = {"transmissivity": rough, "storativity": TYPICAL_STORATIVITY}
    return rough**2 * float(kernel(values, None)(np.array(1 / lag)))


def single_well(parameters: dict[str, Parameter], fit: Fit) -> dict[str, Parameter]:
    """Without an observation well, storage cannot be told from a skin, however narrow its interval."""
    s = parameters["storativity"]
    if s.status == "fixed" or any(points.response.distance for points in fit.points):
        return parameters
    return parameters | {
        "storativity": Parameter(s.value, s.unit, s.low, s.high, "poorly determined", s.start)
    }


def _height(slug: Slug) -> tuple[Unknown, dict[str, float]]:
    """H0 is fitted, unless the site file gives it and a table bears it out, as in published analyses."""
    stated = slug.stated
    limit = NOTEBOOK_AGREES if slug.displacement else VOLUME_AGREES
    if stated is None or not 1 / limit <= stated / slug.height <= limit:
        return Unknown("displacement", "m", slug.height, slug.height / 5, slug.height * 5), {}
    logged = slug.own is not None and has_background(slug.own)
    unknown = Unknown("displacement", "m", stated, stated / 5, stated * 5, doubt=STATED_DOUBT)
    return unknown, {} if logged else {"displacement": stated}


def _nuisances(slug: Slug) -> list[Unknown]:
    unknowns = []
    if slug.time_doubt:
        # The slug was still moving for some of its splash.
        doubt = max(slug.time_doubt, slug.splash / 4)
        unknowns.append(Unknown("start", "s", 0, -2 * doubt, 2 * doubt, doubt, doubt / 2, nuisance=True))
    if slug.earlier[0]:
        unknowns.append(Unknown("earlier", "", 1, 0.3, 3, doubt=EARLIER_DOUBT, nuisance=True))
        # Static may have been read before them, or just before this slug with their residual in it.
        unknowns.append(Unknown("in_static", "", 0.5, -0.5, 1.5, 1, 0.5, nuisance=True))
    return unknowns
