"""What the shape of one test's readings shows. `moved` is each reading's distance from static."""

import numpy as np

from connectors.record import Floats

RECOVERED_SHARE = 0.3  # of the greatest drawdown: a level that comes back this far has a pump-off in it
AT_ONCE_SHARE = 0.5  # a slugged well starts near its greatest displacement; a pumped one, near none
STILL_SHARE = 0.05  # of the whole change: less is a level at rest
JUMP_SHARE = 0.3  # and more than this between two readings is a jump
MOST_BY_HAND = 120  # readings; more are a logger's
_FEWEST_AT_REST = 3
_FEWEST_READINGS = 6
_WIDENING = 4  # times: people read a test quickly at first, and ever more slowly


def opens_displaced(moved: Floats) -> bool:
    """A pumped well too may have half its drawdown at once, but has the most of it late."""
    peak = int(np.argmax(moved))
    if peak < _FEWEST_AT_REST:  # in tight ground the level may have only begun to come back
        return bool(moved[-1] < (1 - 2 * STILL_SHARE) * moved[peak])
    return bool(peak <= moved.size // 5 and moved[:3].max() >= AT_ONCE_SHARE * moved[peak]) and recovers(
        moved
    )


def recovers(moved: Floats) -> bool:
    return bool(moved[-1] < (1 - RECOVERED_SHARE) * moved.max())


def comes_back(level: Floats) -> float:
    """The share of its way out that the level returns. Above 1 it passes where it began."""
    way = np.sign(level[resting(level)] - level[0])
    moved = way * (level - level[0])
    return float(1 - moved[-1] / moved.max()) if moved.max() > 3 * STILL_SHARE * np.ptp(level) else 0.0


def has_settled(time: Floats, level: Floats) -> bool:
    """Whether the level hardly moved in the last third of the time. A drawdown goes on growing."""
    late = np.interp(time[0] + (time[-1] - time[0]) * 2 / 3, time, level)
    return bool(abs(level[-1] - late) < STILL_SHARE / 2 * np.ptp(level))


def no_static(which: str) -> tuple[str, str]:
    doubt = f"The sheet has no static level, so its {which} reading is used."
    return "static", f"{doubt} Give `static` in a [[tests]] entry."


def resting(level: Floats) -> int:
    """How many readings there are before the level leaves where it began."""
    return int(np.argmax(np.abs(level - level[0]) > STILL_SHARE * np.ptp(level)))


def later_jump(time: Floats, level: Floats, kind: str | None) -> float | None:
    """Where the level leaps after a rest, as when a logger is started before its test or runs on to another.

    An observation well rests too, but then moves gently.
    """
    moved, rest = np.abs(level - level[0]), resting(level)
    steps = np.abs(np.diff(level)) / (np.ptp(level) or 1.0)
    if rest >= _FEWEST_AT_REST:
        poured = np.argmax(moved) < 3 * rest and recovers(moved)
        if steps[rest - 1] > JUMP_SHARE or poured or time.size > MOST_BY_HAND:
            return float(time[rest - 1])
    may_stop = kind == "pumping" or (kind is None and time.size <= MOST_BY_HAND)
    return float(time[0]) if not may_stop and (steps[_FEWEST_AT_REST:] > 2 * JUMP_SHARE).any() else None


def schedule_start(time: Floats) -> float | None:
    """Where readings begin that come close together and then ever farther apart, as a test's do."""
    steps = np.diff(time)
    if time.size < _FEWEST_READINGS:
        return None
    first = int(np.argmax(steps <= 2 * steps.min()))
    later = steps[first:]
    widens = later.size >= _FEWEST_READINGS - 1 and np.quantile(later, 0.75) >= _WIDENING * later[0] * 0.999
    # One long gap in a logger's record is no schedule.
    return float(time[first]) if widens and np.unique(later).size > 2 else None


def quickenings(time: Floats) -> list[float]:
    """The times after which the readings come close together again, as they do after each change of rate."""
    time = np.unique(time[np.isfinite(time)])
    steps = np.diff(time)
    return time[1:-1][steps[1:] <= steps[:-1] / 3].tolist()


def has_steps(time: Floats, moved: Floats) -> bool:
    """Whether the drawdown leaps on where the readings quicken."""
    gains = np.diff(moved)
    places = np.searchsorted(time, quickenings(time))
    return bool((gains[places] > np.maximum(gains[places - 1], STILL_SHARE * moved.max(initial=0))).any())


def turning_point(time: Floats, level: Floats, earliest: float, latest: float, more: bool) -> float:
    """The reading between these times after which the pump was turned up (`more`) or down.

    The first of the quicker readings that follow a change marks it; failing that, the bend in the level.
    """
    known = np.isfinite(time + level)
    time, first = np.unique(time[known], return_index=True)
    level = level[known][first]
    within = np.flatnonzero((time[:-1] >= earliest) & (time[:-1] <= latest))
    if earliest < time[0]:  # no level shows the bend
        return float(earliest)
    if not within.size:
        return float(latest)
    steps = np.diff(time)
    quicker = within[steps[within] <= np.r_[steps[0], steps][within] / 2]
    away = np.sign(level[np.argmax(np.abs(level - level[0]))] - level[0])
    slope = np.diff(level) / steps * (away if more else -away)
    bend = np.minimum(slope, slope - np.r_[0, slope[:-1]])
    among = quicker if quicker.size else within
    return float(time[among[np.argmax(bend[among])]])
