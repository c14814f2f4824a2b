"""A slug test made ready for any method: binned, rid of its splash, and with its first height known."""

from dataclasses import dataclass, field
from math import e, inf
from typing import Any

import numpy as np

from solvers.fit.errors import Likelihood, errors_of, has_background, scatter
from solvers.fit.least_squares import CannotFit
from solvers.fit.points import WHOLE_RECORD, Points, reduce
from solvers.problem import Floats, Problem, Response
from solvers.result import Result
from solvers.slug.record.screen import Screen, casing_area, screen_of
from solvers.slug.record.shape import (
    CLEAR,
    Swing,
    fallen_to,
    find_swing,
    insertion_time,
    knocks,
    smooth_start,
    splash_length,
)

LOGGER_ROUGHNESS = 0.002  # of the height; a logger's readings are splash until they are this smooth
TABLE_ROUGHNESS = 0.02  # a table has been edited already, and is fitted whole unless it is plainly rough
USUAL_SPLASH = 5.0  # s
SPARED = 0.2  # of the time lag, the most that is left out only as a precaution
POINTS_A_PERIOD = 24  # a mean over this share of a period is within 0.3% of the middle value
MOST_PERIODS = 10  # later swings add cost and nothing else
LATE_START = 0.6  # of the height; a record that begins lower does not show where it started


@dataclass(frozen=True, kw_only=True)
class Slug(Problem):
    """A problem, and what its curve shows."""

    screen: Screen
    own: Points | None  # the stressed well's settled readings, if it has a logger
    observers: tuple[Points, ...]  # the other wells that clearly answered
    height: float  # H0, from the settled curve carried back to the middle of the insertion
    expected: float | None  # H0, as the slug's volume over the casing's area
    lag: float  # the time to fall to 37% of the height
    splash: float = 0.0  # when the splash ended; 0 if there was none
    insertion: float = 0.0  # how long the slug took to go in, or the water to be poured
    swing: Swing | None = None
    began_late: bool = False  # the readings begin too late to show H0
    guess: dict[str, float] = field(default_factory=dict)  # another fit's values, to search from

    @property
    def stated(self) -> float | None:
        """H0 as the site file has it."""
        return self.displacement or self.expected

    @property
    def anisotropy(self) -> float:
        return self.fixed.get("anisotropy", self.aquifer.anisotropy or 1.0)

    @property
    def noise(self) -> float:
        return errors_of(self.readings()).noise

    def deviance(self, result: Result) -> float:
        """−2 ln(likelihood) of a whole curve in the slugged well; infinite if it was not fitted."""
        if not result.curves:
            return inf
        own, curve = self.readings(), result.curves[0]
        fitted = own.within(self.window) if self.window else own
        residual = fitted.observed - np.interp(fitted.time, curve.time, curve.modelled)
        return Likelihood([errors_of(fitted)], [residual]).deviance

    def readings(self) -> Points:
        if self.own is None:
            raise CannotFit("it needs readings from the slugged well itself")
        return self.own

    @property
    def earlier(self) -> tuple[list[float], list[float]]:
        """The times and heights of earlier slugs that had not recovered."""
        area = casing_area(self.well) or np.inf
        before = [impulse for impulse in self.impulses if impulse.time < 0]
        heights = [impulse.displacement or (impulse.volume or 0) / area for impulse in before]
        return [impulse.time for impulse in before], heights


def settle(problem: Problem) -> Slug:
    """Read a slug's curve. Settling once and passing the result to each method saves them the work."""
    if isinstance(problem, Slug):
        return problem
    if bad := next(
        (name for name in ("anisotropy", "displacement") if problem.fixed.get(name, 1) <= 0), None
    ):
        raise CannotFit(f"{bad} cannot be fixed at {problem.fixed[bad]:g}; it must be positive")
    given = dict(vars(problem))
    volume, area = volume_of(problem), casing_area(problem.well)
    expected = volume / area if volume and area else None
    stated = problem.displacement or expected
    observers = tuple(filter(answers, (reduce(r) for r in problem.responses if r.distance and len(r.time))))
    screen = screen_of(problem.well, problem.aquifer)
    given |= {"screen": screen, "observers": observers, "expected": expected}
    response = next((r for r in problem.responses if r.distance == 0 and len(r.time)), None)
    if response is None:
        if not observers:
            raise CannotFit("no well has readings that answer the slug")
        if stated is None:
            raise CannotFit("with no logger in the slugged well it needs slug_volume", ("slug_volume",))
        peak = observers[0].time[np.argmax(observers[0].observed)]
        return Slug(**given, own=None, height=stated, lag=float(peak), began_late=True)

    return _read_curve(problem, response, given, stated)


def _read_curve(problem: Problem, response: Response, given: dict[str, Any], stated: float | None) -> Slug:
    """The slug, from the slugged well's own readings and the fields that are `given` already."""
    points, screen = _distinct(reduce(response)), given["screen"]
    if len(points) < 3:
        raise CannotFit(f"{len(points)} readings are too few to fit")
    noise, logged = response.noise or scatter(points.observed[len(points) // 2 :]), has_background(points)
    if swing := find_swing(points.time, points.observed, noise):
        points = _distinct(_following_swings(response, swing))
    tolerance = LOGGER_ROUGHNESS if logged else TABLE_ROUGHNESS
    first = splash_length(
        points.time, points.observed, noise, tolerance, swing, draining=screen.at_water_table
    )
    if problem.window:  # what a reviewer includes is not splash
        first = min(first, int(np.searchsorted(points.time, problem.window[0])))
    own = points.where(slice(first, None))
    if len(own) < 3 or not (swing or own.observed[0] > 0):
        raise CannotFit("no recovery is left once the splash has died away")
    splash = float(own.time[0]) if first else 0.0
    if logged and not swing:
        own = own.where(~knocks(own.observed, CLEAR * noise + tolerance * own.observed[0]))
    insertion = _insertion(points.where(slice(first + 1)), own, swing)
    if insertion and len(own) > 3:  # the highest reading may have come just before the slug was all in
        own = own.where(own.time > insertion)
    height, lag = _height_and_lag(own.time - insertion / 2, own.observed, swing)
    if logged and not (problem.window or screen.crosses):
        # Splash outlasts what shows of it. The first readings tell little, so a margin costs next to nothing.
        margin = min(2 * splash, lag) if swing else min(max(2 * splash, USUAL_SPLASH), SPARED * lag)
        own = _after(own, margin)
    began_late = bool(stated and not (swing or insertion) and _began_late(points, own, height, stated))
    if began_late and stated:
        height, lag = stated, float(own.time[0] / np.log(stated / own.observed[0]))
    given |= {"splash": splash, "insertion": insertion, "swing": swing, "began_late": began_late}
    return Slug(**given, own=own, height=height, lag=lag)


def _after(own: Points, margin: float) -> Points:
    """The readings after a margin. Where a gap follows it, those just before are all that shows the start."""
    first = min(int(np.searchsorted(own.time, margin)), len(own) // 2)
    if first and own.time[first] > 2 * margin:
        first = int(np.searchsorted(own.time, own.time[first - 1] / 2))
    return own.where(slice(first, None))


def _insertion(early: Points, own: Points, swing: Swing | None) -> float:
    """From the `early` readings, up to the first of those that have settled."""
    lag = _height_and_lag(own.time, own.observed, swing)[1]
    since = np.minimum((own.time[0] - early.time) / lag, 1.0)
    return insertion_time(early.time, early.observed, own.observed[0] * np.exp(0 if swing else since))


def _began_late(points: Points, own: Points, height: float, stated: float) -> bool:
    """With no splash to blame, a first reading long after the start means that nobody was reading yet."""
    unread = points.time[0] > 1.5 * (points.time[1] - points.time[0]) or own.observed[0] < LATE_START * height
    return bool(unread and 0 < own.observed[0] < LATE_START * stated)


def volume_of(problem: Problem) -> float | None:
    return next((impulse.volume for impulse in problem.impulses if impulse.time >= 0), None)


def answers(points: Points) -> bool:
    """Whether an observation well's response stands clear of its noise and background."""
    noise = points.response.noise or scatter(points.observed)
    return bool(points.observed.max() > CLEAR * np.hypot(noise, points.response.wander))


def _distinct(points: Points) -> Points:
    return points.where(np.diff(points.time, prepend=-np.inf) > 0)


def _following_swings(response: Response, swing: Swing) -> Points:
    """Bins that are narrow enough to follow the swings while they last, and even in log time after."""
    if len(response.time) <= WHOLE_RECORD:
        return reduce(response)
    period = 2 * swing.time
    calm = swing.until + period
    cut = int(np.searchsorted(response.time, min(calm, MOST_PERIODS * period)))
    # Each bin holds as many readings as the next, so that all flatten a swing alike.
    interval = float(response.time[cut - 1] - response.time[0]) / (cut - 1)
    step = interval * max(round(period / POINTS_A_PERIOD / interval), 1)
    edges = np.arange(response.time[0] - interval / 2, response.time[cut - 1], step)
    if calm <= MOST_PERIODS * period and cut < len(response.time):
        edges = np.r_[edges, np.geomspace(calm, response.time[-1], 12, endpoint=False)]
        cut = len(response.time)
    cuts = np.unique(np.searchsorted(response.time, edges))
    count = np.diff(cuts, append=cut).astype(float)
    time, change = (
        np.add.reduceat(values[:cut], cuts) / count for values in (response.time, response.change)
    )
    return Points(response, time, change, count)


def _height_and_lag(time: Floats, level: Floats, swing: Swing | None) -> tuple[float, float]:
    if swing:
        return max(float(level.max()), swing.depth), swing.time / 2.5
    end = fallen_to(level, 0.6 * level[0])
    end = min(max(end, 2), fallen_to(level, 0))
    height = float(level[0])
    if end > 1 and time[0] > 0:
        height = max(smooth_start(time[:end], level[:end]), 0.9 * height)
    # The reading nearest to 37%, or the last, gives the lag of an exponential through it.
    near = min(max(fallen_to(level, height / e), 1), len(level) - 1)
    share = np.clip(level[near] / height, 0.02, 0.999)
    return height, float(time[near] / -np.log(share))
