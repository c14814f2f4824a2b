"""Dates written as numbers: Excel's serial days, Unix time and 20240131."""

import numpy as np

from connectors.loggers.table.arrays import Ints
from connectors.loggers.time.dates import day_numbers
from connectors.loggers.time.stamps import DAY_S, YEAR_FIRST, pack
from connectors.record import Floats

_EXCEL_1970 = 25569
_EXCEL_DAYS = (18264, 73051)  # 1950 to 2100
UNIX_S = (3e8, 4.1e9)  # 1979 to 2099


def decode_dates(values: Floats) -> tuple[Floats, bool]:
    """Seconds since 1970 from dates written as numbers, and whether they are UTC."""
    known = values[~np.isnan(values)]
    middle = float(np.median(known)) if len(known) else 0.0
    for scale in (1, 10**4, 10**6):
        if 1950_00_00 < middle / scale < 2100_00_00:
            date, clock = np.divmod(whole_numbers(values, 10**15) * (10**6 // scale), 10**6)
            days = day_numbers(pack(YEAR_FIRST, date // 10**4 % 10**4, date // 100 % 100, date % 100), "ymd")
            return days * DAY_S + clock // 10**4 * 3600 + clock // 100 % 100 * 60 + clock % 100, False
    for scale in (1, 1000):
        if UNIX_S[0] < middle / scale < UNIX_S[1]:
            return np.where(
                (values > UNIX_S[0] * scale) & (values < UNIX_S[1] * scale), values / scale, np.nan
            ), True
    serial = np.where((values > _EXCEL_DAYS[0]) & (values < _EXCEL_DAYS[1]), values, np.nan)
    return seconds_in(serial - _EXCEL_1970), False


def seconds_in(days: Floats) -> Floats:
    """Days are rounded when saved; whole seconds come back wherever that rounding explains the rest."""
    seconds = days * DAY_S
    known = days[~np.isnan(days)]
    decimals = next((n for n in range(5, 9) if (np.abs(np.round(known, n) - known) < 2e-11).all()), 9)
    whole = np.round(seconds)
    off = np.abs(seconds - whole)[~np.isnan(days)]
    merges = (np.diff(whole) == 0) & (np.diff(seconds) != 0)
    if (off <= 0.5 * DAY_S / 10**decimals + 1e-3).all() and not merges.any():
        return whole
    return np.round(seconds, 3)


def whole_numbers(values: Floats, below: int = 10**4) -> Ints:
    """A date's field as integers, 0 where it is missing or too large."""
    return np.where((values >= 0) & (values < below), values, 0).astype(np.int64)
