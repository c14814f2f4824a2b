"""From a logger's own clock to UTC."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from connectors.loggers.time.sequence import HOUR_S, shifted, skipped_hours, unfolded
from connectors.loggers.time.zones import utc_name
from connectors.record import Floats, Record

_WEEK_S = 7 * 24 * 3600  # no zone changes its offset twice in a week
_NEARBY_STEPS = 5  # on either side of a change, to learn the logger's pace there


@dataclass(frozen=True)
class Change:
    """A change of a zone's offset. Clock times from `start` to `stop` are skipped or shown twice."""

    at: float  # UTC
    before: float
    after: float

    @property
    def start(self) -> float:
        return self.at + min(self.before, self.after)

    @property
    def stop(self) -> float:
        return self.at + max(self.before, self.after)


def to_utc(record: Record, zone: str | None) -> tuple[Floats, tuple[str, ...]]:
    """Each reading's time in UTC, and notes on what was assumed. Elapsed times come back as they are.

    An offset that the file states comes first. In a named zone, the readings around each change of the
    clocks show whether the logger followed it; if it did not, it keeps the offset that it started with.
    """
    times, stated = record.time_s, record.utc_offset_s
    if not record.dated or not len(times):
        return times, ()
    if zone is not None:
        offset, changes = _changes(ZoneInfo(zone), float(times.min()), float(times.max()))
        verdicts = [_was_followed(times, change) for change in changes]
        local = _by_the_zone(times, offset, changes)
        first_offset = float(times[0] - local[0])
        followed = True in verdicts and False not in verdicts
        if stated is None or (followed and stated in {offset, *(change.after for change in changes)}):
            if False not in verdicts:
                return local, (f"The clock follows daylight saving in {zone}.",) if followed else ()
            return _ignoring_some(times, first_offset, changes, verdicts, zone)
    notes = (
        []
        if stated is not None
        else ["The clock states no offset and was taken as UTC; set timezone in site.toml."]
    )
    steady = unfolded(times)
    if zone is None:
        steady = shifted(steady, skipped_hours(times), -HOUR_S)
    if steady is not times:
        notes.append(
            "The clock moved an hour for daylight saving; all readings were kept on its first setting."
        )
    return steady - stated if stated else steady, tuple(notes)


def _ignoring_some(
    times: Floats, offset: float, changes: list[Change], verdicts: list[bool | None], zone: str
) -> tuple[Floats, tuple[str, ...]]:
    """UTC for a clock that ran straight through a change, and so shifts only where it is seen to."""
    seen = []
    running = offset
    for change, followed in zip(changes, verdicts, strict=True):
        if followed:
            seen.append(
                Change(change.at + change.before - running, running, running + change.after - change.before)
            )
            running = seen[-1].after
    note = (
        f"The clock does not follow daylight saving in {zone}; it was kept at "
        f"{utc_name(offset)}, the offset at its first reading."
    )
    return _by_the_zone(times, offset, seen), (note,)


def _changes(zone: ZoneInfo, first: float, last: float) -> tuple[float, list[Change]]:
    """The offset before a span of clock times, and the changes that touch the span."""

    def offset(utc: float) -> float:
        moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=utc)
        return (moment.astimezone(zone).utcoffset() or timedelta()).total_seconds()

    changes = []
    weeks = range(int(first) - _WEEK_S, int(last) + 2 * _WEEK_S, _WEEK_S)
    for early, late in pairwise(weeks):
        before, after = offset(early), offset(late)
        if before != after:
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (middle, late) if offset(middle) == before else (early, middle)
            changes.append(Change(late, before, after))
    past = [change for change in changes if change.stop <= first]
    touching = [change for change in changes if change.stop > first and change.start <= last]
    return past[-1].after if past else offset(weeks[0]), touching


def _was_followed(times: Floats, change: Change) -> bool | None:
    """Whether the clock made this change; None where the readings cannot tell."""
    shift = change.after - change.before
    inside = times[(times >= change.start) & (times < change.stop)]
    if shift > 0 and len(inside):
        return False
    if shift < 0 and _second_pass(inside).any():
        return True
    row = int(np.argmax(times >= change.stop))
    if row == 0:
        return None
    steps = np.diff(times[max(row - _NEARBY_STEPS - 1, 0) : row + _NEARBY_STEPS])
    pace = float(np.median(steps))
    across = np.diff(times[max(row - len(inside) - 1, 0) : row + 1])
    if len(steps) < 3 or (np.abs(steps - pace) < 0.1 * min(pace, HOUR_S)).mean() < 0.6:
        # An uneven pace: only readings close together all through a repeated hour show it was passed once.
        return False if shift < 0 and len(inside) > 1 and across.max() < -shift / 2 else None
    if (np.abs(across - pace) < abs(shift) / 2).all():
        return False
    return True if (np.abs(across - pace - shift) < abs(shift) / 2).any() else None


def _second_pass(inside: Floats) -> np.ndarray:
    """Which readings within a repeated hour belong to its second pass."""
    steps = np.diff(inside, prepend=-np.inf)
    if (steps < 0).any():
        return np.arange(len(inside)) >= np.argmin(steps)
    # A sorted table has each time twice, side by side.
    twice = steps == 0
    return twice if 2 * twice.sum() >= len(inside) - 1 else np.zeros(len(inside), bool)


def _by_the_zone(times: Floats, offset: float, changes: list[Change]) -> Floats:
    utc = times - offset
    for change in changes:
        later = times >= change.stop
        if change.after < change.before:
            inside = np.flatnonzero((times >= change.start) & ~later)
            later[inside] = _second_pass(times[inside])
            if len(inside) == 1 and inside[0] >= 2:  # a slow logger: the step before it shows which pass
                usual, last = np.diff(times[inside[0] - 2 : inside[0] + 1])
                later[inside] = abs(usual - last - (change.stop - change.start)) < 60
        utc[later] -= change.after - change.before
    return utc
