"""Which pumping models are fitted: the simple ones, their look-alikes, and rich ones if something is left."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pipeline.dispatch.choice import CONFINED_MODELS, choose, explained, lead
from solvers.fit.least_squares import CannotFit, Values
from solvers.method import attempt
from solvers.methods import METHODS
from solvers.pumping.evidence.regimes import derivatives
from solvers.pumping.prepared import PumpingTest
from solvers.pumping.table import OWN_FITS
from solvers.pumping.type_curves import MODELS, WORTH_A_PARAMETER, Fitted, fit_model
from solvers.result import Result

DUG_WELL = 0.25  # m of casing radius
LONG_STORAGE = 0.25  # of the time of pumping; a narrower well with storage this long acts as a dug one
CLOSE_FIT = 0.01  # of the largest drawdown
LATE_DEPARTURE = 0.15  # of the radial slope; a boundary that changes the last slopes by less is not yet felt
EXPLAINED = "a simpler model already explains the readings to within their noise and background"
# The boundaries to try next, where the last readings run steeper than the model and where they run flatter.
FURTHER = {
    "": (("no_flow",), ("constant_head",)),
    "no_flow": (("parallel_no_flow", "corner_no_flow", "closed"), ("parallel_mixed", "corner_mixed")),
    "constant_head": (("parallel_mixed", "corner_mixed"), ("parallel_constant_head", "corner_constant_head")),
    "parallel_no_flow": (("closed",), ("corner_no_flow",)),
    "corner_no_flow": (("closed",), ()),
}
# The model under which a confined aquifer with two boundaries is reported.
BOUNDED_MODELS = {
    "no_flow": "no_flow_boundary",
    "constant_head": "constant_head_boundary",
    "parallel_no_flow": "channel",
    "parallel_mixed": "channel",
    "parallel_constant_head": "channel",
    "closed": "no_flow_boundary",
    "corner_no_flow": "no_flow_boundary",
    "corner_mixed": "no_flow_boundary",
    "corner_constant_head": "constant_head_boundary",
}


@dataclass
class Candidates:
    """A row for each method, and every curve that was fitted: a model may be tried with other boundaries."""

    test: PumpingTest
    rows: dict[str, Result] = field(default_factory=dict)
    curves: list[Fitted] = field(default_factory=list)

    def fit(self, name: str, base: Values | None = None, *, unless: str = "") -> Fitted | None:
        """Fit a method for its own row, unless there is a reason not to and no reviewer asked for it."""
        if unless and name != self.test.problem.model:
            self.rows[name] = METHODS[name].unfitted(unless)
            return None
        if name in MODELS:
            found: Fitted | Result | CannotFit = attempt(partial(fit_model, self.test, name, base))
        else:
            found = attempt(partial(OWN_FITS[name], self.test))
        if not isinstance(found, Fitted):
            self.rows[name] = (
                found if isinstance(found, Result) else METHODS[name].unfitted(str(found), found.needs)
            )
            return None
        self.rows[name] = found.result
        self.curves.append(found)
        return found

    def bounded(self, simpler: Fitted, boundaries: str, name: str = "") -> Fitted | CannotFit:
        """The aquifer of a fit within other boundaries."""
        confined = simpler.model in (*CONFINED_MODELS, *BOUNDED_MODELS.values())
        name = name or (BOUNDED_MODELS.get(boundaries, simpler.model) if confined else simpler.model)
        found = self.named(name, boundaries) or attempt(
            partial(fit_model, self.test, name, simpler.fit.values, boundaries)
        )
        if isinstance(found, Fitted) and found not in self.curves:
            self.curves.append(found)
        return found

    def named(self, name: str, boundaries: str | None = None) -> Fitted | None:
        wanted = (name, MODELS[name].boundaries if boundaries is None else boundaries)
        return next(
            (found for found in self.curves if (found.model, found.result.boundaries) == wanted), None
        )

    @property
    def confined(self) -> Fitted | None:
        """The fullest confined fit so far, from which the other searches begin."""
        return next(filter(None, map(self.named, CONFINED_MODELS)), None)

    @property
    def explaining(self) -> set[str]:
        return {found.model for found in self.curves if found.test is self.test and explained(found)}


def fit_candidates(test: PumpingTest) -> Candidates:
    fits, base = Candidates(test), None
    for name in CONFINED_MODELS:
        fits.fit(name, base)
        base = fits.confined.fit.values if fits.confined else None
    fits.fit("cooper_jacob")
    fits.fit("theis_recovery")
    fits.fit("mishra_chachadi", unless=_narrow(test, base))
    # The water table's own model has the first word, and the rest are fitted only if it leaves something.
    water_table = fits.fit("neuman", base) if test.problem.aquifer.type == "unconfined" else None
    if water_table and _settles(water_table):
        unless = "the aquifer is declared unconfined, and the water-table model leaves little to explain"
        for name in (name for name in MODELS if name not in fits.rows):
            fits.fit(name, base, unless=unless)
        return fits
    for name in ("hantush_jacob", "no_flow_boundary", "constant_head_boundary"):
        fits.fit(name, base)
    _fit_look_alikes(fits, base)
    _fit_flexible(fits, base)
    if fits.curves and not fits.explaining:
        _add_boundaries(fits)
    _fit_zone(fits, base)
    return fits


def _fit_look_alikes(fits: Candidates, base: Values | None) -> None:
    """Plain leakage fits closely, at the wrong T, where the aquitard stores water or a barrier is near."""
    leaky, barrier = fits.named("hantush_jacob"), fits.named("no_flow_boundary")
    declared = fits.test.problem.aquifer.type
    if leaky and (declared == "leaky" or _shows(fits, leaky)):
        fits.fit("hantush_storage", leaky.fit.values)
        fits.bounded(leaky, "no_flow")
    else:
        fits.fit("hantush_storage", base, unless="the readings show no leakage")
    if barrier and _shows(fits, barrier):
        fits.fit("channel", barrier.fit.values)
    else:
        fits.fit("channel", base, unless="the readings show no barrier")


def _shows(fits: Candidates, found: Fitted) -> bool:
    """Whether a model improves on confined flow, and no other explains what it cannot."""
    confined, explaining = fits.confined, fits.explaining
    better = (
        confined is None or confined.test is not found.test or lead(found, confined) > WORTH_A_PARAMETER / 2
    )
    return better and (not explaining or found.model in explaining)


def _fit_flexible(fits: Candidates, base: Values | None) -> None:
    declared, explaining = fits.test.problem.aquifer.type, fits.explaining
    unless = EXPLAINED * bool(explaining)
    # The late rise of delayed yield, from a water table or a matrix, passes for a barrier.
    barrier_alone = (
        declared == "unknown" and bool(explaining) and explaining <= {"no_flow_boundary", "channel"}
    )
    if declared == "unconfined":
        unless = "the aquifer is declared unconfined, and draining at the water table gives the same shape"
    else:
        fits.fit("neuman", base, unless="" if barrier_alone else unless)
    wanted = declared == "fractured" or (barrier_alone and len(fits.test.points) == 1)
    fits.fit("double_porosity", base, unless="" if wanted else unless)
    fits.fit(
        "general_radial_flow", base, unless="" if declared == "fractured" else EXPLAINED * bool(explaining)
    )


def _fit_zone(fits: Candidates, base: Values | None) -> None:
    """A change of ground some way out passes for a boundary, or for flow that is not radial."""
    best = choose(fits.test, fits.curves).chosen if fits.curves else None
    mimicked = best is not None and (best.result.boundaries or best.model == "general_radial_flow")
    fits.fit("radial_composite", base, unless="" if mimicked or not fits.explaining else EXPLAINED)


def _add_boundaries(fits: Candidates) -> None:
    """Give the best aquifer so far one more boundary, if its last readings ask for one."""
    best = choose(fits.test, fits.curves).chosen
    departure = _late_departure(best)
    if abs(departure) > LATE_DEPARTURE and best.model != "general_radial_flow":
        for boundaries in FURTHER.get(best.result.boundaries, ((), ()))[departure < 0]:
            fits.bounded(best, boundaries)


def _late_departure(found: Fitted) -> float:
    """How much steeper than the model the last readings of the first stage run, against the radial slope."""
    lasts = [well.last for well in derivatives(found.test.problem, found.result.curves)]
    steeper = [measured - modelled for measured, modelled in lasts]
    return float(np.median(steeper) / found.radial_slope) if steeper else 0.0


def _settles(found: Fitted) -> bool:
    """A table of readings has no known background, so there a close fit has to do."""
    fit, largest = found.fit, max(float(points.observed.max()) for points in found.fit.points)
    close = not found.test.logged and fit.rmse < CLOSE_FIT * largest
    return (explained(found) or close) and "specific_yield" not in fit.at_bounds


def _narrow(test: PumpingTest, base: Values | None) -> str:
    casing = test.problem.well.casing_radius
    if not casing or casing >= DUG_WELL or base is None:
        return ""
    if test.storage_time(base["transmissivity"]) > LONG_STORAGE * (test.schedule.stop or test.span[1]):
        return ""
    return "it is for large-diameter wells, and this one's storage is soon spent"
