"""Small measures of a run of readings."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from connectors.record import Floats
from pipeline.values import Flag, Scan, Timeline

SAMPLE = 20_000  # enough readings for any median or percentile


def usable(timeline: Timeline) -> NDArray[np.bool_]:
    """The readings that tell where the water stood."""
    return (timeline.flag == Flag.OK) | (timeline.flag == Flag.NO_BAROMETER)


def rows_of(timeline: Timeline, rows: slice | NDArray[np.intp]) -> Timeline:
    columns = ("time", "raw", "head", "air", "flag", "source")
    return replace(timeline, **{name: getattr(timeline, name)[rows] for name in columns})


def is_table(record: Timeline | Scan) -> bool:
    """Whether it is drawdown or displacement against elapsed time: one test and nothing else."""
    return not record.dated and record.sense in ("drawdown", "displacement")


def is_compensated(timeline: Timeline) -> bool:
    return timeline.sensor == "vented" or timeline.barometer is not None


def thinned(values: Floats) -> Floats:
    return values[:: 1 + values.size // SAMPLE]


def interval(time: Floats) -> float:
    """The usual time between readings; 0 if there is but one."""
    stride = 1 + time.size // SAMPLE
    return float(np.median(time[1::stride] - time[:-1:stride])) if time.size > 1 else 0.0


def scatter(values: Floats) -> float:
    """The standard deviation of one reading, from second differences, which slow change leaves alone."""
    if values.size < 5:
        return 0.0
    stride = 1 + values.size // SAMPLE
    bends = np.abs(values[2::stride] - 2 * values[1:-1:stride] + values[:-2:stride])
    # The 80th percentile, unlike the median, is seldom 0 in a record rounded to its noise.
    return float(np.quantile(bends, 0.8) / 1.2816 / np.sqrt(6))
