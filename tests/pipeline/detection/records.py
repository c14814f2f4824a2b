"""Simulated records on arrays, with the tests that they truly hold."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.signal import lfilter

from pipeline.samples.hydraulics import Ground, pumping_curve, slug_curve, time_to
from tests.pipeline.timeline.records import DAY, HOUR, timeline_of

EPOCH = 1.75e9


@dataclass
class Scene:
    time: np.ndarray
    head: np.ndarray
    truth: list = field(default_factory=list)  # (kind, direction, start, stop)
    changes: list = field(default_factory=list)  # the times of rate steps or bailer cycles

    @property
    def interval(self):
        return float(self.time[1] - self.time[0])

    def timeline(self):
        return timeline_of(EPOCH + self.time, self.head)


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def logged(rng, level):
    """The level as a logger sees it: under some metres of water, noisy, spiked, lowered and lifted."""
    count, noise = len(level), spread(rng, 0.0004, 0.003)
    head = level - level.min() + rng.uniform(2, 12)
    index = np.arange(count)
    head = head * np.minimum((index - 4) / rng.integers(1, 6), (index[::-1] - 4) / 3).clip(0, 1)
    head = head + rng.normal(0, noise, count) + lfilter([0.2], [1, -0.95], rng.normal(0, noise, count))
    spiked = rng.integers(15, count - 15, rng.integers(0, 3))
    head[spiked] += rng.choice((-1, 1), len(spiked)) * rng.uniform(0.2, 2, len(spiked))
    return head.round(3)


@cache
def slug_decay(storativity):
    """H/H0 against time in half-lives."""
    curve = slug_curve(Ground(1e-4, storativity, 5.0, 0.025, 0.025))
    half_life = time_to(curve, 0.5)
    return lambda age: np.where(age > 0, curve(np.maximum(age * half_life, 1e-3)), 0.0)


def spring(age, period, damping):
    """H/H0 of a water column with inertia."""
    turn = 2 * np.pi / period * np.maximum(age, 0)
    swing = np.sqrt(complex(1 - damping**2)) + 1e-6
    modes = [
        (1 + k * damping / (1j * swing)) / 2 * np.exp((k * 1j * swing - damping) * turn) for k in (1, -1)
    ]
    return (age > 0) * sum(modes).real


def splash(rng, age, size):
    """Two to ten times the displacement, of either sign, ringing at under a second."""
    age = np.maximum(age, 0)
    ring = np.sin(2 * np.pi * age / rng.uniform(0.3, 0.9)) * np.exp(-age / rng.uniform(0.2, 0.7))
    return rng.choice((-1, 1)) * spread(rng, 2, 10) * size * ring


def _slug_series(rng, interval, wait, decay, splashed):
    size = spread(rng, 0.2, 1.2)
    starts = max(45, 40 * interval) + np.cumsum([0, *(wait * rng.uniform(1, 1.3, rng.integers(1, 4)))])
    time = np.arange(0, starts[-1] + max(wait, 30 * interval) + 15 * interval, interval)
    starts += rng.uniform(0, interval, len(starts))
    level, truth, sign = np.zeros(len(time)), [], rng.choice((-1, 1))
    for start in starts:
        level += sign * size * decay(time - start) + splashed * splash(rng, time - start, size)
        truth.append(("slug", "rise" if sign > 0 else "fall", start, None))
        sign = -sign
    return Scene(time, logged(rng, level), truth)


def slugs(rng, half_life=None, half_lives_apart=None):
    """From seconds to an hour, recovered or cut short, with or without splash."""
    half_life = half_life or spread(rng, 2, 3000)
    interval = rng.choice([i for i in (0.125, 0.5, 1, 2, 5, 10, 30, 60) if 2 <= half_life / i <= 400])
    wait = max(half_life * (half_lives_apart or spread(rng, 0.5, 30)), 40, 15 * interval)
    decay = slug_decay(rng.choice((1e-6, 1e-4, 1e-2)))
    return _slug_series(rng, interval, wait, lambda age: decay(age / half_life), rng.random() < 0.6)


def inertial_slugs(rng, damping=None):
    """From lightly damped swings to just past critical damping."""
    period, damping = rng.uniform(3, 15), damping or spread(rng, 0.05, 1.5)
    interval = rng.choice([i for i in (0.125, 0.25, 0.5, 1) if period / i >= 8])
    wait = max(60, 0.8 * period / damping)
    return _slug_series(rng, interval, wait, lambda age: spring(age, period, damping), False)


def bailing(rng):
    interval, half_life, drop = rng.choice((1, 2, 5)), spread(rng, 20, 1500), spread(rng, 0.2, 1.2)
    starts = 600 + np.cumsum(rng.uniform(30, 200, rng.integers(3, 20)))
    time = np.arange(0, starts[-1] + 10 * half_life, interval, dtype=float)
    level = -sum(drop * rng.uniform(0.8, 1.2) * slug_decay(1e-4)((time - s) / half_life) for s in starts)
    return Scene(time, logged(rng, level), [("bailer", "fall", starts[0], None)], list(starts))


def _pumped(rng, ground, interval, rates, end, loss=0.0):
    """`rates` holds (time, rate from then on); the deepest drawdown is 0.5 m to 15 m."""
    time, curve = np.arange(0, end, interval, dtype=float), pumping_curve(ground)
    starts, flows = np.array(rates).T
    drawdown = sum(step * curve(time - s) for s, step in zip(starts, np.diff(flows, prepend=0), strict=True))
    flow = np.append(0, flows)[np.searchsorted(starts, time)]
    drawdown = drawdown / drawdown.max() + loss * (flow / flows.max()) ** 2
    tide = rng.uniform(0, 0.01) * np.sin(2 * np.pi * time / (12.42 * HOUR) + rng.uniform(0, 6))
    return time, logged(rng, tide - spread(rng, 0.5, 15) * drawdown)


def _drilled_well(rng):
    leakage = rng.choice((np.inf, spread(rng, 50, 1000)))
    return Ground(spread(rng, 1e-4, 1e-2), spread(rng, 1e-5, 1e-3), 10.0, 0.1, 0.1, leakage_factor=leakage)


def pumping(rng, ground=None):
    length = spread(rng, 1800, 2 * DAY)
    interval = rng.choice([i for i in (1, 5, 10, 30, 60) if 60 <= length / i <= 6000])
    start = length * rng.uniform(0.5, 1.5)
    rates = [(start, 1), (start + length, 0)]
    time, head = _pumped(rng, ground or _drilled_well(rng), interval, rates, start + 2 * length)
    return Scene(time, head, [("pumping", "fall", start, start + length)])


def dug_well(rng):
    radius = rng.uniform(1, 3)
    return pumping(rng, Ground(spread(rng, 2e-4, 3e-3), 1e-3, 10.0, radius, radius))


def step_test(rng, flows=None):
    flows = flows or [(1, 2, 3), (1, 1.5, 2, 2.5, 3), (1, 2, 3, 2), (3, 2, 1)][rng.integers(4)]
    starts = np.cumsum(rng.uniform(3000, 7000, len(flows) + 1))
    rates = list(zip(starts, [*flows, 0], strict=True))
    interval = rng.choice((5, 10, 30, 60))
    time, head = _pumped(rng, _drilled_well(rng), interval, rates, starts[-1] + 10_000, rng.uniform(0, 0.6))
    return Scene(time, head, [("pumping", "fall", starts[0], starts[-1])], list(starts[1:-1]))


def supply_well(rng, interval=None, readings=None):
    """A cycle a day, from a few readings long to hundreds."""
    interval = interval or rng.choice((60, 300, 600, 900, 1800))
    length = interval * (readings or spread(rng, 2, 8 * HOUR / interval))
    starts = DAY * (np.arange(1, 9) + rng.uniform(-0.1, 0.1, 8))
    stops = starts + length * rng.uniform(1, 1.2, 8)
    rates = sorted([(s, 1) for s in starts] + [(s, 0) for s in stops])
    ground = Ground(spread(rng, 1e-4, 3e-3), 1e-4, 10.0, 0.1, 0.1)
    time, head = _pumped(rng, ground, interval, rates, 9 * DAY)
    return Scene(time, head, [("pumping", "fall", a, b) for a, b in zip(starts, stops, strict=True)])


def monitoring(rng):
    """Tides, weather, rain, slips, box offsets and site visits, but no test."""
    interval = rng.choice((60, 300, 900, 3600))
    time = np.arange(5000) * float(interval)
    level = spread(rng, 0.003, 0.8) * np.sin(2 * np.pi * time / (12.42 * HOUR) + rng.uniform(0, 6))
    memory = np.exp(-interval / np.array([2 * DAY, 4 * HOUR]))
    weather = lfilter([1], np.poly(memory), rng.normal(size=len(time)))
    level += spread(rng, 0.005, 0.1) * weather / weather.std()
    for storm in rng.uniform(0, time[-1], rng.integers(0, 6)):
        age = np.maximum(time - storm, 0)
        rise, recession = spread(rng, HOUR / 2, 8 * HOUR), spread(rng, 12 * HOUR, 10 * DAY)
        level += spread(rng, 0.1, 1.2) * -np.expm1(-age / rise) * np.exp(-age / recession)
    for slip in rng.integers(50, 4900, rng.integers(0, 3)):
        level[slip : slip + rng.choice((rng.integers(10, 900), 5000))] += rng.uniform(-1, 1)
    head = logged(rng, level)
    for visit in rng.integers(50, 4900, rng.integers(0, 3)):
        back = visit + rng.integers(1, 8)
        head[back:-5] -= rng.uniform(0, 0.8) * np.exp(
            -(time[back:-5] - time[back]) / spread(rng, 300, 2 * HOUR)
        )
        head[visit:back] = rng.normal(0, 0.002, back - visit)
    return Scene(time, head)


SCENES = {
    scene.__name__: scene
    for scene in (slugs, inertial_slugs, bailing, pumping, dug_well, step_test, supply_well, monitoring)
}
