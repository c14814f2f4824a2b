"""A large-diameter well by discrete kernels (Mishra and Chachadi 1985)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from solvers.engine.schedule import Schedule
from solvers.fit.least_squares import CannotFit, Fit, Unknown, Values, fit_curves
from solvers.problem import Floats
from solvers.pumping.findings import result_of
from solvers.pumping.prepared import PumpingTest
from solvers.pumping.solution import aquifer_unknowns, first_guesses, superposed, timing_unknowns
from solvers.result import Check, Parameter, Result

STEPS = 40  # to each time; the paper asks for at least 10
LINE_SOURCE_LIMIT = 120.0  # of 4Tt/(S r_w²), above which Theis's kernel holds at the well's face
# A line source reaches the face late, which makes short steps unstable. So before this u, where its tangent
# passes through the origin, W(u) at the face rises along that tangent.
TANGENT_U = 0.4348
DURATION_LIMIT = 0.05  # by which the fitted duration of pumping may differ from the recorded one
REFILLED = 0.9


def kernel_responses(
    time: Floats,
    distances: Sequence[float],
    transmissivity: float,
    storativity: float,
    screen_radius: float,
    casing_radius: float,
    steps: int = STEPS,
) -> Floats:
    """Drawdown for a unit rate from time 0, a row a distance; a distance of 0 is the well itself.

    Each time is reached in `steps` equal steps, in each of which the aquifer gives a constant flow.
    """
    ends = np.arange(1, steps + 1)[:, None] * time / steps

    def kernels(distance: float, steepest: float = np.inf) -> Floats:
        u = distance**2 * storativity / (4 * transmissivity * ends)
        held = np.minimum(u, steepest)
        return np.diff(special.exp1(held) * held / u, axis=0, prepend=0) / (4 * np.pi * transmissivity)

    # The level in the well equals the aquifer's at its face: Σ Q_A δ = Σ (Q_P − Q_A) Δt / πr_c².
    area = np.pi * casing_radius**2
    face = kernels(screen_radius, TANGENT_U)
    coupled = face + ends[0] / area
    flow = np.zeros_like(ends)
    for n in range(steps):
        flow[n] = (ends[n] / area - np.einsum("ij,ij->j", flow[:n], coupled[n:0:-1])) / coupled[0]
    return np.array([np.sum(flow * (kernels(r) if r else face)[::-1], axis=0) for r in distances])


def mishra_chachadi(test: PumpingTest, base: Values | None = None) -> Result:
    casing, radius = test.problem.well.casing_radius, test.radius
    if not casing or not radius:
        raise CannotFit("it needs casing_radius", ("casing_radius",))
    clock, distances = test.clock, [points.response.distance for points in test.points]
    seen: dict[tuple[float, float], Floats] = {}

    def model(v: Values) -> list[Floats]:
        key = (v["transmissivity"], v["storativity"])
        if key not in seen:
            seen[key] = kernel_responses(clock.grid.time, distances, *key, radius, casing)
        return superposed(clock, seen[key], v)

    unknowns, fixed = [*aquifer_unknowns(test), *timing_unknowns(test, clock)], test.problem.fixed
    fit = fit_curves(model, test.points, unknowns, fixed, [base] if base else first_guesses(test))
    extra = _storage_parameters(test, fit, radius, casing)
    checks = [_line_source(test, fit, radius)]
    stop, last = test.schedule.stop, test.schedule.main[-1]
    if stop == test.schedule.time[last] and stop and sum(np.sum(p.time > stop) for p in test.points) >= 3:
        # The paper's test of a match: left free, the pump should stop when the notebook says that it did.
        reach = min(stop, test.span[1] - stop) / 2
        free = Unknown(f"shift {last}", "s", 0.0, -reach, reach, scale=reach / 10)
        others = [unknown for unknown in unknowns if unknown.name != free.name]
        timed = fit_curves(model, test.points, [*others, free], fixed, [fit.values])
        extra["pumping_duration"] = timed.derive(lambda v: stop + v[free.name], "s")
        checks.append(_duration(extra["pumping_duration"].value, stop))
    return result_of(test, "mishra_chachadi", "confined", fit, checks, extra)


def _storage_parameters(test: PumpingTest, fit: Fit, radius: float, casing: float) -> dict[str, Parameter]:
    """Where the pumped water came from, and how long the well takes to refill."""
    own = test.schedule.time >= 0
    stop = test.schedule.stop or test.span[1]
    schedule = Schedule(test.schedule.time[own], test.schedule.rate[own])
    if schedule.stop is None:
        schedule = Schedule(np.r_[schedule.time, stop], np.r_[schedule.rate, 0])
    after, grid = stop * np.r_[0, np.geomspace(1e-4, 1e3, 140)], np.geomspace(1e-5, 2e3, 100) * stop
    to_time = replace(test.clock.grid, time=grid).superposition(stop + after, schedule.time, schedule.steps)

    def level(v: Values) -> Floats:
        return (
            to_time @ kernel_responses(grid, [0.0], v["transmissivity"], v["storativity"], radius, casing)[0]
        )

    def from_storage(v: Values) -> float:
        return float(np.pi * casing**2 * level(v)[0] / schedule.volume(stop))

    def refill(v: Values) -> float:
        drawdown = level(v)
        return float(np.interp(REFILLED, np.maximum.accumulate(1 - drawdown / drawdown[0]), after))

    return {
        "storage_share": fit.derive(from_storage),
        "aquifer_share": fit.derive(lambda v: 1 - from_storage(v)),
        "refill_time": fit.derive(refill, "s"),
    }


def _line_source(test: PumpingTest, fit: Fit, radius: float) -> Check:
    time = test.schedule.stop or test.span[1]
    value = 4 * fit.values["transmissivity"] * time / (fit.values["storativity"] * radius**2)
    meaning = (
        f"4Tt/(S r_w²) is {value:.3g} at the end of pumping; the kernels hold above {LINE_SOURCE_LIMIT:.0f}."
    )
    return Check("line_source", value, LINE_SOURCE_LIMIT, value >= LINE_SOURCE_LIMIT, meaning)


def _duration(fitted: float, recorded: float) -> Check:
    error = abs(fitted / recorded - 1)
    meaning = (
        f"The curve implies {fitted / 60:,.1f} min of pumping, against {recorded / 60:,.1f} min recorded."
    )
    return Check("pumping_duration", error, DURATION_LIMIT, error <= DURATION_LIMIT, meaning)
