"""Each row's time, from whichever columns give it."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from connectors.loggers.headings import describe, names_a_date, names_a_time, names_elapsed_time, words
from connectors.loggers.table.arrow import look_up
from connectors.loggers.table.columns import Table
from connectors.loggers.table.shapes import shape_of
from connectors.loggers.text import quoted
from connectors.loggers.time import numbered, watches
from connectors.loggers.time.dates import Clues, dates_in, order_in_heading, resolve
from connectors.loggers.time.stamps import DAY_S, HALF_DAY_S, Stamps, half_of_day, on_24_hours, parse_stamps
from connectors.loggers.time.zones import SHARED_ABBREVIATIONS, offset_in, stated_offset
from connectors.loggers.units import Unit, parse_unit
from connectors.record import Floats, ReadError

_LOOK_ROWS = 1000  # enough to show whether a column holds times of day
_ZONE_COLUMN = re.compile(r"(?:\w+ )?tz(?: cd)?|time ?zone|(?:utc|gmt) offset")
_SAYS_CLOCK = re.compile(r"clock|time of day|\b(?:real|actual|local) time|\bhh ?mm\b|uhrzeit")
_EARLIEST_START_S = 5 * 3600  # a column that opens at 9.30 or 930 is a clock; elapsed times open near 0
_MIN_CLOCK_ROWS = 8  # fewer numbers may all have minutes under 60 by chance
_NO_TIMES = (
    'has no column of dates or times; head one "Date Time" or, if elapsed, "Time (s)". '
    'If its first column is the elapsed time, set time_unit in site.toml, as in time_unit = "min"'
)


@dataclass
class Times:
    seconds: Floats  # NaN for a row without a time
    dated: bool
    places: set[int]  # the columns that it came from
    utc_offset_s: int | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Columns:
    """The places of the columns that bear on the time."""

    written: list[int]  # hold dates or clock times; those with a heading that says so come first
    numeric: list[int]  # hold numbers under a heading that names a time
    fields: dict[str, int]  # hold one field each, such as the year


def read_times(table: Table, clues: Clues) -> Times:
    places = range(len(table.columns))
    named = [place for place in places if names_a_time(table.headings[place])]
    found = _Columns(
        sorted((place for place in places if table.kind(place) == "S"), key=lambda place: place not in named),
        [place for place in named if table.kind(place) == "N"],
        numbered.field_places(table.headings) if any(table.headings) else numbered.guessed_fields(table),
    )
    times = _dated(table, found, clues) or _undated(table, found, clues)
    if not times:
        raise _no_times(table, found, named)
    times.places |= {*found.written, *found.numeric}
    return times


def _no_times(table: Table, found: _Columns, named: list[int]) -> ReadError:
    if found.numeric:
        return ReadError(
            f'gives no unit for the times in "{table.headings[found.numeric[0]]}"; '
            'add it to the heading, as in "Time (min)", or set time_unit in site.toml'
        )
    examples = [cell for place in named for cell in table.sample(place)]
    return unreadable(examples[0]) if examples else ReadError(_NO_TIMES)


def unreadable(example: str) -> ReadError:
    return ReadError(
        f"has times that cannot be read, such as {quoted([example])}; write them as 2025-05-31 22:26:00"
    )


def _dated(table: Table, found: _Columns, clues: Clues) -> Times | None:
    """A date, with its time of day in the same cell or in other columns."""
    date = _date_place(table, found)
    if date is None and (midnights := numbered.midnights(table, found.fields)) is not None:
        calendar = {found.fields.get(name) for name in ("year", "month", "day", "day of year")}
        times = Times(midnights, True, {place for place in calendar if place is not None})
        if clock := _time_of_day(table, found, times):
            times.seconds += clock.clock_s
    else:
        date = _coded_date(table, found) if date is None else date
        if date is None:
            return None
        times = _from_date(table, date, found, clues)
    _add_finer_fields(table, found, times)
    _find_offset(table, times)
    if elapsed := _elapsed_columns(table, found, times.places):
        _refine(times, _in_parts(table, elapsed).seconds, next(iter(elapsed.values())).scale)
    if times.dated:
        _refuse_lost_clock(table, found, times)
    return times


def _date_place(table: Table, found: _Columns) -> int | None:
    dates = [place for place in found.written if _has_dates(table, place)]
    # With no column of clock times, a date that never changes is that of the export or the well.
    changing = [place for place in dates if len(set(table.sample(place))) > 1]
    return next(iter(changing if changing and dates == found.written else dates), None)


def _has_dates(table: Table, place: int) -> bool:
    cells = table.sample(place)
    # A spreadsheet shows a bare time as one on its day zero.
    on_day_zero = all(
        re.match(r"1899-12-3|1900-01-0[01]|1?[02]/[03][01]/1(?:899|900)", cell) for cell in cells
    )
    return not on_day_zero and any(shape and shape.date for shape in map(shape_of, cells))


def _coded_date(table: Table, found: _Columns) -> int | None:
    """The column of numbers that holds dates: Excel's serial days, Unix time or 20240131."""
    for place in found.numeric or [0]:
        heading = table.headings[place]
        if table.kind(place) != "N" or names_elapsed_time(heading) or _time_unit(table, found, place):
            continue
        values = table.numbers(place)
        seconds, _ = numbered.decode_dates(values)
        # Whole numbers under a bare "Time" may as well be elapsed seconds.
        plain = names_a_date(heading) or (values % 1 > 0).any() or (values > numbered.UNIX_S[0]).any()
        if plain and (~np.isnan(seconds)).sum() > 0.9 * (~np.isnan(values)).sum():
            return place
    return None


def _from_date(table: Table, date: int, found: _Columns, clues: Clues) -> Times:
    stamps = parse_stamps(table.columns[date])
    times = Times(np.zeros(0), True, {date})
    blank = np.zeros(0, bool)
    if clock := None if (stamps.clock_s > 0).any() else _time_of_day(table, found, times):
        if not stamps.date.all():
            blank = ~table.filled(date) & ~np.isnan(clock.clock_s)
            watches.carry_dates_down(stamps, blank)
        stamps = replace(clock, date=stamps.date, shapes=stamps.shapes + clock.shapes)
        _drop_untimed(table, stamps, times)
    if watches.lacks_am_and_pm(stamps):
        stamps.clock_s = watches.with_afternoons(stamps)
        times.warnings.append(watches.TWELVE_HOURS)
    clues = replace(clues, stated=order_in_heading(table.headings[date]) or clues.stated)
    times.seconds, warnings = resolve(stamps, clues)
    times.warnings += warnings
    if blank.any():
        times.seconds += watches.unwritten_midnights(stamps.clock_s, blank)
    if _has_coded_rows(table, date, times):
        coded, is_utc = numbered.decode_dates(table.numbers(date))
        if clock and not (coded % DAY_S > 0).any():
            coded += stamps.clock_s
        times.seconds = np.where(np.isnan(times.seconds), coded, times.seconds)
        times.utc_offset_s = 0 if is_utc else None
    if stamps.offset_s is not None:
        _apply_offsets(times, stamps.offset_s)
    return times


def _has_coded_rows(table: Table, date: int, times: Times) -> bool:
    has_numbers = any(cell[0].isdigit() and not shape_of(cell) for cell in table.sample(date))
    return has_numbers and (table.kind(date) == "N" or np.isnan(times.seconds).mean() > 0.01)


def _drop_untimed(table: Table, stamps: Stamps, times: Times) -> None:
    """A visit with a date alone stands at midnight. Among timed readings of its day it has no place."""
    untimed = ~(stamps.clock_s <= DAY_S)
    if not untimed.any():
        return
    is_blank = sum(table.filled(place).astype(int) for place in times.places) == 1
    alone = untimed & is_blank & (stamps.date > 0) & ~np.isin(stamps.date, stamps.date[~untimed])
    stamps.date[untimed & ~alone] = 0
    if alone.any():
        times.warnings.append(f"{alone.sum()} of its rows have a date but no time, and were put at midnight")


def _time_of_day(table: Table, found: _Columns, times: Times) -> Stamps | None:
    """From the columns beside a date, which are added to `times.places`."""
    if (place := _clock_place(table, found, times.places)) is not None:
        stamps = parse_stamps(table.columns[place])
    elif (numbers := _clock_in_numbers(table, found, times.places)) is not None:
        place, stamps = numbers[0], Stamps(np.zeros(len(numbers[1]), np.int64), numbers[1])
    else:
        return None
    times.places.add(place)
    if place == found.fields.get("hour") and "minute" in found.fields:
        times.places.add(found.fields["minute"])
        stamps.clock_s += 60 * table.numbers(found.fields["minute"])
    if "half" in found.fields:
        halves = look_up(table.columns[found.fields["half"]], half_of_day, np.int8)
        stamps.clock_s = on_24_hours(stamps.clock_s, halves)
    return stamps


def _clock_place(table: Table, found: _Columns, taken: set[int]) -> int | None:
    """A column of clock times, or failing that a "Date Time" beside the "Date"."""
    places = [p for p in found.written if p not in taken and not names_elapsed_time(table.headings[p])]
    places = [p for p in places if any(shape and shape.clock for shape in map(shape_of, table.sample(p)))]
    return min(places, key=lambda place: _has_dates(table, place), default=None)


def _clock_in_numbers(table: Table, found: _Columns, taken: set[int]) -> tuple[int, Floats] | None:
    """A column of times of day such as 1345, 13.45 or 13.45.00, with its seconds since midnight."""
    stated = [found.fields[name] for name in ("hour and minute", "hour") if name in found.fields]
    dotted = [place for place in found.written if not names_a_date(table.headings[place])]
    for place in (place for place in [*stated, *found.numeric, *dotted] if place not in taken):
        heading = table.headings[place]
        if names_elapsed_time(heading):
            continue
        values = look_up(table.columns[place], _without_dots) if place in dotted else table.numbers(place)
        is_hhmm = place == found.fields.get("hour and minute") or _is_military(table, place)
        unit = _time_unit(table, found, place)
        if is_hhmm or not (unit or place in stated):
            if (seconds := numbered.decode_clocks(values, is_hhmm)) is not None:
                return place, seconds
        elif (not unit or unit.scale == 3600) and _are_hours_of_day(heading, values, found):
            return place, np.round(values * 3600)
    return None


def _are_hours_of_day(heading: str, hours: Floats, found: _Columns) -> bool:
    """And not hours elapsed: they stand beside the minutes, are headed "Hour", or start again each day."""
    is_field = "hour" in found.fields and ("minute" in found.fields or not words(heading).endswith("s"))
    return not (hours > 24).any() and (is_field or bool((np.diff(hours) < -12).any()))


def _without_dots(cell: str) -> float:
    match = re.fullmatch(r"(\d\d?)[-.](\d\d)[-.](\d\d)", cell)
    return float("".join(match.groups())) if match else np.nan


def _is_military(table: Table, place: int) -> bool:
    """Whether "Time (hrs)" heads 0930 and 1345."""
    unit = describe(table.headings[place]).unit
    cells = table.sample(place)
    return bool(unit and unit.scale == 3600) and all(re.fullmatch(r"[012]?\d[0-5]\d", cell) for cell in cells)


def _add_finer_fields(table: Table, found: _Columns, times: Times) -> None:
    """Seconds and milliseconds that have columns of their own."""
    head = times.seconds[:_LOOK_ROWS]
    if (place := found.fields.get("second")) is not None and not (head % 60 > 0).any():
        seconds = table.numbers(place)
        # Seconds that run one way from first to last may be elapsed, unless the minute has a column too.
        steps = np.diff(seconds)
        is_field = len(times.places) > 2 or not ((steps > 0).all() or (steps < 0).all())
        if is_field and not ((seconds < 0) | (seconds > 60)).any():
            times.seconds += seconds
            times.places.add(place)
    if (place := found.fields.get("millisecond")) is not None and not (times.seconds % 1 > 0).any():
        scale = 0.1 if table.headings[place].startswith("100") else 0.001
        fraction = table.numbers(place) * scale
        exact = times.seconds + np.where((fraction >= 0) & (fraction < 1), fraction, 0)
        # Where the seconds were lost, fractions alone would shuffle the rows of each minute.
        steps = np.diff(exact[:_LOOK_ROWS])[np.diff(head) == 0]
        if (head % 60 > 0).any() or (steps > 0).all() or (steps < 0).all():
            times.seconds = exact
        times.places.add(place)


def _find_offset(table: Table, times: Times) -> None:
    """The offset from UTC, in a column of its own or in the heading."""
    zone = next(
        (p for p, heading in enumerate(table.headings) if _ZONE_COLUMN.fullmatch(words(heading))), None
    )
    if times.utc_offset_s is None and zone is not None:
        times.places.add(zone)
        _apply_offsets(times, look_up(table.columns[zone], offset_in))
        if times.utc_offset_s is None and (names := table.sample(zone)):
            times.warnings.append(
                f"its time zone {quoted(names[:1])} is not known; set timezone in site.toml"
            )
    if times.utc_offset_s is not None:
        return
    heading = " ".join(table.headings[place] for place in sorted(times.places - {zone}))
    times.utc_offset_s = stated_offset(heading)
    if times.utc_offset_s is not None and (shared := SHARED_ABBREVIATIONS.search(heading)):
        times.utc_offset_s = None
        times.warnings.append(f'"{shared[0]}" names more than one time zone; set timezone in site.toml')


def _apply_offsets(times: Times, offsets: Floats) -> None:
    """Puts rows on the clock of the earliest; one that states no offset is taken to be on it."""
    utc = times.seconds - offsets
    if not np.isnan(utc).all():
        times.utc_offset_s = int(offsets[np.nanargmin(utc)])
        times.seconds = np.where(np.isnan(offsets), times.seconds, utc + times.utc_offset_s)


def _refuse_lost_clock(table: Table, found: _Columns, times: Times) -> None:
    known = times.seconds[:_LOOK_ROWS][~np.isnan(times.seconds[:_LOOK_ROWS])]
    if len(known) <= 3 * len(np.unique(known)) or (known % DAY_S).any():
        return
    unread = [p for p, name in enumerate(table.headings) if p not in times.places and names_a_time(name)]
    if examples := [cell for place in unread for cell in table.sample(place)]:
        raise unreadable(examples[0])
    raise ReadError("has many readings a day but no times of day; export it with them")


def _time_unit(table: Table, found: _Columns, place: int) -> Unit | None:
    """The unit of a column of elapsed times."""
    column = describe(table.headings[place])
    is_other = place == found.fields.get("millisecond") or re.search("unix|epoch|since 19", column.label)
    return None if is_other else column.unit


def _elapsed_columns(table: Table, found: _Columns, taken: set[int]) -> dict[int, Unit]:
    places = (place for place in found.numeric if place not in taken and not _is_military(table, place))
    return {place: unit for place in places if (unit := _time_unit(table, found, place))}


def _in_parts(table: Table, columns: dict[int, Unit]) -> Times:
    """The first column of elapsed times; with the next ones, where they hold its odd minutes or seconds."""
    (place, unit), *others = columns.items()
    times = _elapsed(table, place, unit)
    for place, finer in others:
        if finer.scale >= unit.scale:
            break
        rest = table.numbers(place) * finer.scale
        if (times.seconds % unit.scale > 0).any() or (rest >= unit.scale).any():
            break
        times.seconds += np.nan_to_num(rest)
        unit = finer
    return times


def _refine(times: Times, elapsed: Floats, scale: float) -> None:
    """Times from an elapsed column, which keeps fractions of a second and ignores daylight saving."""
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
        times.seconds, times.dated, times.utc_offset_s = elapsed, False, None


def _undated(table: Table, found: _Columns, clues: Clues) -> Times | None:
    """Elapsed times, or clock times whose date stands above the table or nowhere."""
    asked = _asked_unit(clues)
    if elapsed := _elapsed_columns(table, found, set()):
        return _in_parts(table, elapsed)
    if found.written:
        return _from_clock(table, found.written[0], parse_stamps(table.columns[found.written[0]]), clues)
    if asked and (found.numeric or table.kind(0) == "N"):
        return _elapsed(table, found.numeric[0] if found.numeric else 0, asked)
    if (numbers := _clock_in_numbers(table, found, set())) and _is_time_of_day(table, *numbers):
        place, seconds = numbers
        times = _on_the_day(place, Stamps(np.zeros(len(seconds), np.int64), seconds), clues)
        times.warnings.append(f'the numbers in "{table.headings[place]}" were read as times of day')
        return times
    return None


def _asked_unit(clues: Clues) -> Unit | None:
    unit = parse_unit(clues.time_unit) if clues.time_unit else None
    if clues.time_unit and (not unit or unit.dimension != "time"):
        raise ReadError(f'cannot be read with time_unit = "{clues.time_unit}"; use "s", "min", "h" or "d"')
    return unit


def _elapsed(table: Table, place: int, unit: Unit) -> Times:
    seconds = table.numbers(place, unit) * unit.scale
    if np.isnan(seconds).any():  # a 1:30 among the numbers
        stamps = parse_stamps(table.columns[place])
        if unit.scale in (60, 3600) and not np.isnan(stamps.clock_s).all():
            seconds = np.where(
                np.isnan(seconds), watches.stopwatch(table, place, stamps, unit.scale)[0], seconds
            )
    return Times(seconds, False, {place})


def _is_time_of_day(table: Table, place: int, seconds: Floats) -> bool:
    if _SAYS_CLOCK.search(words(table.headings[place])) or _is_military(table, place):
        return True
    known = seconds[~np.isnan(seconds)]
    is_part_of_day = not (table.numbers(place) > 1).any()
    return len(known) >= _MIN_CLOCK_ROWS and known[0] >= _EARLIEST_START_S and not is_part_of_day


def _from_clock(table: Table, place: int, stamps: Stamps, clues: Clues) -> Times:
    heading = table.headings[place]
    known = stamps.clock_s[~np.isnan(stamps.clock_s)]
    if not len(known):
        raise unreadable(table.sample(place)[0])
    unit_s, asked = watches.first_field_s(heading), _asked_unit(clues)
    in_minutes = all(shape.clock and shape.clock["f"] and not shape.clock["s"] for shape in stamps.shapes)
    opens_near_zero = min(known[0], known[-1]) == 0 or (asked is not None and known[0] < 3600)
    is_stopwatch = names_elapsed_time(heading) or in_minutes or unit_s in (60, DAY_S) or opens_near_zero
    if not is_stopwatch or watches.has_am_and_pm(stamps):
        return _on_the_day(place, stamps, clues)
    seconds, warnings = watches.stopwatch(table, place, stamps, unit_s or (asked.scale if asked else None))
    round_s = 3600 if in_minutes or (unit_s == 60 and np.nanmax(seconds) < 3600) else DAY_S
    # A stopwatch that falls back from near its limit came round; from anywhere else, it was started again.
    if in_minutes or np.nanmax(seconds) > 0.9 * round_s:
        seconds = watches.counted_on(seconds, round_s)
    if in_minutes and names_a_date(heading):
        warnings.append("its times have lost their date and hour, as after saving in a spreadsheet")
    return Times(seconds, False, {place}, warnings=warnings)


def _on_the_day(place: int, stamps: Stamps, clues: Clues) -> Times:
    """Times of day, on the date above the table if there is just one."""
    twelve_hours = watches.lacks_am_and_pm(stamps)
    seconds = watches.counted_on(stamps.clock_s, HALF_DAY_S if twelve_hours else DAY_S)
    notes = [watches.TWELVE_HOURS] if twelve_hours else []
    dates = np.unique(dates_in(clues.header))
    if len(dates) == 1:
        shapes = [s for cell in re.findall(r"[\d/._-]{6,}", clues.header) if (s := shape_of(cell))]
        midnight, warnings = resolve(Stamps(dates, np.zeros(1), shapes=shapes), replace(clues, header=""))
        if not np.isnan(midnight[0]):
            return Times(seconds + midnight[0], True, {place}, warnings=[*warnings, *notes])
    notes.append("has times without a date; they were read as time elapsed since the first")
    return Times(seconds - np.nanmin(seconds), False, {place}, warnings=notes)
