"""Whether the atmosphere is still in a file's readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from connectors.record import Floats, Sensor
from pipeline.timeline.barometer import COMPENSATED_NAME, THINNEST_AIR_M, WEATHER_RANGE_M, looks_like_air
from pipeline.timeline.join import in_order
from pipeline.timeline.readings import SAMPLE
from pipeline.values import Download

# "zeroed" is an absolute sensor that was set to 0 in air once: the weather is in it, but not the atmosphere.
Reading = Literal[Sensor, "zeroed"]
Verdict = tuple[Reading, str]  # with its reason
# What is assumed of a level and of a pressure where the readings show nothing.
_GUESSES: tuple[Verdict, Verdict] = (
    ("vented", "it is a level, and nothing shows the atmosphere in it"),
    ("absolute", "it is a pressure above the atmosphere's"),
)

CALIBRATION_M = 0.4  # a logger in air and a barometer agree within this
WEATHER_STEP_S = 3 * 3600.0  # long enough for the weather to move more than a logger's noise
FEWEST_STEPS = 12
END_READINGS = 3
SAME_LEVEL_M = 2.0  # far less than the atmosphere, which would part a raw file from a compensated one
CLEAR_RESPONSE = 0.15  # the least share of the weather that says which side of zero a response is on


@dataclass(frozen=True)
class Sample:
    """Some of a file's readings. `air` is NaN where no barometer covers them."""

    download: Download
    time: Floats
    raw: Floats
    air: Floats

    @property
    def named_compensated(self) -> bool:
        return bool(COMPENSATED_NAME.search(PurePosixPath(self.download.path.lower()).stem))


def sample_rows(count: int) -> NDArray[np.intp]:
    """Evenly through a file, and all of its ends, where the logger may be in air."""
    if count <= SAMPLE:
        return np.arange(count)
    ends = np.arange(END_READINGS)
    return np.unique(np.r_[ends, np.arange(0, count, 1 + count // SAMPLE), count - 1 - ends])


def infer_sensors(
    samples: Sequence[Sample], declared: Sensor | None, earlier: Mapping[str, Verdict]
) -> list[Verdict]:
    """How to read each file. Files that carry on from each other are judged together.

    `earlier` holds a file that was judged with the record before it. That stands, unless it was a mere guess.
    """
    runs: list[list[int]] = []
    for k in sorted(range(len(samples)), key=lambda k: samples[k].time[0]):
        if runs and _carries_on(samples[runs[-1][-1]], samples[k]):
            runs[-1].append(k)
        else:
            runs.append([k])
    verdicts: dict[int, Verdict] = {}
    for run in runs:
        verdict = next(filter(None, (earlier.get(samples[k].download.path) for k in run)), None)
        if verdict is None or verdict in _GUESSES:
            verdict = _infer(_pooled([samples[k] for k in run]), declared)
        verdicts |= dict.fromkeys(run, verdict)
    return [verdicts[k] for k in range(len(samples))]


def _pooled(run: Sequence[Sample]) -> Sample:
    time, raw, air = (np.concatenate([getattr(one, name) for one in run]) for name in ("time", "raw", "air"))
    time, where = in_order(time, raw)
    return Sample(run[0].download, time, raw[where], air[where])


def _carries_on(before: Sample, after: Sample) -> bool:
    def header(sample: Sample) -> object:
        record = sample.download.record
        channel = record.channels[record.primary]
        return channel.sensor, channel.is_pressure, record.vendor_offset_m, sample.named_compensated

    joint = min(before.time[-1], after.time[-1])
    step = np.interp(joint, after.time, after.raw) - np.interp(joint, before.time, before.raw)
    level = abs(step) < SAME_LEVEL_M or abs(np.median(after.raw) - np.median(before.raw)) < SAME_LEVEL_M
    return header(before) == header(after) and bool(level)


def _infer(sample: Sample, declared: Sensor | None) -> Verdict:
    record, time, raw, air = sample.download.record, sample.time, sample.raw, sample.air
    channel = record.channels[record.primary]
    if declared == "vented":
        return "vented", ""
    if channel.sensor == "vented":
        return "vented", "the file says that it is vented or already compensated"
    felt = raw + record.vendor_offset_m
    covered = np.isfinite(air)
    floor = float(np.median(air[covered])) - 2 * CALIBRATION_M if covered.any() else THINNEST_AIR_M
    response = _weather_response(time[covered], raw[covered], air[covered])
    stated = declared or channel.sensor
    if np.median(felt) < floor:
        if stated and response > 3 * CLEAR_RESPONSE:
            return "zeroed", "it reads less than the atmosphere, yet rises and falls with the barometer"
        if declared and not covered.any():
            return "absolute", ""
        return "vented", "it reads less than the atmosphere alone would"
    if sample.named_compensated and response < CLEAR_RESPONSE:
        return "vented", "its name says that it is compensated"
    if declared:
        return "absolute", ""
    ends = np.r_[raw[:END_READINGS], raw[-END_READINGS:]]
    if not record.vendor_offset_m and np.count_nonzero(np.abs(ends) < CALIBRATION_M) >= 2:
        return "vented", "it reads zero in air"
    if _starts_or_ends_in_air(felt, air):
        return "absolute", "it reads the atmosphere when out of the water"
    # Air pressure pushes the water down, so only a sensor that feels the air can rise with it.
    if response < -CLEAR_RESPONSE:
        return "vented", "it falls when the barometer rises"
    if stated:
        return "absolute", "the file says so"
    if response > CLEAR_RESPONSE:
        return "absolute", "it rises and falls with the barometer"
    return _GUESSES[channel.is_pressure]


def _starts_or_ends_in_air(felt: Floats, air: Floats) -> bool:
    ends, air = felt[[0, -1]], air[[0, -1]]
    # Lower than the water mostly stood, and as low as it ever read but for a spike.
    out = (np.median(felt) - ends > CALIBRATION_M) & (ends - np.quantile(felt, 0.002) < CALIBRATION_M)
    if np.isfinite(air).any():
        return bool((out & (np.abs(ends - air) < CALIBRATION_M)).any())
    # With no barometer to compare, a drawn-down level could begin or end there, but hardly both.
    return bool(out.all() and np.ptp(ends) < WEATHER_RANGE_M and looks_like_air(ends))


def _weather_response(time: Floats, raw: Floats, air: Floats) -> float:
    """The share of the barometer's changes that the readings follow; 0 unless the record shows it clearly."""
    if time.size < FEWEST_STEPS:
        return 0.0
    marks = np.unique(np.searchsorted(time, np.arange(time[0], time[-1], WEATHER_STEP_S)))
    level, weather = np.diff(raw[marks]), np.diff(air[marks])
    if weather.size < FEWEST_STEPS:
        return 0.0
    # Medians, since tests and site visits dwarf the weather.
    level, weather = level - np.median(level), weather - np.median(weather)
    moving = np.abs(weather) > np.median(np.abs(weather))
    if not moving.any():
        return 0.0
    shares = level[moving] / weather[moving]
    share = float(np.median(shares))
    doubt = 1.86 * np.median(np.abs(shares - share)) / np.sqrt(shares.size)  # a median's standard error
    return share if abs(share) > 4 * doubt else 0.0
