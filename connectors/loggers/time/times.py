"""Each row's time, from whichever columns give it."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from connectors.loggers.headings import describe, names_a_date, names_a_time, names_elapsed_time, words
from connectors.loggers.table.columns import Table
from connectors.loggers.table.tidy import as_floats, is_typed
from connectors.loggers.time.coded import UNIX_S, decode_dates, seconds_in, whole_numbers
from connectors.loggers.time.dates import Clues, dates_in, day_numbers, order_in_heading, resolve
from connectors.loggers.time.stamps import DAY_S, YEAR_FIRST, Stamps, pack, parse_stamps, shape_of
from connectors.loggers.time.zones import SHARED_ABBREVIATIONS, stated_offset
from connectors.record import Floats, ReadError

_LOOK_ROWS = 1000  # enough to show whether a column holds times of day
_MIN_TURN = 0.1  # of a clock's round: a smaller step back is a slip of the pen, not the next day
_FIELDS = {
    "year": "year|yyyy|yr|jahr|annee",
    "month": "month|mon|mo|monat|mois",
    "day": "day|dd|tag|jour",
    "hour": "hour|hh|hr|stunde",
    "minute": "minute|min|mi",
    "second": "second|sec|ss",
    "millisecond": "ms|msec|millis(?:econds?)?|100 ?ms",
    "half": "am pm",
}


@dataclass
class Times:
    seconds: Floats  # NaN for a row without a time
    dated: bool
    places: set[int]  # the columns that it came from
    utc_offset_s: int | None = None
    warnings: list[str] = field(default_factory=list)


def read_times(table: Table, clues: Clues) -> Times:
    if is_typed(table.columns[0]):
        times = Times(as_floats(table.columns[0]), True, {0})
        _offset_from_heading(times, table.headings[0])
        return times
    places = range(len(table.columns))
    named = [place for place in places if names_a_time(table.headings[place])]
    shapes = {p: [s for s in map(shape_of, table.sample(p)) if s] for p in places if table.kind(p) == "S"}
    ordered = sorted(shapes, key=lambda place: place not in named)
    # A spreadsheet shows a bare time as one on its day zero.
    date = next((p for p in ordered if any(s.date for s in shapes[p]) and not _on_day_zero(table, p)), None)
    clock = next((p for p in ordered if p != date and _is_clock(table, p, date)), None)
    numeric = [place for place in named if table.kind(place) == "N"]
    elapsed = next((place for place in numeric if _seconds_per_unit(table, place)), None)

    if date is None and (from_fields := _from_fields(table)):
        return from_fields
    if date is None:
        date = next(
            (p for p in numeric or [0] if not _seconds_per_unit(table, p) and _is_coded(table, p)), None
        )
    if date is not None:
        times = _dated(table, date, clock, numeric, clues)
        if elapsed is not None and elapsed not in times.places:
            _refine(times, table, elapsed)
    elif elapsed is not None:
        times = Times(table.numbers(elapsed) * _seconds_per_unit(table, elapsed), False, {elapsed})
    elif clock is not None:
        times = _from_clock(table, clock, clues)
    elif numeric:
        heading = table.headings[numeric[0]]
        raise ReadError(
            f'gives no unit for the times in "{heading}"; add it to the heading, as in "Time (min)"'
        )
    else:
        raise ReadError('has no column of dates or times; head one "Date Time" or, if elapsed, "Time (s)"')
    if times.dated:
        _refuse_lost_clock(times.seconds)
    times.places |= {*shapes, *numeric}
    return times


def _refuse_lost_clock(seconds: Floats) -> None:
    known = seconds[:_LOOK_ROWS][~np.isnan(seconds[:_LOOK_ROWS])]
    if len(known) > 3 * len(np.unique(known)) and not (known % DAY_S).any():
        raise ReadError("has many readings a day but no times of day; export it with them")


def _on_day_zero(table: Table, place: int) -> bool:
    return all(re.match(r"1899-12-3|1900-01-0[01]", cell) for cell in table.sample(place))


def _is_clock(table: Table, place: int, date: int | None) -> bool:
    if date is not None and names_elapsed_time(table.headings[place]):
        return False
    return _on_day_zero(table, place) or not any((s := shape_of(c)) and s.date for c in table.sample(place))


def _seconds_per_unit(table: Table, place: int) -> float:
    column = describe(table.headings[place])
    if (
        not column.unit
        or _field_place(table, "millisecond") == place
        or re.search("unix|epoch", column.label)
    ):
        return 0.0
    return column.unit.scale


def _field_place(table: Table, name: str) -> int | None:
    return next(
        (i for i, heading in enumerate(table.headings) if re.fullmatch(_FIELDS[name], words(heading))), None
    )


def _from_fields(table: Table) -> Times | None:
    """Year, month, day and so on in columns of their own."""
    places = {name: place for name in _FIELDS if (place := _field_place(table, name)) is not None}
    if not {"year", "month", "day"} <= places.keys():
        return None
    year, month, day = (whole_numbers(table.numbers(places[name])) for name in ("year", "month", "day"))
    seconds = day_numbers(pack(YEAR_FIRST, year, month % 100, day), "ymd") * DAY_S
    for name, scale in (("hour", 3600), ("minute", 60), ("second", 1)):
        if name in places:
            seconds += table.numbers(places[name]) * scale
    clock = next((place for place in range(len(table.columns)) if table.kind(place) == "S"), None)
    if clock is not None and "hour" not in places:
        seconds += parse_stamps(table.columns[clock]).clock_s
    return Times(seconds, True, set(places.values()))


def _is_coded(table: Table, place: int) -> bool:
    """Whether a column of numbers holds dates: Excel's serial days, Unix time or 20240131."""
    if table.kind(place) != "N" or names_elapsed_time(table.headings[place]):
        return False
    values = table.numbers(place)
    seconds, _ = decode_dates(values)
    # Whole numbers under a bare "Time" may as well be elapsed seconds.
    plain = names_a_date(table.headings[place]) or (values % 1 > 0).any() or (values > UNIX_S[0]).any()
    return bool(plain and (~np.isnan(seconds)).sum() > 0.9 * (~np.isnan(values)).sum())


def _dated(table: Table, date: int, clock: int | None, numeric: list[int], clues: Clues) -> Times:
    stamps = parse_stamps(table.columns[date])
    times = Times(np.zeros(0), True, {date})
    has_clock = bool((stamps.clock_s > 0).any())
    time_of_day = None if has_clock else _time_of_day(table, date, clock, numeric, times)
    if time_of_day is not None:
        _carry_date_down(table, date, stamps, time_of_day.clock_s)
        shapes = stamps.shapes + time_of_day.shapes
        stamps = replace(
            time_of_day, date=np.where(time_of_day.clock_s <= DAY_S, stamps.date, 0), shapes=shapes
        )
    clues = replace(clues, stated=order_in_heading(table.headings[date]) or clues.stated)
    times.seconds, times.warnings = resolve(stamps, clues)
    if any(cell[0].isdigit() and not shape_of(cell) for cell in table.sample(date)) and (
        table.kind(date) == "N" or np.isnan(times.seconds).mean() > 0.01
    ):
        coded, is_utc = decode_dates(table.numbers(date))
        if time_of_day is not None and not (coded % DAY_S > 0).any():
            coded += time_of_day.clock_s
        times.seconds = np.where(np.isnan(times.seconds), coded, times.seconds)
        times.utc_offset_s = 0 if is_utc else None
    if (place := _field_place(table, "millisecond")) is not None and not (
        times.seconds > np.floor(times.seconds)
    ).any():
        scale = 0.1 if table.headings[place].startswith("100") else 0.001
        fraction = table.numbers(place) * scale
        exact = times.seconds + np.where((fraction >= 0) & (fraction < 1), fraction, 0)
        # Where the seconds were lost, fractions alone would shuffle the rows of each minute.
        steps = np.diff(exact[:_LOOK_ROWS])[np.diff(times.seconds[:_LOOK_ROWS]) == 0]
        if (times.seconds[:_LOOK_ROWS] % 60 > 0).any() or (steps > 0).all() or (steps < 0).all():
            times.seconds = exact
        times.places.add(place)
    if stamps.offset_s is not None:
        apply_offsets(times, stamps.offset_s)
    elif times.utc_offset_s is None:
        _offset_from_heading(times, " ".join(table.headings[place] for place in sorted(times.places)))
    return times


def _time_of_day(
    table: Table, date: int, clock: int | None, numeric: list[int], times: Times
) -> Stamps | None:
    if clock is None:  # "Date" beside "Date Time"
        others = (p for p in range(len(table.columns)) if p != date and table.kind(p) == "S")
        clock = next(
            (p for p in others if any((s := shape_of(c)) and s.clock for c in table.sample(p))), None
        )
    if clock is not None:
        times.places.add(clock)
        stamps = parse_stamps(table.columns[clock])
        if (half := _field_place(table, "half")) is not None:
            afternoon = np.array([cell.lower().startswith("p") for cell in table.columns[half].to_pylist()])
            stamps.clock_s = stamps.clock_s % (DAY_S / 2) + afternoon * DAY_S / 2
        return stamps
    for place in numeric:
        if place == date or _seconds_per_unit(table, place) or names_elapsed_time(table.headings[place]):
            continue
        values = table.numbers(place)
        known = values[~np.isnan(values)]
        if (known <= 1).all():
            seconds = seconds_in(values)
        elif ((known % 1 == 0) & (known % 100 < 60) & (known <= 2400)).all():  # 1345 for 13:45
            seconds = values // 100 * 3600 + values % 100 * 60
        else:
            continue
        times.places.add(place)
        return Stamps(np.zeros(len(values), np.int64), seconds)
    return None


def _carry_date_down(table: Table, place: int, stamps: Stamps, clock_s: Floats) -> None:
    """On a field sheet the date stands only where it changes."""
    if stamps.date.all():
        return
    blank = ~table.filled(place) & ~np.isnan(clock_s)
    source = np.maximum.accumulate(np.where(stamps.date > 0, np.arange(len(blank)), 0))
    # A clock that runs back under one date has passed a midnight that nobody wrote down.
    later = np.maximum.accumulate(np.nan_to_num(clock_s) + source * 2.0 * DAY_S) - source * 2.0 * DAY_S
    if (blank & (clock_s < later - DAY_S / 2)).any():
        raise ReadError(
            f'runs past midnight with no new date in "{table.headings[place]}"; write the date there'
        )
    stamps.date[blank] = stamps.date[source[blank]]


def apply_offsets(times: Times, offsets: Floats) -> None:
    """Puts rows that each state their offset from UTC on the clock of the earliest."""
    utc = times.seconds - offsets
    if not np.isnan(utc).all():
        times.utc_offset_s = int(offsets[np.nanargmin(utc)])
        times.seconds = utc + times.utc_offset_s


def _offset_from_heading(times: Times, heading: str) -> None:
    times.utc_offset_s = stated_offset(heading)
    if times.utc_offset_s is not None and (shared := SHARED_ABBREVIATIONS.search(heading)):
        times.utc_offset_s = None
        times.warnings.append(f'"{shared[0]}" names more than one time zone; set timezone in site.toml')


def _refine(times: Times, table: Table, place: int) -> None:
    """Times from an elapsed column, which keeps fractions of a second and ignores daylight saving."""
    scale = _seconds_per_unit(table, place)
    elapsed = table.numbers(place) * scale
    untimed = np.isnan(times.seconds)
    lacking = untimed | np.isnan(elapsed)
    both = ~lacking if lacking.any() else slice(None)
    clock, counted = times.seconds[both], elapsed[both]
    if len(clock) < 2 or (scale > 1 and np.diff(clock).all()):
        return
    first = np.argmin(counted)
    steady = elapsed + (clock[first] - counted[first])
    drift = clock - steady[both]
    # The two agree to the minute, or by an hour more or less; if not, the elapsed column restarts.
    apart = np.abs(drift[(drift > 60) | (drift < -60)])
    if np.count_nonzero(np.abs(apart - 3600) > 60) < 0.01 * len(drift):
        steady[untimed] = np.nan
        times.seconds = steady
    elif not (clock[:_LOOK_ROWS] % DAY_S).any():  # dates alone
        times.seconds, times.dated = elapsed, False


def _from_clock(table: Table, place: int, clues: Clues) -> Times:
    """A stopwatch's column, or clock times whose date stands above the table or nowhere."""
    heading = table.headings[place]
    stamps = parse_stamps(table.columns[place])
    seconds = stamps.clock_s
    clocks = [shape.clock for shape in stamps.shapes if shape.clock]
    in_minutes = all(not clock["s"] and clock["f"] for clock in clocks)
    if all(not clock["s"] and not clock["f"] for clock in clocks):
        if re.search(r"\bm(?:m|in\w*)? ?: ?s", heading.lower()):
            seconds, in_minutes = seconds / 60, True
        elif (names_elapsed_time(heading) or np.nanmin(seconds) == 0) and not re.search(
            r"\bh\w* ?: ?m", heading.lower()
        ):
            raise ReadError(
                f'has times in "{heading}" that may be hours or minutes; add (hh:mm) or (mm:ss) to it'
            )
    if np.isnan(seconds).all():
        return Times(seconds, False, {place})
    _unwrap(seconds, 3600 if in_minutes else DAY_S)
    if names_elapsed_time(heading) or np.nanmin(seconds) == 0:
        return Times(seconds, False, {place})
    dates = np.unique(dates_in(clues.header))
    if len(dates) == 1 and not in_minutes:
        shapes = [s for cell in re.findall(r"[\d/._-]{6,}", clues.header) if (s := shape_of(cell))]
        midnight, warnings = resolve(Stamps(dates, np.zeros(1), shapes=shapes), replace(clues, header=""))
        if not np.isnan(midnight[0]):
            return Times(seconds + midnight[0], True, {place}, warnings=warnings)
    warning = "has times without a date; they were read as time elapsed since the first"
    return Times(seconds - np.nanmin(seconds), False, {place}, warnings=[warning])


def _unwrap(seconds: Floats, period: float) -> None:
    """Counts on where the clock comes round: at midnight, or at the hour if it shows only minutes."""
    known = np.flatnonzero(~np.isnan(seconds))
    if seconds[known].max() > period:
        return
    steps = (np.diff(seconds[known]) + period / 2) % period - period / 2
    if (steps < 0).sum() > (steps > 0).sum():
        known = known[::-1]
    seconds[known] += period * np.cumsum(np.diff(seconds[known], prepend=0) < -_MIN_TURN * period)
