"""A history of pumping rates, as the changes that are superposed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.problem import Floats

MOST_RATES = 300  # a flow meter's readings are averaged down to about this many
MAIN_CHANGE = 0.08  # of the rate; smaller changes are the pump's own unsteadiness
MOST_STAGES = 12


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each rate holds from its time until the next. Times before 0 belong to earlier tests."""

    time: Floats
    rate: Floats

    @cached_property
    def steps(self) -> Floats:
        return np.diff(self.rate, prepend=0)

    @cached_property
    def loss_steps(self) -> Floats:
        """The changes in Q·|Q|, to which turbulent well loss is proportional."""
        return np.diff(self.rate * np.abs(self.rate), prepend=0)

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.rate[self.time >= 0]).max(initial=0))

    @cached_property
    def main(self) -> tuple[int, ...]:
        """The changes that begin the test's stages: its start, its steps and its stop."""
        own = np.flatnonzero(self.time >= 0)
        scale = np.maximum(np.abs(self.rate[own[1:]]), self.peak / 4)
        large = own[1:][np.abs(self.steps[own[1:]]) >= MAIN_CHANGE * scale]
        largest = large[np.argsort(-np.abs(self.steps[large]), kind="stable")[: MOST_STAGES - 1]]
        return (int(own[0]), *sorted(largest.tolist()))

    @cached_property
    def stop(self) -> float | None:
        """When the pump went off for good."""
        last = np.flatnonzero(self.rate)[-1]
        return float(self.time[last + 1]) if last + 1 < len(self.time) else None

    @property
    def has_earlier(self) -> bool:
        return bool(self.time[0] < 0)

    def rate_at(self, time: Floats) -> Floats:
        """The rate up to each time."""
        return np.r_[0, self.rate][np.searchsorted(self.time, time)]

    def volume(self, until: float) -> float:
        """What was pumped from time 0."""
        return float(self.rate @ np.diff(np.clip(np.r_[self.time, until], 0, until)))


def schedule_of(rates: Sequence[tuple[float, float]]) -> Schedule:
    """From (time, rate) pairs. An earlier test at an unknown rate is left out."""
    time, rate = np.array(sorted(dict(rates).items()), dtype=float).reshape(-1, 2).T
    rate = np.nan_to_num(rate)
    changed = np.diff(rate, prepend=0) != 0
    time, rate = time[changed], rate[changed]
    if len(time) <= MOST_RATES:
        return Schedule(time, rate)
    # Keep the main changes and an even share of the rest, and the volume between them.
    main = Schedule(time, rate).main
    kept = np.union1d(np.linspace(0, len(time) - 1, MOST_RATES).astype(int), main)
    volume = np.r_[0, np.cumsum(rate[:-1] * np.diff(time))][kept]
    return Schedule(time[kept], np.r_[np.diff(volume) / np.diff(time[kept]), rate[-1]])
