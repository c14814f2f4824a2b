"""What a reader is told about a file, and what it gives back."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
DateOrder = Literal["dmy", "mdy", "ymd"]
Sensor = Literal["absolute", "vented"]  # "vented" also stands for "already compensated"
# Height rises with the water. Depth and drawdown grow downwards, drawdown from static.
# Displacement is the distance from static, whichever side.
Sense = Literal["height", "depth", "drawdown", "displacement"]
Quantity = Literal["level", "air_pressure", "temperature", "flow", "other"]


class ReadError(Exception):
    """A file that cannot be read. The message gives the cause and the mend; the caller adds the name."""


class NotARecord(ReadError):
    """A photo, a note or a lock file: passed over in an inbox without failing the run."""


class SeveralColumns(ReadError):
    """A table with more than one column (or sheet) that could be the level; `column` must name one."""

    def __init__(self, message: str, record: "Record", choices: tuple[str, ...]) -> None:
        super().__init__(message)
        self.record = record  # all that was read, to show a person
        self.choices = choices

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (str(self), self.record, self.choices)


@dataclass(frozen=True)
class Hints:
    """What the site file says where a file may not. Each field has the name of its key."""

    column: str | None = None
    unit: str | None = None
    date_order: DateOrder | None = None
    time_unit: str | None = None  # of elapsed times whose heading gives none, such as "min"
    sheet: str | None = None  # of a workbook


@dataclass(frozen=True)
class Channel:
    """One column. Levels and pressures are metres of water, temperatures °C, flows m³/s; NaN is missing.

    Only the unit is converted: sign, vendor offset and atmosphere are as the file has them.
    """

    name: str
    quantity: Quantity
    unit: str  # as written in the file
    values: Floats
    sense: Sense = "height"
    sensor: Sensor | None = None
    is_pressure: bool = False  # written in a unit of pressure, so the water's density bears on it
    sense_assumed: bool = False  # its heading, such as "Water level", suits a depth as well as a height


Remarks = tuple[tuple[str, str], ...]  # (the site-file key that would overrule it, a sentence)


@dataclass(frozen=True)
class FieldTest:
    """A test as a field sheet gives it. Times and levels are in the terms of the record that holds it."""

    start: float
    first_reading: float  # it names the test
    end: float
    static: float | None  # None if the readings rest and then jump, as a logger's do: they show their own
    change: float  # the greatest departure from static, with its sign
    opens_displaced: bool  # it is greatest at once, and falls back
    other_static: float | None = None  # if it may be pumping or a slug: the level at rest for the other
    kind: Literal["slug", "bailer", "pumping"] | None = None
    direction: Literal["rise", "fall"] | None = None  # of the water's first move, if the sheet says
    stop: float | None = None
    rates: tuple[tuple[float, float], ...] = ()  # (time, rate from then on), up to the stop
    volume: float | None = None  # a slug's
    pumped_well: str | None = None
    names_observers: bool = False  # the sheet serves several wells, or speaks of an observation well
    taken: Remarks = ()  # what was taken from where
    doubts: Remarks = ()

    def shift_to_follow(self, end: float, first_reading: float) -> float:
        """Tests with no dates share one count of time: each starts on the hour after the last ends."""
        lead = max(self.start - first_reading, 0.0)
        return ((end + lead) // 3600 + 1) * 3600 - self.start

    def moved(self, seconds: float) -> "FieldTest":
        """The same test on a clock that is this far ahead."""
        return replace(
            self,
            start=self.start + seconds,
            first_reading=self.first_reading + seconds,
            end=self.end + seconds,
            stop=None if self.stop is None else self.stop + seconds,
            rates=tuple((time + seconds, rate) for time, rate in self.rates),
        )


@dataclass(frozen=True)
class Record:
    """The readings of one file, oldest first, and what its header knows.

    A clock that was put back for daylight saving shows its hour twice; `clock.to_utc` straightens it.
    """

    format: str
    time_s: Floats  # since 1970 on the logger's own clock if dated, else elapsed
    dated: bool
    channels: tuple[Channel, ...]
    primary: int = 0  # the channel to analyse: the level, a barometer's pressure or a meter's flow
    utc_offset_s: int | None = None
    serial: str | None = None
    model: str | None = None
    location: str | None = None
    role: Literal["level", "barometer"] | None = None
    vendor_offset_m: float = 0.0  # add it to the primary channel to get the pressure the sensor felt
    range_m: float | None = None  # the sensor's full scale
    skipped_rows: int = 0
    warnings: tuple[str, ...] = ()
    cut_off: str | None = None  # why the file looks as if its upload had stopped part way
    field_tests: tuple[FieldTest, ...] = ()  # those that a sheet kept by hand holds
    zero_s: float | None = None  # the date and hour from which a sheet's elapsed times count, if it says
