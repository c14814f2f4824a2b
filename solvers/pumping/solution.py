"""Fitting an aquifer and its well to a whole test: every well and every stage at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.engine.aquifers import AQUIFER_VALUES, Kernel, Layout, confined, step_responses
from solvers.engine.laplace import Nodes
from solvers.fit.least_squares import Fit, Model, Unknown, Values, fit_curves
from solvers.problem import Floats
from solvers.pumping.clock import Clock
from solvers.pumping.trial import Trial

Starts = Sequence[Values]

SCALED_TOGETHER = ("transmissivity", "storativity", "matrix_storativity", "specific_yield")
MANY_WELLS = 5  # so many pin the aquifer down, and leave no false minima to search past
LARGE_WELL = 0.5  # m of radius; a dug well has an open face, and so little skin


@dataclass(frozen=True)
class Solution:
    """An aquifer: its kernel, the unknowns that it adds to a confined one, and first guesses at them."""

    kernel: Kernel
    unknowns: Callable[[Trial], list[Unknown]] = lambda trial: []
    starts: Callable[[Trial, Values], Starts] | None = None  # from the values of a simpler fit
    real: bool = False  # whether the kernel needs real nodes
    storage: bool = True  # whether the wells store water
    loss: bool = True  # whether a test at several rates has well loss
    tries: int = 1  # how many of the starts are followed to their end


CONFINED = Solution(confined)


def fit_solution(trial: Trial, solution: Solution, base: Values | None = None) -> Fit:
    """Fit a solution, starting from `base`, the values of a simpler fit."""
    model, unknowns = model_of(trial, solution)
    guess = {unknown.name: unknown.guess for unknown in unknowns}
    if solution.starts is None:
        starts = [base] if base else first_guesses(trial)
    else:
        base = base or (fit_solution(trial, CONFINED).values if trial.pumped else trial.guess)
        starts = [_levelled(trial, model, guess | dict(start)) for start in solution.starts(trial, base)]
    tries = solution.tries if len(trial.points) < MANY_WELLS else 1
    return fit_curves(model, trial.points, unknowns, trial.problem.fixed, starts, tries)


def _levelled(trial: Trial, model: Model, start: dict[str, float]) -> Values:
    """A start with the same shape, brought to the height of the readings.

    Well storage aside, drawdown falls in proportion when transmissivity and the stores grow together, and
    skin adds to the pumped well's alone. So one linear fit sets both.
    """
    start |= {name: value for name, value in trial.problem.fixed.items() if name in start and value > 0}
    with np.errstate(all="ignore"):
        shapes = model(start)
    sizes = np.concatenate([np.full(len(p), p.largest or 1.0) for p in trial.points])
    columns = np.zeros((len(sizes), 2))
    columns[:, 0] = np.concatenate(shapes)
    if trial.pumped and trial.storage_time(start["transmissivity"]) < np.median(trial.pumped.lag):
        columns[: len(trial.pumped), 1] = trial.schedule.rate_at(trial.pumped.time) / (2 * np.pi)
    if not np.isfinite(columns).all():
        return start
    observed = np.concatenate([p.observed for p in trial.points])
    gain, resistance = np.linalg.lstsq(columns / sizes[:, None], observed / sizes)[0].tolist()
    if not 1e-2 < gain < 1e2:
        return start
    start |= {name: start[name] / gain for name in SCALED_TOGETHER if name in start}
    return start | {"skin": start.get("skin", 0.0) + resistance * start["transmissivity"]}


def model_of(trial: Trial, solution: Solution) -> tuple[Model, list[Unknown]]:
    """The drawdown at the trial's points as a function of named values, and the unknowns among those."""
    layout, problem = trial.layout, trial.problem
    clock = trial.real_clock if solution.real or layout.partial else trial.clock  # series are quicker so
    unknowns = {u.name: u for u in [*aquifer_unknowns(trial), *_well_unknowns(trial, solution)]}
    unknowns |= {u.name: u for u in [*solution.unknowns(trial), *timing_unknowns(trial, clock)]}
    known = {"storage_radius": problem.well.casing_radius or 0.0}
    if not solution.storage:
        known = {"observer_storage": 0.0}
        layout = layout if trial.pumped else replace(layout, radius=0.0)
    if problem.aquifer.anisotropy and problem.aquifer.thickness and "anisotropy" not in problem.fixed:
        known["anisotropy"] = problem.aquifer.anisotropy
        unknowns.pop("anisotropy", None)
    kernel = _remembering(solution.kernel)

    def model(values: Values) -> list[Floats]:
        v = {**known, **values}
        drawdown = superposed(clock, clock.grid.invert(step_responses(kernel, clock.grid.p, v, layout)), v)
        return _with_loss(drawdown, kernel, clock, v, layout) if "well_loss" in v else drawdown

    return model, list(unknowns.values())


def _with_loss(
    laminar: list[Floats], kernel: Kernel, clock: Clock, v: Values, layout: Layout
) -> list[Floats]:
    """Add the well loss C·Q², which in the screen must wait for the casing's storage to drain.

    Across each change of rate it acts as a skin, the chord of C·Q². The `intake_share` that is lost at the
    pump's intake shows at once.
    """
    schedule, loss, time = clock.schedule, v["well_loss"], clock.points[0].time
    main = list(schedule.main)
    chords = np.r_[0, schedule.loss_steps[main] / schedule.steps[main]]
    responses = clock.grid.invert(step_responses(kernel, clock.grid.p, v, layout, loss * chords[:, None]))
    delayed = clock.by_stage(responses[:, 1:] - responses[:, :1], v)
    share = 1 - v["intake_share"]
    rate, in_stages = (
        schedule.rate_at(time),
        (time[:, None] > schedule.time[main]) @ schedule.loss_steps[main],
    )
    drawdown = [s + share * more for s, more in zip(laminar, delayed, strict=True)]
    drawdown[0] += loss * (rate * np.abs(rate) - share * in_stages)
    return drawdown


def _remembering(kernel: Kernel) -> Kernel:
    """Most of a Jacobian's columns move the well or the clock, and leave the aquifer's kernel as it was."""
    seen: dict[tuple[float | None, ...], list[Nodes]] = {}

    def remembered(p: Nodes, v: Values, layout: Layout) -> list[Nodes]:
        key = (layout.radius, len(layout.spots), *map(v.get, AQUIFER_VALUES))
        if key not in seen:
            seen[key] = kernel(p, v, layout)
        return seen[key]

    return remembered


def superposed(clock: Clock, responses: Floats, v: Values) -> list[Floats]:
    """Drawdown from the static level, which may itself hold some of what earlier tests left behind."""
    drawdown = clock.apply(responses, v)
    if "carried" not in v:
        return drawdown
    return [s - v["carried"] * left for s, left in zip(drawdown, responses @ clock.at_start, strict=True)]


def aquifer_unknowns(trial: Trial) -> list[Unknown]:
    guess = trial.guess
    transmissivity = Unknown("transmissivity", "m2/s", guess["transmissivity"], 1e-10, 10.0)
    if trial.observers:
        return [transmissivity, Unknown("storativity", "", guess["storativity"], 1e-9, 1.0)]
    # One well cannot tell storativity from skin, so it leans on what is usual.
    usual = 1e-3 if trial.layout.radius >= LARGE_WELL else 2e-4
    return [transmissivity, Unknown("storativity", "", usual, 1e-9, 1.0, doubt=3.0)]


def timing_unknowns(trial: Trial, clock: Clock) -> list[Unknown]:
    carried = Unknown("carried", "", 0.0, -2.0, 2.0, scale=1.0, doubt=0.5, nuisance=True)
    return [*([carried] if trial.schedule.has_earlier else []), *clock.unknowns]


def skin_unknown(trial: Trial) -> Unknown:
    radius = trial.layout.radius
    # A negative skin widens the well, which must stop short of the nearest observation well.
    room = min((p.response.distance for p in trial.observers), default=np.inf) / (2 * radius)
    doubt = 30.0 if trial.observers else 0.5 if radius >= LARGE_WELL else 5.0
    return Unknown("skin", "", 0.0, -float(np.clip(np.log(room), 0.1, 5)), 1000.0, scale=1.0, doubt=doubt)


def _well_unknowns(trial: Trial, solution: Solution) -> list[Unknown]:
    layout, casing = trial.layout, trial.problem.well.casing_radius
    unknowns = [skin_unknown(trial)] if trial.pumped else []
    if layout.partial:
        unknowns.append(Unknown("anisotropy", "", 0.3, 1e-4, 10.0, doubt=1.5))
    if not solution.storage:
        return unknowns
    if trial.pumped or trial.storage_time(trial.guess["transmissivity"]) > trial.span[0]:
        # The riser takes up part of the casing, and a gravel pack drains into it.
        guess, doubt = (casing, 0.15) if casing else (layout.radius, 1.5)
        unknowns.append(Unknown("storage_radius", "m", guess, guess / 300, guess * 30, doubt=doubt))
    if trial.logged and any(p.response.well.casing_radius for p in trial.observers):
        # A clogged piezometer lags more than its casing explains, and one with a packer less.
        unknowns.append(Unknown("observer_storage", "", 1.0, 0.0, 30.0, scale=1.0, doubt=2.0, nuisance=True))
    if solution.loss and trial.pumped and trial.stepped:
        size = trial.pumped.largest / trial.schedule.peak**2
        unknowns.append(Unknown("well_loss", "s2/m5", 0.1 * size, 0.0, 2 * size, scale=0.1 * size))
        unknowns.append(Unknown("intake_share", "", 0.5, 0.0, 1.0, scale=1.0, doubt=1.0, nuisance=True))
    return unknowns


def first_guesses(trial: Trial) -> Starts:
    guess = trial.guess
    if trial.pumped is None:
        return [guess]
    if trial.observers:
        return [{**guess, "skin": skin} for skin in (0.0, 3.0, 10.0, 30.0)]
    # Well storage makes Theis's transmissivity too high or too low, and skin makes it too low.
    pairs = ((0.03, 0), (0.1, 0), (0.3, 0), (1, 0), (2, 7), (5, 30))
    return [{"transmissivity": guess["transmissivity"] * factor, "skin": skin} for factor, skin in pairs]


def refit(trial: Trial, solution: Solution, fit: Fit, names: Sequence[str]) -> Fit:
    """The same solution on other points, with only `names` free to move from an earlier fit."""
    held = {name: value for name, value in fit.values.items() if name not in names}
    other = replace(trial, problem=replace(trial.problem, fixed={**held, **trial.problem.fixed}))
    model, unknowns = model_of(other, solution)
    return fit_curves(
        lambda v: model({**held, **v}), other.points, unknowns, other.problem.fixed, [fit.values]
    )
