"""The straight-line methods: drawdown against log time, against log t/t′, and against distance."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from solvers.engine.kernels import WHOLE
from solvers.engine.schedule import Schedule
from solvers.fit.least_squares import CannotFit, Fit, Unknown, Values, fit_curves
from solvers.fit.points import Points
from solvers.problem import Floats
from solvers.pumping.findings import result_of
from solvers.pumping.prepared import PumpingTest
from solvers.result import Check, Curve, Parameter, Result

U_LIMIT = 0.01  # below it the well function is a straight line to within 0.25%
U_REJECT = 0.2
LEAST_POINTS = 5
LEAST_SPAN = 3.0  # the factor in time that a line must span to fix a slope
DISTANCE_LIMIT = 1.3  # the factor by which distance-drawdown may differ from time-drawdown


def cooper_jacob(test: PumpingTest) -> Result:
    """The line of the first stage of pumping, in the nearest observation well that has one."""
    stages = [points.where(points.time <= _stage_end(test)) for points in _by_preference(test)]
    points, schedule = _longest_line(test, stages, "while pumping at the first rate"), test.schedule
    distance = points.response.distance or test.layout.radius

    def line(time: Floats, v: Values) -> Floats:
        start = np.log(2.25 * v["transmissivity"] / (distance**2 * v["storativity"]))
        return (_log_time(schedule, time) + start * schedule.rate_at(time)) / (
            4 * np.pi * v["transmissivity"]
        )

    # In the pumped well the intercept holds the skin too, and so may be anything.
    least, most = (1e-12, 10.0) if points.response.distance else (1e-200, 1e10)
    guess, alone = test.guess["storativity"], not points.response.distance
    intercept = Unknown("storativity", "", guess, least, most, nuisance=alone)
    return _fit_line(test, "cooper_jacob", points, line, intercept)


def theis_recovery(test: PumpingTest) -> Result:
    """Residual drawdown against t/t′, generalised to any history of rates."""
    schedule, stop = test.schedule, test.schedule.stop
    if stop is None:
        raise CannotFit("the pump did not stop within the record")
    points = _longest_line(test, [p.where(p.time > stop) for p in _by_preference(test)], "in the recovery")

    def line(time: Floats, v: Values) -> Floats:
        return _log_time(schedule, time) / (4 * np.pi * v["transmissivity"]) + v["residual_offset"]

    size = points.largest or 1.0
    offset = Unknown("residual_offset", "m", 0.0, -100 * size, 100 * size, scale=size)
    return _fit_line(test, "theis_recovery", points, line, offset)


def fit_distance_drawdown(
    distance: Floats, drawdown: Floats, time: float, rate: float
) -> tuple[float, float]:
    """Transmissivity and storativity from Theis's curve through drawdowns read at one time."""

    # Scan u at the nearest well, then ever more finely about the best.
    u = np.geomspace(1e-12, 30, 61)
    for finer in range(6):
        shapes = rate / (4 * np.pi) * special.exp1(np.outer(u, (distance / distance.min()) ** 2))
        gains = shapes @ drawdown / np.sum(shapes**2, axis=1)
        best = int(np.argmin(np.sum((drawdown - gains[:, None] * shapes) ** 2, axis=1)))
        if gains[best] <= 0 or not (finer or 0 < best < len(u) - 1):
            raise CannotFit("drawdown does not fall off with distance as it would around a well")
        found, u = u[best], np.geomspace(u[max(best - 1, 0)], u[min(best + 1, len(u) - 1)], len(u))
    transmissivity = float(1 / gains[best])
    return transmissivity, float(4 * transmissivity * time * found / distance.min() ** 2)


def distance_drawdown_of(test: PumpingTest, fit: Fit) -> tuple[Mapping[str, Parameter], list[Check]]:
    """Distance-drawdown at the last time of the first stage that every observation well saw."""
    wells = [p for p in (p.where(p.time <= _stage_end(test)) for p in test.observers) if len(p)]
    distance = np.array([points.response.distance for points in wells])
    if len(wells) < 2 or distance.max() < 1.5 * distance.min() or test.layout.screen != WHOLE:
        return {}, []
    time = min(float(points.time[-1]) for points in wells)
    if any(points.time[0] > time for points in wells):
        return {}, []
    drawdown = np.array([np.interp(np.log(time), np.log(p.time), p.observed) for p in wells])
    try:
        value, _ = fit_distance_drawdown(distance, drawdown, time, test.schedule.volume(time) / time)
    except CannotFit as error:
        return {}, [Check("distance_drawdown", None, DISTANCE_LIMIT, False, f"Here {error}.", "note")]
    ratio = value / fit.values["transmissivity"]
    factor = max(ratio, 1 / ratio)
    meaning = (
        f"Drawdown against distance gives {ratio:.2f} times the transmissivity of drawdown against time."
    )
    return (
        {"distance_drawdown_transmissivity": Parameter(value, "m2/s", status="derived")},
        [Check("distance_drawdown", factor, DISTANCE_LIMIT, factor <= DISTANCE_LIMIT, meaning, "note")],
    )


def _stage_end(test: PumpingTest) -> float:
    main = test.schedule.main
    return float(test.schedule.time[main[1]]) if len(main) > 1 else np.inf


def _by_preference(test: PumpingTest) -> list[Points]:
    """Observation wells first, the nearest first: they give storativity, and have no skin."""
    return sorted(test.points, key=lambda points: points.response.distance or np.inf)


def _log_time(schedule: Schedule, time: Floats) -> Floats:
    """Σ ΔQ · ln(time since each change), which is Q ln t for one rate and Q ln(t/t′) after it stops."""
    lag = time[:, None] - schedule.time
    return np.log(np.where(lag > 0, lag, 1)) @ schedule.steps


def _u_time(points: Points, v: Values) -> float:
    """u × time."""
    return points.response.distance**2 * v["storativity"] / (4 * v["transmissivity"])


def _straight_from(test: PumpingTest, points: Points, v: Values) -> float:
    return max(_u_time(points, v) / U_LIMIT, test.storage_time(v["transmissivity"]))


def _longest_line(test: PumpingTest, wells: list[Points], when: str) -> Points:
    """The first well with a long enough line, or else the one that comes nearest to having one."""
    wells = [points for points in wells if len(points) >= 3]
    if not wells:
        raise CannotFit(f"there are too few readings {when}")
    spans = [
        points.lag[-1] / max(_straight_from(test, points, test.guess), points.lag[0]) for points in wells
    ]
    return wells[int(np.argmax(np.minimum(spans, LEAST_SPAN)))]


def _fit_line(
    test: PumpingTest,
    model: str,
    points: Points,
    line: Callable[[Floats, Values], Floats],
    intercept: Unknown,
) -> Result:
    """Fit the line, move its window to where the fit says that it holds, and repeat until it stays put."""
    slope = Unknown("transmissivity", "m2/s", test.guess["transmissivity"], 1e-10, 10.0)

    def fit_from(first: int, start: Values) -> Fit:
        # A line is drawn with equal weights, whatever the background.
        window = points.where(slice(first, None))
        model = lambda v: [line(window.time, v)]  # noqa: E731
        return fit_curves(
            model, [window], [slope, intercept], test.problem.fixed, [start], equal_weights=True
        )

    def first_point(v: Values) -> int:
        if test.problem.window:
            return 0
        straight = int(np.searchsorted(points.lag, _straight_from(test, points, v)))
        # Too short a line has no slope to speak of; the checks then say how far it breaks the limits.
        spanned = int(np.searchsorted(points.lag, points.lag[-1] / LEAST_SPAN, "right")) - 1
        return max(min(straight, spanned, len(points) - LEAST_POINTS), 0)

    v: Values = test.guess
    tried = [first_point(v)]
    while True:
        fit = fit_from(tried[-1], v)
        v = {**test.guess, **fit.values}
        first = first_point(v)
        if first in tried and first <= tried[-1]:  # of two windows that give each other, the later holds
            break
        tried.append(first)
    window = fit.points[0]
    result = result_of(test, model, "confined", fit, _limits(test, window, v))
    curve = Curve(
        points.response.well.name,
        points.time,
        points.observed,
        line(points.time, v),
        (float(window.time[0]), float(window.time[-1])),
    )
    return replace(result, curves=(curve,))


def _limits(test: PumpingTest, window: Points, v: Values) -> list[Check]:
    first = float(window.lag[0])
    u, storage = _u_time(window, v) / first, test.storage_time(v["transmissivity"])
    checks = []
    if window.response.distance:
        meaning = f"u is {u:.2g} at the line's first point; the line holds below {U_LIMIT}."
        checks.append(
            Check("small_u", u, U_LIMIT, u <= U_LIMIT, meaning, "reject" if u > U_REJECT else "review")
        )
    if storage:
        passed, throughout = first >= storage, window.lag[-1] < storage
        meaning = f"The line begins {'after' if passed else 'before'} well storage ends, at 25 r_c²/T."
        checks.append(
            Check("well_storage", first, storage, passed, meaning, "reject" if throughout else "review")
        )
    return checks
