"""The net under every reader: times must advance, and values be such as a sensor of their kind can give."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from connectors.loggers.text import quoted
from connectors.loggers.units import PASCALS_PER_METRE
from connectors.record import Channel, Floats, ReadError, Record

_SAMPLE = 20_000  # readings enough to show their size
_MAX_REPEATED_SHARE = 0.1  # more than this are not rows entered twice
_MIN_REPEATED = 3
_FARTHEST_M = 9000.0  # no water table lies higher, and no water well goes deeper
_WIDEST_SWING_M = 1000.0  # beyond the lift of a borehole pump
_AIR_M = (5.0, 11.5)  # from the air at 5,500 m to a deep mine's
_BELOW_VACUUM_M = -5.0  # no sensor in a well sees so much suction
_OVER_RANGE = 2.0  # sensors burst at about twice their range
_MIN_STUCK = 100  # so many equal readings show no noise at all


def checked(record: Record) -> Record:
    """The record with a warning for each doubt. Raises `ReadError` where it cannot be right."""
    doubts = [*_time_doubts(record.time_s), *_level_doubts(record)]
    for place, channel in enumerate(record.channels):
        if channel.quantity == "air_pressure":
            doubts += _air_doubts(channel, record.vendor_offset_m if place == record.primary else 0.0)
    return replace(record, warnings=(*record.warnings, *doubts))


def _time_doubts(time_s: Floats) -> Iterator[str]:
    repeated = np.count_nonzero(time_s[1:] == time_s[:-1])
    if repeated == len(time_s) - 1 > 0:
        raise ReadError(
            "gives all its readings the same time; export it with the whole date and time of each"
        )
    if repeated >= max(_MIN_REPEATED, _MAX_REPEATED_SHARE * len(time_s)):
        yield (
            f"{repeated} of its {len(time_s)} readings have the time of the one before; "
            "check that it holds one well, and the whole time of each reading"
        )


def _level_doubts(record: Record) -> Iterator[str]:
    level = record.channels[record.primary]
    if level.quantity != "level":
        return
    values, name = _sample(level), quoted([level.name])
    low, usual, high = np.percentile(values, [1, 50, 99])
    felt = usual + record.vendor_offset_m
    if abs(usual) > _FARTHEST_M:
        raise ReadError(
            f"reads about {usual:,.0f} m in {name}, which no well can; "
            "check the column, or set unit in site.toml"
        )
    if high - low > _WIDEST_SWING_M:
        yield f"{name} moves by {high - low:,.0f} m, which no well does; check its unit and its values"
    if level.is_pressure and high < _BELOW_VACUUM_M:
        yield "reads about an atmosphere below zero, which no sensor can; was the air subtracted twice?"
    elif level.is_pressure and level.sensor == "absolute" and felt < _AIR_M[0]:
        yield f"{name} is less than the air alone, which no absolute sensor reads; check its unit and sensor"
    if record.range_m and level.is_pressure and felt > _OVER_RANGE * record.range_m + _AIR_M[1]:
        yield f"{name} reads about {felt:,.0f} m on a sensor made for {record.range_m:.3g} m; check its unit"
    if len(values) >= _MIN_STUCK and np.nanmin(level.values) == np.nanmax(level.values):
        yield f"{name} never changes, as from a dead sensor"


def _air_doubts(channel: Channel, offset_m: float) -> Iterator[str]:
    values = _sample(channel)
    if len(values) and not _AIR_M[0] <= (usual := float(np.median(values)) + offset_m) <= _AIR_M[1]:
        yield (
            f"{quoted([channel.name])} reads about {usual * PASCALS_PER_METRE / 1000:.4g} kPa, "
            "which is not the pressure of the air; check its unit"
        )


def _sample(channel: Channel) -> Floats:
    values = channel.values[:: len(channel.values) // _SAMPLE + 1]
    values = channel.values if np.isnan(values).all() else values
    return values[~np.isnan(values)]
