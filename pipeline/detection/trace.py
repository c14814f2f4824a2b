"""The readings under search, with their local noise and fast means over any stretch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from connectors.record import Floats

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

NOISE_BLOCK = 48  # readings: enough for a steady quantile, few enough to follow a pump's turbulence
NOISE_QUANTILE = 0.35  # below the median, so that a test filling half a block does not count as noise
NORMAL_AT_QUANTILE = 0.454  # that quantile of a standard normal's magnitude
LEAST_NOISE_M = 3e-4  # no transducer does better in a well
COARSEST_RESOLUTION_M = 0.03
NOISIEST_UNEVEN_M = 0.01  # readings taken by hand or on change swerve because the water does, not the sensor
SPLASH_S = 5.0  # dropping or pulling a slug, and the slosh after it
MONITORING_INTERVAL_S = 120.0  # a logger slower than this was set to watch the weather, not a test
_SPREAD = np.linspace(-1, 1, 9)


@dataclass(frozen=True)
class Trace:
    time: Floats
    head: Floats
    block_noise: Floats  # the standard deviation of one reading, for each NOISE_BLOCK of them

    def __len__(self) -> int:
        return len(self.time)

    def noise(self, index: ArrayLike) -> Floats:
        return self.block_noise[np.minimum(np.asarray(index) // NOISE_BLOCK, len(self.block_noise) - 1)]

    def interval(self, index: int) -> float:
        """The time from this reading to the next."""
        index = min(index, len(self) - 2)
        return float(self.time[index + 1] - self.time[index])

    def until(self, index: int, seconds: float) -> int:
        """The last reading within this time of another."""
        # The millisecond keeps the answer the same whatever rounding the clock's epoch brings.
        return max(int(np.searchsorted(self.time, self.time[index] + seconds + 1e-3, "right")) - 1, 0)

    def mean(self, first: ArrayLike, last: ArrayLike) -> Floats:
        """The mean head from `first` to `last`, both included."""
        first = np.clip(first, 0, len(self) - 1)
        last = np.clip(last, first, len(self) - 1)
        return self.head[0] + (self._sums[last + 1] - self._sums[first]) / (last + 1 - first)

    def level(self, first: int, last: int) -> float:
        """The median head from `first` to `last`, both included."""
        return float(middle(self.head[max(first, 0) : last + 1]))

    def near(self, centres: Indices, reach: ArrayLike) -> Floats:
        """The level at each centre: a median of readings within `reach` of it, so that knocks drop out."""
        offsets = np.rint(np.multiply.outer(reach, _SPREAD)).astype(np.intp)
        return middle(self.head.take(centres[:, None] + offsets, mode="clip"))

    @cached_property
    def _sums(self) -> Floats:
        sums = np.zeros(len(self) + 1)
        np.subtract(self.head, self.head[0], out=sums[1:])
        return np.cumsum(sums, out=sums)


def trace_of(time: Floats, head: Floats) -> Trace:
    """Needs three readings or more."""
    swerve = swerves(time, head)[1:]
    width = min(NOISE_BLOCK, len(swerve))
    blocks = np.abs(swerve[: len(swerve) // width * width]).reshape(-1, width)
    rank = int(NOISE_QUANTILE * width)
    blocks.partition(rank, axis=1)
    own = blocks[:, rank] / (NORMAL_AT_QUANTILE * np.sqrt(6))
    noise = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(own, 2, mode="reflect"), 5), axis=1)
    noise = np.minimum(noise, 3 * own + LEAST_NOISE_M)  # the calm before a pump's turbulence stays calm
    intervals = np.diff(time[width * np.arange(len(noise))[:, None] + np.arange(0, width, 4)], axis=1)
    if width > 4:
        uneven = intervals.max(axis=1) > 3 * intervals.min(axis=1)
        noise[uneven] = np.minimum(noise[uneven], NOISIEST_UNEVEN_M)
    return Trace(time, head, np.maximum(noise, max(LEAST_NOISE_M, _resolution(head) / 2)))


def swerves(time: Floats, head: Floats) -> Floats:
    """How far each next reading lies from the line through this one and the last.

    On an even grid this is the second difference; on an uneven one it is scaled to the same noise.
    """
    steps, intervals = np.diff(head), np.diff(time)
    uneven = np.flatnonzero(intervals[1:] != intervals[:-1])
    ratio = intervals[uneven + 1] / intervals[uneven]
    swerve = intervals  # its room is reused: a long record's arrays are large
    swerve[0] = steps[0]
    np.subtract(steps[1:], steps[:-1], out=swerve[1:])
    swerve[uneven + 1] = (steps[uneven + 1] - steps[uneven] * ratio) / np.sqrt((1 + ratio * (1 + ratio)) / 3)
    return swerve


def stretches(mask: Mask) -> tuple[Indices, Indices]:
    """The first and last index of each stretch that is true."""
    bounds = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return bounds[::2], bounds[1::2] - 1


def middle(values: Floats) -> Floats:
    """The median along the last axis. On a handful of values, `np.median` is ten times slower."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def around(values: Floats, centres: Indices, offsets: ArrayLike) -> Floats:
    """A row of neighbours for each centre; the end values stand in for those past the ends."""
    return values.take(centres[:, None] + np.asarray(offsets), mode="clip")


def _resolution(head: Floats) -> float:
    """The logger's smallest step, where it is so coarse that readings often repeat."""
    steps = np.abs(np.diff(head[:100_000]))
    moved = steps[steps > 1e-7]
    if len(moved) > 0.8 * len(steps) or len(moved) < 10:
        return 0.0
    return min(float(moved.min()), COARSEST_RESOLUTION_M)
