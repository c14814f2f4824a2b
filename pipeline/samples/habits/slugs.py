"""Slug tests that did not go by the book."""

import numpy as np
from numpy.random import Generator

from pipeline.samples.habits.well import LoggedWell


def _well(
    rng: Generator, quickest: float = 8, slowest: float = 400
) -> tuple[LoggedWell, float, float, float]:
    """A well, its half-life, and the time and size of a slug for it."""
    half_life = quickest * (slowest / quickest) ** rng.random()
    interval = float(rng.choice([i for i in (0.25, 0.5, 1, 2, 5, 10) if 4 <= half_life / i <= 300]))
    start = rng.uniform(100, 300) + 20 * interval
    well = LoggedWell(rng, start + 200 + 22 * half_life, interval)
    return well, half_life, start, well.between(0.15, 1.2)


def pneumatic(rng: Generator) -> LoggedWell:
    """The well is put under air pressure, which the water gives way to, and then vented at once."""
    well, half_life, start, size = _well(rng, 3, 60)
    well.slug(start, size, half_life, lasts=rng.uniform(0.5, 1.5) * min(half_life, 15), splash=0)
    well.slug(start + 60 + 10 * half_life, -size, half_life, lasts=0.1, splash=0.05)
    return well


def snagged(rng: Generator) -> LoggedWell:
    """The slug sticks at a joint of the casing, and goes the rest of the way some seconds later."""
    well, half_life, start, size = _well(rng, 40)
    share, wait = rng.uniform(0.3, 0.7), rng.uniform(3, 15)
    well.displace(start, share * size, half_life)
    well.displace(start + wait, (1 - share) * size, half_life)
    well.know("slug", size, start, slack=wait / 2)
    return well


def drags_the_logger(rng: Generator) -> LoggedWell:
    """The slug catches the cable, so that the level comes back to another reading."""
    well, half_life, start, size = _well(rng)
    for when, sign in ((start, 1), (start + 60 + 10 * half_life, -1)):
        well.slug(when, sign * size, half_life, lasts=1.0)
        well.move(when, size * rng.uniform(-0.3, 0.3), 1.0)
    return well


def drains_its_filter_pack(rng: Generator) -> LoggedWell:
    """Most of the displacement goes in seconds, and the rest slowly."""
    well, half_life, start, size = _well(rng, 60)
    share = rng.uniform(0.4, 0.8)
    well.slug(start, -share * size, rng.uniform(1.5, 6))
    well.displace(start, -(1 - share) * size, half_life)
    return well


def hurried(rng: Generator) -> LoggedWell:
    """The slug follows the logger down within a minute, and both come out early."""
    well, half_life, start, size = _well(rng, 20)
    well.slug(start, size, half_life)
    well.slug(start + half_life * rng.uniform(1.5, 4), -size, half_life, lasts=1.5)
    lowered, lifted = start - rng.uniform(35, 80) - 4 * well.interval, start + half_life * rng.uniform(6, 9)
    well.displace(lowered + 10, 0.04, half_life)  # the logger and its cable
    well.level *= np.minimum(well.since(lowered) / 10, 1 - well.since(lifted) / 12).clip(0, 1)
    return well


def coarse_sensor(rng: Generator) -> LoggedWell:
    """A deep-range sensor, noisy and read to the centimetre."""
    well, half_life, start, size = _well(rng)
    well.noise, well.resolution = well.between(0.002, 0.012), 0.01
    well.slug(start, rng.choice((-1, 1)) * max(size, 0.3), half_life)
    return well


def log_schedule(rng: Generator) -> LoggedWell:
    """Logging starts just before the slug, and slows by a few per cent at each reading."""
    well = LoggedWell(rng, 3000, 0.25)
    well.slug(rng.uniform(1, 12), well.either_way(0.2, 1), well.between(8, 400))
    well.kept[:] = False
    well.kept[np.r_[0:20, np.geomspace(20, well.time.size - 1, 110).astype(int)]] = True
    return well


def started_late(rng: Generator) -> LoggedWell:
    """The slug was in before the first reading."""
    well, half_life, _, size = _well(rng, 5, 200)
    well.displace(-rng.uniform(0.6, 3), rng.choice((-1, 1)) * size, half_life)
    well.know("slug", well.level[0] - well.level[-1], 0.0)
    return well


def tidal_clay(rng: Generator) -> LoggedWell:
    """A slug that takes hours, under a tide."""
    half_life = rng.uniform(900, 7200)
    well = LoggedWell(rng, 86400 + 10 * half_life, float(rng.choice((10, 30, 60))))
    well.tide(well.between(0.01, 0.1))
    well.slug(rng.uniform(0.2, 1) * 86400, well.either_way(0.4, 1.5), half_life)
    return well


def dipped(rng: Generator) -> LoggedWell:
    """A dip meter goes down every so often to check the logger, and some readings are lost."""
    well, half_life, start, size = _well(rng, 40)
    well.slug(start, rng.choice((-1, 1)) * size, half_life)
    for when in (start - rng.uniform(20, 60), *(start + half_life * rng.uniform(0.2, 6, 5))):
        well.knock(when, well.between(0.005, 0.03), rng.uniform(3, 10))
    well.kept = (rng.random(well.time.size) > 0.15) | (np.abs(well.time - start) < 2 * well.interval)
    return well


def gravel(rng: Generator) -> LoggedWell:
    """In and out several times, each over in seconds."""
    well = LoggedWell(rng, 500, float(rng.choice((0.125, 0.25, 0.5))))
    size, half_life = well.between(0.3, 0.9), well.between(0.7, 3)
    for number, when in enumerate(60 + np.cumsum(rng.uniform(35, 90, 4))):
        well.slug(when, size * (-1) ** number, half_life, lasts=rng.uniform(0.3, 1.2), splash=0.1)
    return well


HABITS = (
    pneumatic, snagged, drags_the_logger, drains_its_filter_pack, hurried, coarse_sensor, log_schedule,
    started_late, tidal_clay, dipped, gravel,
)  # fmt: skip
