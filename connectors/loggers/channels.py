"""A table's columns as channels, and the choice of the one to analyse."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from connectors.loggers.headings import Column, Form, classify, names_a_flow, words
from connectors.loggers.table.numerals import blank_sentinels
from connectors.loggers.text import fold, quoted
from connectors.loggers.units import FOOT_M, INCH_M, Unit, parse_unit
from connectors.record import Channel, Floats, Hints, ReadError

# A compensated column ends where its barometer does; with more missing than this, the raw one is better.
_MIN_COVERAGE = 0.95
_STATISTIC = re.compile(r"\b(?:avg|mean|min|max|smp)\b")
_WELL_NUMBER = re.compile(r"(?:\b[a-z]{1,3} ?)?(?<!\d)\d{1,3}[a-z]?\b")
_DIMENSIONS = {
    "level": ("length", "pressure"),
    "air_pressure": ("length", "pressure"),
    "temperature": ("temperature",),
    "flow": ("flow",),
}


@dataclass
class Series:
    """A column's meaning with its numbers, still in the file's unit."""

    column: Column
    values: Floats
    place: int  # of its column in the table

    def __post_init__(self) -> None:
        blank_sentinels(self.values)
        self.count = len(self.values) - int(np.count_nonzero(np.isnan(self.values)))


def find_column(names: list[str], columns: list[Column], wanted: str) -> int | None:
    """The place of the column that the site file names: by its heading, with or without the unit."""
    tests = (
        lambda name, column: name == wanted,
        lambda name, column: fold(name) == fold(wanted),
        lambda name, column: name == f"column {wanted}",
        lambda name, column: column.label == words(wanted),
        lambda name, column: column.quantity == "level" and f" {words(wanted)} " in f" {column.label} ",
    )
    for test in tests:
        found = [place for place, pair in enumerate(zip(names, columns, strict=True)) if test(*pair)]
        if len(found) == 1:
            return found[0]
    return None


def with_unit(column: Column, text: str) -> Column:
    """A column that states no known unit, in the one given."""
    return classify(replace(column, unit_text=text, unit=parse_unit(text), quantity="other"))


def with_inches_added(series: list[Series]) -> list[Series]:
    """Joins whole feet and the inches in the next column into one level."""
    for feet, inches in pairwise(series):
        if _are_feet_and_inches(feet, inches):
            total = feet.values + np.copysign(np.nan_to_num(inches.values), feet.values) / 12
            joined = Series(feet.column, total, feet.place)
            return [joined if one is feet else one for one in series if one is not inches]
    return series


def _are_feet_and_inches(feet: Series, inches: Series) -> bool:
    scales = [one.column.unit.scale if one.column.unit else None for one in (feet, inches)]
    if scales != [FOOT_M, INCH_M] or inches.column.label not in ("", feet.column.label):
        return False
    return not ((feet.values % 1 > 0) | (inches.values < 0) | (inches.values >= 12)).any()


def candidates(series: list[Series]) -> list[Series]:
    """The series that may be the one to analyse, best first: one if the choice is plain."""
    for quantity in ("level", "air_pressure", "flow"):
        found = [one for one in series if one.column.quantity == quantity and one.count]
        # A word in a heading is weaker evidence than a unit: "Level_mV" and "Signal level" are no levels.
        if any(one.column.unit for one in found):
            found = [one for one in found if one.column.unit or not one.column.unit_text]
            if any(one.column.unit and one.column.form is not Form.UNNAMED for one in found):
                found = [one for one in found if one.column.unit]
        if quantity == "level" and len(found) > 1:
            return _among_levels(found)
        if found:
            return found[:1] if quantity == "air_pressure" else found
    return []


def well_numbers(column: Column) -> tuple[str, ...]:
    return tuple(_WELL_NUMBER.findall(column.label))


def changing(series: list[Series]) -> list[Series]:
    """Without dead channels and labels, unless there is nothing else."""
    return [one for one in series if np.nanmin(one.values) < np.nanmax(one.values)] or series


def _among_levels(found: list[Series]) -> list[Series]:
    found = changing(found)
    # Headings that carry different numbers (MW1, MW2) are different wells, whatever their form.
    if len({well_numbers(one.column) for one in found} - {()}) > 1:
        named = [one for one in found if one.column.form is not Form.UNNAMED]
        return found if len(named) != 1 or re.search(r"\d", named[0].column.label) else named
    found = [one for one in found if one.column.form is not Form.UNNAMED] or found
    if len({one.column.form for one in found}) > 1:
        most = max(one.count for one in found)
        found = [one for one in found if one.count >= _MIN_COVERAGE * most]
    best = min(one.column.form for one in found)
    found = [one for one in found if one.column.form == best]
    # One sensor given in two units, or as a sample and its average, is no choice between wells.
    found.sort(
        key=lambda one: (
            bool(re.search(r"\bm(?:in|ax)\b", one.column.label)),
            len(one.column.label),
            -one.count,
        )
    )
    sensors = {_STATISTIC.sub("", one.column.label).strip() for one in found}
    distinct = len({(one.column.label, one.column.unit) for one in found}) == len(found)
    return found[:1] if len(sensors) == 1 and distinct else found


def settle_unit(column: Column, hints: Hints, warnings: list[str]) -> Column:
    """The chosen column with a unit that fits it: the site file's if it gives one, else its own."""
    asked = parse_unit(hints.unit) if hints.unit else None
    if hints.unit and (not asked or asked.dimension in ("time", "temperature")):
        raise ReadError(
            f'cannot be read with unit = "{hints.unit}"; use one such as "m", "ft", "kPa" or "psi"'
        )
    if column.unit and column.unit.dimension in ("length", "pressure", "flow"):
        if asked and hints.unit and _is_meant_for(column, asked, hints):
            column = _overruled(column, hints.unit, asked, warnings)
    elif hints.unit:
        column = with_unit(column, hints.unit)
    else:
        cause = f'the unknown unit "{column.unit_text}"' if column.unit_text else "no unit"
        raise ReadError(
            f'gives {cause} for {quoted([column.name])}; set unit in site.toml, as in unit = "m", '
            "or add it to the heading"
        )
    if column.quantity in ("level", "air_pressure", "flow"):
        return column
    return replace(column, quantity="level")  # the site file named it, whatever its heading suggests


def _is_meant_for(column: Column, asked: Unit, hints: Hints) -> bool:
    """A well's unit is not meant for a flow meter or a barometer that lies among its files."""
    if hints.column or not column.label:
        return True
    if column.quantity == "air_pressure":
        return asked.dimension == "pressure"
    return names_a_flow(column.label) == (asked.dimension == "flow")


def _overruled(column: Column, text: str, asked: Unit, warnings: list[str]) -> Column:
    stated = column.unit
    assert stated
    if (asked.dimension == "flow") != (stated.dimension == "flow"):
        changed = with_unit(column, text)
    else:
        changed = replace(column, sense=asked.sense or column.sense, sensor=asked.sensor or column.sensor)
        if np.isclose(asked.scale, stated.scale):
            return replace(changed, unit=replace(stated, with_inches=asked.with_inches))
    warnings.append(f'states its unit as "{column.unit_text}", but was read in "{text}" as site.toml says')
    return replace(changed, unit=asked, unit_text=text)


def to_channel(series: Series) -> Channel:
    column, values, unit = series.column, series.values, series.column.unit
    if not unit or unit.dimension not in _DIMENSIONS.get(column.quantity, ()):
        return Channel(column.name, "other", column.unit_text, values)
    if (unit.scale, unit.shift) != (1, 0):
        values *= unit.scale
        values += unit.shift
    return Channel(
        column.name,
        column.quantity,
        column.unit_text,
        values,
        column.sense,
        column.sensor,
        unit.dimension == "pressure",
    )
