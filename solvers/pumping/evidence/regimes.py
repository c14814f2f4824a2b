"""The flow regimes, read from the measured derivative and its uncertainty (Renard, Glenz and Mejias 2009)."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import log
from typing import Literal, NamedTuple

import numpy as np

from solvers.engine.schedule import schedule_of
from solvers.problem import Floats, Problem, Response
from solvers.result import Curve

SMOOTHING = 0.35  # in ln(time), each way: a third of a log cycle in all
LEAST_POINTS = 5
SHORTEST_PLATEAU = 4.0  # as a factor in time; the top of a hump looks level for about half a log cycle
LEVEL = 0.05  # the share by which a plateau may scatter, beyond its uncertainty
VAGUE = 0.25  # a derivative more uncertain than this share of itself shows no plateau
CLEAR_OF_DOUBT = 3.0  # standard deviations; the highest of a hundred slopes passes two by chance
CLEAR_CHANGE = 1.25  # the least factor that counts as a rise or a fall


class Stretch(NamedTuple):
    """A span of time over which the derivative does one thing."""

    trend: Literal["level", "rises", "falls"]
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Derivative:
    """One well's drawdown per e-fold of time, in metres, while the pump ran at its first rate."""

    well: str
    time: Floats
    slope: Floats
    doubt: Floats  # one standard deviation, from the scatter and the background
    modelled: Floats  # the fitted curve's slope, taken in the same way
    stretches: tuple[Stretch, ...]

    @property
    def plateaus(self) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.trend == "level"]

    @property
    def last(self) -> tuple[float, float]:
        """The mean slopes over the second half of the time."""
        return self.during(self.time[-1] / 2, self.time[-1])

    def during(self, start: float, end: float) -> tuple[float, float]:
        """The mean slope of the readings, and of the model."""
        inside = (self.time >= start) & (self.time <= end)
        return float(self.slope[inside].mean()), float(self.modelled[inside].mean())


def first_stage(problem: Problem) -> tuple[float, float]:
    """When the first rate ended, and its mean."""
    schedule = schedule_of(problem.rates)
    end = float(schedule.time[schedule.main[1]]) if len(schedule.main) > 1 else np.inf
    until = min(end, max(float(r.time.max(initial=0)) for r in problem.responses))
    return end, schedule.volume(until) / until


def derivatives(problem: Problem, curves: Iterable[Curve]) -> list[Derivative]:
    """The derivative of each well that has enough readings for one. The test's rates must be known."""
    end, responses = first_stage(problem)[0], {r.well.name: r for r in problem.responses}
    found = (_derivative(curve, responses[curve.well], end) for curve in curves)
    return [derivative for derivative in found if derivative]


def _derivative(curve: Curve, response: Response, end: float) -> Derivative | None:
    """Each slope is that of a line through the readings about it, and at least its two neighbours."""
    keep = np.flatnonzero((curve.time > 0) & (curve.time <= end))
    keep = keep[np.unique(curve.time[keep], return_index=True)[1]]
    if len(keep) < LEAST_POINTS:
        return None
    time, observed = curve.time[keep], curve.observed[keep]
    x, order = np.log(time), np.arange(len(keep))
    near = (np.abs(x - x[1:-1, None]) <= SMOOTHING) | (np.abs(order - order[1:-1, None]) <= 1)
    offsets = near * (x - (near @ x / near.sum(axis=1))[:, None])
    spread = (offsets**2).sum(axis=1)
    weights = offsets / spread[:, None]
    # How far each reading lies off the chord of its neighbours gives the scatter.
    share = np.diff(x)[:-1] / (x[2:] - x[:-2])
    off = observed[1:-1] - observed[:-2] - share * (observed[2:] - observed[:-2])
    scatter = np.median(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)) / 0.6745
    time = time[1:-1]
    doubt = np.sqrt(scatter**2 / spread + (response.trend_doubt * time) ** 2 + response.wander**2)
    slope = weights @ observed
    stretches = tuple(_stretches(time, slope, doubt))
    return Derivative(curve.well, time, slope, doubt, weights @ curve.modelled[keep], stretches)


def _stretches(time: Floats, slope: Floats, doubt: Floats) -> list[Stretch]:
    """The longest plateau, and then whatever lies on either side of it."""
    if len(time) < 2:
        return []
    if not (plateau := _longest_plateau(time, slope, doubt)):
        return _changes(time, slope, doubt)
    first, last = plateau
    before, after = slice(first + 1), slice(last, None)
    return [
        *_stretches(time[before], slope[before], doubt[before]),
        Stretch("level", float(time[first]), float(time[last])),
        *_stretches(time[after], slope[after], doubt[after]),
    ]


def _longest_plateau(time: Floats, slope: Floats, doubt: Floats) -> tuple[int, int] | None:
    """Its first and last point. Over it the slopes neither scatter nor drift by more than `LEVEL` allows."""
    x = np.log(time)
    first, last = np.nonzero(x - x[:, None] >= log(SHORTEST_PLATEAU))
    first, last = first[last > first + 1], last[last > first + 1]

    def mean(values: Floats) -> Floats:
        sums = np.r_[0, np.cumsum(values)]
        return (sums[last + 1] - sums[first]) / (last + 1 - first)

    level, noise = mean(slope), mean(doubt**2)
    scatter = mean(slope**2) - level**2
    drift = (mean(x * slope) - mean(x) * level) ** 2 / (mean(x**2) - mean(x) ** 2)
    allowed = (LEVEL * level) ** 2
    clear = (level > 0) & (noise <= (VAGUE * level) ** 2)
    flat = clear & (scatter <= allowed + 2 * noise) & (drift <= allowed)
    if not flat.any():
        return None
    longest = np.argmax(flat * (x[last] - x[first]))
    return int(first[longest]), int(last[longest])


def _changes(time: Floats, slope: Floats, doubt: Floats) -> list[Stretch]:
    """The rises and falls that stand clear of the uncertainty: the largest, and then those beside it."""
    if len(time) < 2:
        return []
    least, most = slope - CLEAR_OF_DOUBT * doubt, np.maximum(slope + CLEAR_OF_DOUBT * doubt, 0)
    high, low = int(np.argmax(least)), int(np.argmin(most))
    if least[high] <= CLEAR_CHANGE * most[low]:
        return []
    first, last = sorted((high, low))
    before, after = slice(first + 1), slice(last, None)
    return [
        *_changes(time[before], slope[before], doubt[before]),
        Stretch("rises" if high > low else "falls", float(time[first]), float(time[last])),
        *_changes(time[after], slope[after], doubt[after]),
    ]
