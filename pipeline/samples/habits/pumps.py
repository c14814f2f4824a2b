"""Pumping tests that did not go by the book, and supply wells at work."""

import numpy as np
from numpy.random import Generator

from pipeline.samples.habits.well import LoggedWell
from pipeline.samples.scene import DAY, HOUR


def _well(rng: Generator) -> tuple[LoggedWell, float, float, float]:
    """A well, the times of pump on and pump off, and a drawdown."""
    on, lasts = rng.uniform(0.5, 3) * HOUR, rng.uniform(2, 12) * HOUR
    well = LoggedWell(rng, on + 2 * lasts, float(rng.choice((5, 10, 30, 60))))
    return well, on, on + lasts, well.between(0.5, 10)


def _daily(well: LoggedWell, shortest: float, longest: float) -> list[tuple[float, float]]:
    starts = DAY * np.arange(0.5, well.time[-1] / DAY - 1)
    starts += DAY * well.rng.uniform(-0.15, 0.15, starts.size)
    return [(on, on + well.between(shortest, longest)) for on in starts]


def tripped(rng: Generator) -> LoggedWell:
    """The generator stops, and is started again."""
    well, on, off, size = _well(rng)
    trip = on + (off - on) * rng.uniform(0.2, 0.6)
    well.pump([(on, trip), (trip + well.between(400, 1800), off)], size)
    return well


def turbulent(rng: Generator) -> LoggedWell:
    """The logger hangs beside the intake, under water that cascades, and the rate hunts."""
    well, on, off, size = _well(rng)
    well.pump([(on, off)], size)
    shaking = rng.normal(0, well.between(0.005, 0.03), well.time.size) + well.wander(0.015, 900)
    well.level += size * shaking * ((well.time > on) & (well.time < off))
    return well


def soft_start(rng: Generator) -> LoggedWell:
    """A variable-speed drive ramps up and down."""
    well, on, off, size = _well(rng)
    ramp, shares = well.between(20, 240), np.arange(1, 13) / 12
    well.draw_down(
        [*zip(on + ramp * shares, shares, strict=True), *zip(off + ramp * shares, 1 - shares, strict=True)],
        size,
    )
    well.know("pumping", -1, on, off, ramp / 2)
    return well


def steady_at_once(rng: Generator) -> LoggedWell:
    """Beside a river the drawdown is steady in minutes. The pump surges, and its riser drains back."""
    well, on, off, size = _well(rng)
    well.pump([(on, off)], size, leaky=True)
    well.displace(on, -rng.uniform(0.1, 0.5) * size, 30, lasts=10)
    well.displace(off, rng.uniform(0.1, 0.8) * size, 30, lasts=15)
    return well


def under_a_tide(rng: Generator) -> LoggedWell:
    on, lasts = rng.uniform(1, 3) * DAY, rng.uniform(0.3, 3) * DAY
    well = LoggedWell(rng, on + lasts + 2 * DAY, float(rng.choice((60, 120, 300))))
    well.tide(tide := well.between(0.1, 0.8))
    well.pump([(on, on + lasts)], tide * well.between(2, 10) + 0.3)
    return well


def dewatering(rng: Generator) -> LoggedWell:
    """Months of pumping, through rain and weather."""
    on, lasts = rng.uniform(10, 40) * DAY, rng.uniform(30, 120) * DAY
    well = LoggedWell(rng, on + lasts + 30 * DAY, float(rng.choice((900, 3600))))
    well.level += well.wander(0.08, 3 * DAY)
    for storm in rng.uniform(0, well.time[-1], 6):
        well.displace(storm, well.between(0.05, 0.4), 3 * DAY, lasts=8 * HOUR)
    well.pump([(on, on + lasts)], well.between(1.5, 8))
    return well


def pressure_tank(rng: Generator) -> LoggedWell:
    """A house well, which runs for a few minutes at a time."""
    well = LoggedWell(rng, 12 * HOUR, float(rng.choice((5, 10, 30, 60))))
    lasts = rng.uniform(120, 400)
    starts = np.cumsum(rng.uniform(1200, 4200, 9))
    well.pump([(on, on + lasts * rng.uniform(0.9, 1.2)) for on in starts], well.between(0.5, 5))
    return well


def hourly_supply(rng: Generator) -> LoggedWell:
    """A supply well under a logger that was set for the seasons."""
    well = LoggedWell(rng, 14 * DAY, float(rng.choice((900, 1800, 3600))))
    well.pump(_daily(well, 1.5 * HOUR, 12 * HOUR), well.between(1, 15), leaky=rng.random() < 0.3)
    return well


def logged_on_change(rng: Generator) -> LoggedWell:
    well = LoggedWell(rng, 8 * DAY, 300.0)
    well.pump(_daily(well, 0.5 * HOUR, 6 * HOUR), well.between(2, 10))
    well.log_on_change(0.3, 3 * HOUR)
    return well


def sensor_runs_dry(rng: Generator) -> LoggedWell:
    """The logger hangs too high, and reads the air for most of the test."""
    well, on, off, size = _well(rng)
    well.pump([(on, off)], size + 2)
    well.level = np.maximum(well.level - well.level[0] + (size + 2) * rng.uniform(0.5, 0.9), 0)
    return well


def rehung_while_pumping(rng: Generator) -> LoggedWell:
    """The crew lowers the logger as the water nears it, and the battery is changed."""
    well, on, off, size = _well(rng)
    well.pump([(on, off)], size + 1)
    well.move(on + (off - on) * rng.uniform(0.1, 0.5), size * rng.uniform(0.1, 0.4), 20)
    well.kept = np.abs(well.time - on - 0.75 * (off - on)) > well.between(200, 1200)
    return well


def purged(rng: Generator) -> LoggedWell:
    """A monitoring well is pumped for minutes before it is sampled."""
    well = LoggedWell(rng, 2 * HOUR, float(rng.choice((1, 2, 5))))
    on = rng.uniform(600, 1500)
    well.pump([(on, on + rng.uniform(300, 2400))], well.between(0.15, 2))
    return well


def no_recovery(rng: Generator) -> LoggedWell:
    """The logger is pulled out with the pump still running."""
    well, on, off, size = _well(rng)
    well.draw_down([(on, 1)], size)
    well.know("pumping", -1, on)
    well.level *= 1 - np.minimum(well.since(off) / 40, 1)
    return well


def beside_a_supply_well(rng: Generator) -> LoggedWell:
    """One test, among the late and gentle dips from a neighbour's pump."""
    well, on, off, size = _well(rng)
    well.pump([(on, off)], size + 1)
    delay, depth = well.between(100, 1500), well.between(0.02, 0.08)
    for number, switch in enumerate(np.cumsum(rng.uniform(1, 4, 12)) * HOUR):
        age = well.since(switch) + 1e-9
        well.level -= (-1) ** number * depth * np.log1p(age / delay) * np.exp(-delay / age)
    return well


HABITS = (
    tripped, turbulent, soft_start, steady_at_once, under_a_tide, dewatering, pressure_tank, hourly_supply,
    logged_on_change, sensor_runs_dry, rehung_while_pumping, purged, no_recovery, beside_a_supply_well,
)  # fmt: skip
