"""Records with no test in them."""

import numpy as np
from numpy.random import Generator

from pipeline.samples.habits.well import LoggedWell
from pipeline.samples.scene import DAY, HOUR


def earthquake(rng: Generator) -> LoggedWell:
    """Waves that build and fade over minutes, and leave the level a little changed."""
    well = LoggedWell(rng, HOUR, float(rng.choice((1, 2, 10))))
    age = well.since(rng.uniform(600, 1500)) / well.between(30, 200)
    waves = age * np.exp(1 - age) * np.sin(2 * np.pi * well.time / rng.uniform(12, 25))
    well.level += well.between(0.03, 0.4) * (waves - 0.1 * np.expm1(-age / 3))
    return well


def railway(rng: Generator) -> LoggedWell:
    """Each train loads the aquifer while it passes."""
    well = LoggedWell(rng, 3 * HOUR, float(rng.choice((1, 5))))
    for train in rng.uniform(300, 10_000, 5):
        size, lasts = well.between(0.01, 0.06), rng.uniform(20, 120)
        well.displace(train, size, 200, lasts=12)
        well.displace(train + lasts, -size, 200, lasts=12)
    return well


def karst_storms(rng: Generator) -> LoggedWell:
    well = LoggedWell(rng, 20 * DAY, float(rng.choice((300, 900, 3600))))
    rise, half_life = well.between(0.4, 4) * HOUR, well.between(4, 48) * HOUR
    for storm in rng.uniform(1, 19, 8) * DAY:
        well.displace(storm, well.between(0.1, 3), half_life, lasts=rise * rng.uniform(1, 2))
    return well


def trees(rng: Generator) -> LoggedWell:
    """Roots draw the water table down by day, and it recovers by night."""
    well = LoggedWell(rng, 20 * DAY, float(rng.choice((300, 900, 1800))))
    thirst = np.maximum(np.sin(2 * np.pi * well.time / DAY), 0)
    drawn = np.cumsum(thirst - thirst.mean())
    well.level -= well.between(0.03, 0.3) * drawn / np.ptp(drawn)
    return well


def estuary(rng: Generator) -> LoggedWell:
    """A large tide, cut off at low water where the mud drains."""
    well = LoggedWell(rng, 15 * DAY, float(rng.choice((60, 300, 900, 3600))))
    mean = well.level.copy()
    well.tide(size := well.between(0.3, 2))
    well.level = np.maximum(well.level, mean - size * rng.uniform(0.2, 1.5))
    return well


def serviced(rng: Generator) -> LoggedWell:
    """The logger is lifted, read and put back a few times, and drifts while it dries."""
    well = LoggedWell(rng, 2 * DAY, float(rng.choice((10, 60, 300))))
    for out in (np.arange(3) + rng.uniform(0.2, 0.8, 3)) * well.time[-1] / 3:
        back = out + rng.uniform(300, 2400)
        well.move(back, rng.normal(0, 0.05), 1.0)
        well.displace(back, 0.03, well.between(30, 900))
        dry = 0.03 * np.expm1(-well.since(out) / 300)
        wet = np.maximum(1 - well.since(out) / 25, well.since(back) / 25).clip(0, 1)
        well.level = wet * well.level + (1 - wet) * dry
    return well


def set_up(rng: Generator) -> LoggedWell:
    """The logger is lowered in stages, tied off, and tried at other depths. The test never comes."""
    well = LoggedWell(rng, HOUR, float(rng.choice((0.5, 1, 2, 5))))
    half_life = well.between(5, 300)
    for when in 200 + np.cumsum(rng.uniform(20, 500, 6)):
        well.move(when, deeper := well.either_way(0.05, 1.0), well.between(1, 25))
        well.displace(when, 0.02 * deeper, half_life)
    return well


def failing_sensor(rng: Generator) -> LoggedWell:
    """Readings of zero, spikes, and jumps that last for days."""
    well = LoggedWell(rng, 30 * DAY, float(rng.choice((600, 900, 3600))))
    for when in rng.uniform(1, 29, 3) * DAY:
        well.move(when, well.either_way(0.05, 0.8), 1.0)
    well.level[rng.integers(0, well.time.size, 8)] += rng.normal(0, 0.7, 8)
    well.level[rng.integers(0, well.time.size, 10)] = 0.0
    return well


HABITS = (earthquake, railway, karst_storms, trees, estuary, serviced, set_up, failing_sensor)
