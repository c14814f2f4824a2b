"""Instantaneous line sources, which a well comes to resemble long after a slug or a bailer cycle.

Ferris and Knowles use one for a slug, and Skibitzke a sum of them for bailing.
"""

from collections.abc import Sequence
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from solvers.fit.checks import fit_checks, plausible
from solvers.fit.errors import scatter
from solvers.fit.least_squares import CannotFit, Unknown, Values, fit_curves
from solvers.fit.points import Points
from solvers.problem import Floats, Problem
from solvers.result import Check, Curve, Parameter, Result
from solvers.slug.curves.whole_curve import STORATIVITIES, TRANSMISSIVITIES
from solvers.slug.record.screen import held_in_both_forms, in_both_forms, screen_of, with_doubt
from solvers.slug.record.shape import fallen_to

LATE = 100.0  # Tt/r_c², beyond which a well is within 9% of a line source (Cooper et al. 1967)
LINE_DOUBT = 0.09  # which the interval takes in
FAR_TOO_EARLY = 20.0  # Tt/r_c², before which it may be out by more than half
LEAST_LATE = 4  # readings


def line_sources(
    time: ArrayLike, starts: ArrayLike, volumes: ArrayLike, transmissivity: float, spread: float = 0.0
) -> Floats:
    """Σ V exp(−spread / 4Tt) / 4πTt over the sources that have begun, where `spread` is r²S."""
    times = np.asarray(time, dtype=float)
    total = np.where(np.isnan(times), np.nan, 0.0)
    for start, volume in np.broadcast(starts, volumes):
        after = times > start
        reach = 4 * transmissivity * (times[after] - start)
        total[after] += volume * np.exp(-spread / reach) / (pi * reach)
    return total


def fit_line_sources(
    problem: Problem, name: str, wells: Sequence[Points], starts: Floats, volumes: Floats
) -> Result:
    """Fit the late readings after the last source. Observation wells among `wells` give storativity too."""
    last = float(starts.max())
    wells = [after for points in wells if len(after := points.where(points.time > last))]
    if not wells:
        raise CannotFit("there are no readings in the recovery")
    late = [_late(problem, points, starts, volumes) for points in wells]
    wells, late = [w for w, p in zip(wells, late, strict=True) if len(p)], [p for p in late if len(p)]
    if not late:
        raise CannotFit("no late reading stands clear of static")
    span = screen_of(problem.well, problem.aquifer).length or None
    guess = _transmissivity(late[0], starts, volumes)

    def levels(values: Values, at: Sequence[Points]) -> list[Floats]:
        t, s = values["transmissivity"], values.get("storativity", 0.0)
        return [line_sources(p.time, starts, volumes, t, p.response.distance**2 * s) for p in at]

    fixed = held_in_both_forms(problem.fixed, span)
    if sum(map(len, late)) == 1 and not late[0].response.distance:
        # Skibitzke's own use: one residual drawdown gives T, with nothing left over to test it.
        values, rmse = {"transmissivity": fixed.get("transmissivity", guess)}, None
        held = "transmissivity" in fixed
        found = Parameter(values["transmissivity"], "m2/s", status="fixed" if held else "fitted")
        parameters = in_both_forms({"transmissivity": found}, span)
        alone = Check("readings", 1, LEAST_LATE, False, "A single reading gives a value, but no test of it.")
        checks: tuple[Check, ...] = (alone, plausible(parameters))
    else:
        unknowns = [Unknown("transmissivity", "m2/s", guess, *TRANSMISSIVITIES)]
        if any(points.response.distance for points in late):
            unknowns.append(Unknown("storativity", "", 1e-4, *STORATIVITIES))
        fit = fit_curves(
            lambda v: levels(v, late), late, unknowns, fixed, [{"storativity": 1e-6}], equal_weights=True
        )
        values, rmse, parameters = fit.values, fit.rmse, in_both_forms(fit.parameters, span)
        parameters = with_doubt(parameters, LINE_DOUBT)
        checks = fit_checks(fit, parameters)
    curves = tuple(
        Curve(w.response.well.name, w.time, w.observed, level, (float(p.time[0]), float(p.time[-1])))
        for w, p, level in zip(wells, late, levels(values, wells), strict=True)
    )
    since = min(float(points.time[0]) for points in late) - last
    lateness = _lateness(problem, values["transmissivity"] * since)
    return Result(name, "confined", parameters, rmse, (lateness, *checks), curves)


def _transmissivity(points: Points, starts: Floats, volumes: Floats) -> float:
    """From the least-squares line of level against Σ V/t through the origin."""
    unit = line_sources(points.time, starts, volumes, 1.0)
    if (slope := float(unit @ points.observed)) <= 0:
        raise CannotFit("the late readings lie on the wrong side of static")
    return float(unit @ unit) / slope


def _late(problem: Problem, points: Points, starts: Floats, volumes: Floats) -> Points:
    """The readings past the limit of validity or, if they are too few, the last clear of the noise."""
    if problem.window:
        return points.within(problem.window)
    response, peak = points.response, int(np.argmax(points.observed))
    noise = response.noise or scatter(points.observed[len(points) // 2 :])
    floor = 3 * np.hypot(noise / np.sqrt(points.count), np.hypot(response.static_doubt, response.wander))
    clear = points.where(slice(0, peak + fallen_to((points.observed - floor)[peak:], 0)))
    if len(clear) <= LEAST_LATE or problem.well.casing_radius is None:
        return clear.where(slice(len(clear) // 2 if len(clear) > 2 * LEAST_LATE else 0, None))
    latest = clear.where(slice(-LEAST_LATE, None))
    from_time = LATE * problem.well.casing_radius**2 / _transmissivity(latest, starts, volumes)
    valid = clear.where(clear.time - starts.max() >= 1.05 * from_time)
    return valid if len(valid) >= LEAST_LATE else clear.where(slice(-max(LEAST_LATE, len(clear) // 8), None))


def _lateness(problem: Problem, reach: float) -> Check:
    if problem.well.casing_radius is None:
        meaning = "Whether the readings are late enough for a line source is not known: add casing_radius."
        return Check("late_time", None, LATE, False, meaning)
    beta = reach / problem.well.casing_radius**2
    meaning = (
        f"The readings used begin at Tt/r_c² = {beta:.3g}; a well acts as a line only beyond {LATE:.0f}."
    )
    return Check(
        "late_time", beta, LATE, beta >= LATE, meaning, "reject" if beta < FAR_TOO_EARLY else "review"
    )
