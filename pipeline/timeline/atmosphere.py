"""The air pressure over a well, from the barometers that cover its record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from connectors.record import Floats, Record
from pipeline.timeline.barometer import looks_like_air, not_weather
from pipeline.timeline.join import in_order
from pipeline.timeline.readings import interval, thinned
from pipeline.values import Flag, Timeline

# Over three hours a straight line misses the weather by a few millimetres of water.
LONGEST_GAP_S = 3 * 3600.0
SLOWEST_INTERVAL_S = 12 * 3600.0  # a barometer read less often than this misses whole storms
LONGEST_HOLD_S = 900.0  # past its first and last reading, a barometer stands for one interval, up to this


@dataclass(frozen=True)
class Atmosphere:
    name: str
    time: Floats
    air: Floats
    doubted: NDArray[np.bool_]  # used as read, though the barometer may have been elsewhere

    def at(self, time: Floats) -> Floats:
        """Bridged across gaps and held past the ends, so that compensation makes no step there."""
        return np.interp(time, self.time, self.air)

    def covers(self, time: Floats) -> NDArray[np.bool_]:
        """Which of these rising times it has sound readings around."""
        begins = np.searchsorted(time, self._stretches[0], "left")
        ends = np.searchsorted(time, self._stretches[1], "right")
        covered = np.zeros(time.size, bool)
        for begin, end in zip(begins, ends, strict=True):
            covered[begin:end] = True
        if self.doubted.any():
            covered &= np.interp(time, self.time, self.doubted) == 0
        return covered

    @cached_property
    def _stretches(self) -> tuple[Floats, Floats]:
        """When each unbroken run of its readings begins and ends."""
        usual = interval(self.time)
        hold = min(usual, LONGEST_HOLD_S)
        gaps = np.flatnonzero(np.diff(self.time) > max(LONGEST_GAP_S, 1.5 * min(usual, SLOWEST_INTERVAL_S)))
        return self.time[np.r_[0, gaps + 1]] - hold, self.time[np.r_[gaps, -1]] + hold


def _usable(name: str, time: Floats, air: Floats, flag: NDArray[np.uint8]) -> Atmosphere:
    kept = (flag == Flag.OK) | (flag == Flag.MOVED)
    return Atmosphere(name, time[kept], air[kept], flag[kept] == Flag.MOVED)


def atmosphere_over(time: Floats, barometers: Mapping[str, Timeline]) -> Atmosphere | None:
    """The barometer that covers most of these times, with its gaps filled from the others."""
    ranked = sorted(atmospheres(barometers), key=lambda candidate: -int(candidate.covers(time).sum()))
    return merged(ranked, time)


def atmospheres(barometers: Mapping[str, Timeline]) -> list[Atmosphere]:
    return [
        _usable(name, record.time, record.head, record.flag)
        for name, record in sorted(barometers.items())
        if (record.flag == Flag.OK).any()
    ]


def merged(ranked: Sequence[Atmosphere], time: Floats) -> Atmosphere | None:
    """The first that covers any of the times, and the rest wherever they add to it."""
    whole = None
    for other in ranked:
        adds = other.covers(time) if whole is None else other.covers(time) & ~whole.covers(time)
        if not adds.any():
            continue
        whole = other if whole is None else _filled(whole, other)
    return whole


def _filled(first: Atmosphere, other: Atmosphere) -> Atmosphere:
    shared = first.covers(other.time)
    # Two barometers differ by their heights and calibrations, which must not become a step.
    apart = thinned(other.air[shared]) - first.at(thinned(other.time[shared]))
    offset = np.median(apart) if apart.size else 0.0
    own = ~(first.doubted & other.covers(first.time))
    air = np.r_[first.air[own], other.air[~shared] - offset]
    time, where = in_order(np.r_[first.time[own], other.time[~shared]], air)
    doubted = np.r_[first.doubted[own], other.doubted[~shared]]
    return Atmosphere(f"{first.name}, {other.name}", time, air[where], doubted[where])


def own_atmosphere(record: Record, time: Floats) -> Atmosphere | None:
    """The air pressure that a well's own file carries beside its level."""
    for k, channel in enumerate(record.channels):
        if k != record.primary and channel.quantity == "air_pressure" and looks_like_air(channel.values):
            when, where = in_order(time, channel.values)
            air = channel.values[where]
            return _usable("the logger's own", when, air, not_weather(when, air))
    return None
