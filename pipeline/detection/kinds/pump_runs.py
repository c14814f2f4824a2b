"""A pump's run, followed from change to change: on, each step, off, and whatever ends the recovery."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pipeline.detection.air import LONGEST_VISIT_S
from pipeline.detection.changes.explain import Change
from pipeline.detection.changes.response import WEATHER_M
from pipeline.detection.changes.shapes import CABLE_SHARE, STORM_S
from pipeline.detection.decide import POSSIBLE_ODDS, SURE_ODDS, is_plain_move
from pipeline.detection.trace import Mask

LEAST_STEP = 0.06  # of the drawdown so far; smaller changes are a pump's unsteadiness
FEWEST_READINGS = 6  # at one rate
STOPPED = 0.75  # of the rate: a rise that undoes this much of it is pump off
RECOVERED = 0.25  # of the drawdown: with less than this left, the pump is off
CYCLE_S = (600.0, 86400.0)  # how long a supply well runs at a time
START_UP_S = 1200.0  # the valve is trimmed within this time,
START_UP = 0.15  # and this share of the run
SURGE = 0.6  # a decay that takes back less of its jump than this is a pump's surge, not a slug
SQUARE = 0.2  # of pump on: with less curve than this, it is nearly a step
MOST_SLIPS = 4  # more steps than this in one run are a pump that surges
DWARFED = 6.0  # a change this many times the drawdown so far is another run's start


@dataclass
class Run:
    sign: int
    on: Change
    last: int
    felt: Container[int]  # the readings at which a neighbour's pump changed
    steps: list[Change] = field(default_factory=list)
    off: Change | None = None
    own: list[Change] = field(default_factory=list)  # other changes that are the pump's, not a hand's
    shift: float = 0.0  # how much deeper the logger has come to hang since pump on
    deepest: float = 0.0
    lifted: bool = False  # the logger was taken out of the water meanwhile
    unseen: bool = False  # pump on was not logged
    faded: bool = False  # the level came back by itself, with no pump off

    def drawdown(self, level: float) -> float:
        return self.sign * (level - self.shift - self.on.base)

    def stages(self, until: float) -> list[Change]:
        """Pump on and the steps, without the trimming at start-up."""
        settled = self.on.time + min(START_UP_S, START_UP * (until - self.on.time))
        return [self.on, *(step for step in self.steps if step.time > settled)]


def pump_odds(change: Change, sign: int) -> float:
    """For a change of rate that moves the water this way, against a moved logger or a slug."""
    rate, slug = change.fits.get("rate"), change.fits.get("slug")
    water = rate.cost if rate and sign * rate.tail > 0 else np.inf
    slugged = np.inf
    if slug and slug.returns < SURGE and sign * slug.jump > 0:
        water = min(water, slug.cost)
    elif slug and change.index:  # with no jump logged, a decay is as much a drawdown that levels off
        slugged = slug.cost
    moved = change.cost("step", "settling")
    if (settling := change.fits.get("settling")) and settling.returns > CABLE_SHARE / 2:
        water, moved = min(water, settling.cost), change.cost("step")
    # No curve is no evidence: the logger may be too slow, or the water below the sensor.
    return min(moved, slugged) - min(water, moved)


def run_from(
    change: Change,
    later: Sequence[Change],
    dry: Mask,
    limit: int,
    least: float,
    arrived: int | None,
    felt: Container[int],
) -> Run | None:
    """The run that a change starts, or that it ends if the logger `arrived` while the pump was on."""
    moved, response = change.final - change.base, change.response

    def follow(sign: int, on: Change = change, unseen: bool = False) -> Run | None:
        run = _follow(Run(sign, on, limit, felt, unseen=unseen), later, dry, STOPPED)
        if run and not run.off and run.drawdown(on.trace.head[run.last]) < run.deepest / 2:
            # The level came back, so a rise that seemed only a step down may have been pump off.
            again = _follow(Run(sign, on, limit, felt, unseen=unseen), later, dry, STOPPED / 2)
            return again if again and again.off and again.off.index < run.last else run
        return run

    if change.gap or change.index == 0:
        # The pump may have just started: then the fall eases and does not turn, as a tide's would.
        early = np.interp(response.age[-1] / 10, response.age, response.level) - change.base
        relapse = np.max(response.level - np.minimum.accumulate(response.level))
        eases = early < 0.2 * moved < -relapse and pump_odds(change, -1) >= SURE_ODDS
        return follow(-1, unseen=True) if eases else None
    if moved < -least / 4 and change.net < 0:
        return follow(-1)
    if moved < least or change.monitoring or change.index in felt or pump_odds(change, 1) < SURE_ODDS:
        return None
    injection = None if arrived is not None and _still_drawing_down(change, arrived) else follow(1)
    if injection and injection.off:
        return injection
    if response.at(STORM_S / 2) < response.departure.max() / 3:
        return None  # rain gathers over hours; a recovery is well under way in minutes
    pumped = change.trace.head[arrived : change.index + 1] - change.base
    lay_low = pumped[0] > -5 * change.noise and -moved / 10 < pumped.min() <= pumped.max() < moved / 2
    if arrived is None or len(pumped) <= 2 * FEWEST_READINGS or not lay_low:
        return injection
    # Static was not logged, so the level that the recovery reaches stands in for it.
    static = replace(response, level=np.append(change.base + response.departure.max(), response.level[1:]))
    run = Run(-1, replace(change, index=arrived, response=static), limit, felt, off=change, unseen=True)
    run.deepest = run.drawdown(change.base)
    return _follow(run, later, dry, STOPPED)


def _still_drawing_down(rise: Change, arrived: int) -> bool:
    """Whether the level before a rise was sinking as a pump would draw it, and so was not at rest.

    Drawdown gains as much in each doubling of time as its recovery does, and never gathers pace. So a pump
    that has run for no longer than a supply well's cycle sets the least that the level can have sunk.
    """
    trace, age = rise.trace, rise.response.age[-1]
    first = max(arrived, int(np.searchsorted(trace.time, rise.time - CYCLE_S[1])))
    if rise.index - first <= 2 * FEWEST_READINGS:
        return False
    lasted = rise.time - trace.time[first]
    ends = (first + FEWEST_READINGS, trace.until(first, lasted / 2) + FEWEST_READINGS // 2, rise.index)
    sooner, later = -np.diff([trace.level(end - FEWEST_READINGS, end) for end in ends])
    slope = (rise.response.at(age / 3) - rise.response.at(age / 30)) / np.log(10)
    weather = WEATHER_M * np.sqrt(lasted / 3600) + rise.noise
    return bool(
        sooner + later > max(slope * lasted / CYCLE_S[1], 3 * weather) and 0 < later < sooner + weather
    )


def _follow(run: Run, later: Sequence[Change], dry: Mask, stopped: float) -> Run | None:
    """Read on from pump on. None if the run is no more than a slip, or another run's forerunner."""
    on, limit = run.on, run.last
    at_this_rate, run.deepest = 0.0, max(run.deepest, run.drawdown(on.final))
    lifted: Change | None = None
    slips: list[Change] = []
    for change in later:
        if dry[change.index] and dry[change.settled]:
            continue
        if on.index in run.felt and change.index not in run.felt and _is_own_pump(run, change):
            run.last = change.index
            break
        if run.off:
            if _ends_recovery(run, change, dry):
                run.last = change.index
                break
            continue
        if lifted:  # back after a download
            run.shift += change.base + change.fit.jump - lifted.base
            run.last, lifted = limit, None
            continue
        if is_anothers(run, change):
            run.own.append(change)
            continue
        if on.holds and on.fit.transit == 1 and on.monitoring and change.time - on.time > CYCLE_S[1]:
            return None  # a slip
        now = run.drawdown(change.base)
        latest = (run.steps[-1] if run.steps else on).response
        sampled = latest.level[1:][latest.readings[1:] <= change.index][-3:].tolist()
        at_this_rate = max(at_this_rate, now, *(run.drawdown(level) for level in sampled if not run.shift))
        run.deepest = max(run.deepest, now)
        if now <= RECOVERED * at_this_rate:
            run.last, run.faded = change.index, True
            break
        long_gap = change.gap and change.interval > (change.time - on.time) / 10
        if long_gap and run.drawdown(change.response.level[1]) <= 2 * RECOVERED * now:
            run.last = change.index  # the pump stopped unseen
            break
        if change.ends_in(dry):
            run.last, run.lifted, lifted = change.index, True, change
            if dry[change.settled + 2 : on.trace.until(change.index, LONGEST_VISIT_S) + 2].all():
                break
        elif _starts_afresh(run, change, now):
            return None
        elif _stops(run, change, now, stopped):
            run.off = change
        elif _is_step(run, change, now):
            run.steps.append(change)
            at_this_rate = 0.0
        elif abs(change.net) > LEAST_STEP * now and not change.gap and is_plain_move(change):
            run.shift += change.net
            slips.append(change)
        else:
            run.own.append(change)
    run.own += slips if len(slips) > MOST_SLIPS else []
    return run


def is_anothers(run: Run, change: Change) -> bool:
    """Whether a neighbour's pump made this change, in a run of the well's own."""
    return change.index in run.felt and run.on.index not in run.felt


def _is_own_pump(run: Run, change: Change) -> bool:
    """Whether a change in a neighbour's run is more than that pump could have made."""
    return abs(change.response.at(START_UP_S)) > 2 * abs(run.on.response.at(START_UP_S))


def _starts_afresh(run: Run, change: Change, drawdown: float) -> bool:
    """Whether this is the true start, and what came before was a slip or a neighbour's pump."""
    on = run.on
    if run.drawdown(change.final) < -2 * run.deepest:  # far more than this run's undoing
        return True
    if pump_odds(change, run.sign) < SURE_ODDS or run.sign * change.net < drawdown / 2:
        return False
    lay_still = on.holds and on.last - on.settled >= FEWEST_READINGS and not run.steps
    started = change.time - on.time > START_UP_S or change.index - on.index > 10 * FEWEST_READINGS
    # A well answers its own pump, or a near one, more promptly than a far one.
    nearer = pace(change, on) > (2 if change.scale < on.scale else DWARFED)
    return lay_still or (started and (nearer or run.sign * change.net > DWARFED * drawdown))


def pace(change: Change, other: Change) -> float:
    """How many times more promptly one change came than another. One well answers every rate alike."""
    late = min(change.response.age[-1], other.response.age[-1]) / 2
    early = min(max(late / 30, 3 * change.interval, 3 * other.interval), late)
    one, two = (
        abs(c.response.at(early)) / (abs(c.response.at(late)) + c.noise) + 0.02 for c in (change, other)
    )
    return one / two


def undone(run: Run, change: Change) -> float:
    """A rise against all the falls before it, each at the same age: 1 if the rate returned to nothing."""
    stages, trace = run.stages(change.time), change.trace
    age = min(b.time - a.time for a, b in pairwise([*stages, change]))
    if change.time - run.on.time > START_UP_S:  # or else the rate may have been still rising
        age = min(max(age / 3, 2 * change.interval), age, change.response.age[-1])
    first = trace.head[max(trace.until(run.on.index, age), run.on.index + 1)] - run.on.base
    falls = first + sum(step.response.at(age) for step in stages[1:])
    return -run.sign * change.response.at(age) / max(run.sign * falls, change.noise)


def _stops(run: Run, change: Change, drawdown: float, stopped: float) -> bool:
    if run.sign * change.fit.jump > LEAST_STEP * drawdown or run.drawdown(change.final) > 1.5 * drawdown:
        return False
    if change.holds and abs(run.shift + change.net) < RECOVERED * abs(change.net):
        return False  # the logger is back where it hung
    if change.holds and -run.sign * change.net < 2 * RECOVERED * drawdown:
        return change.settled >= len(change.trace) - 2 and -run.sign * change.net > RECOVERED * drawdown
    recovers = run.drawdown(change.final) < RECOVERED * drawdown
    return (recovers and -run.sign * change.net > RECOVERED * drawdown) or undone(run, change) > stopped


def _is_step(run: Run, change: Change, drawdown: float) -> bool:
    """Whether a change of rate is large, lasts, and is of this well's own kind."""
    previous = run.steps[-1] if run.steps else run.on
    if change.gap or is_anothers(run, change):
        return False
    if min(change.index - previous.index, 2 * (change.last - change.index)) < FEWEST_READINGS:
        return False
    moved = change.response.at((change.time - previous.time) / 4)
    if min(abs(moved), abs(change.net)) < LEAST_STEP * drawdown * 0.7 or moved * change.net < 0:
        return False
    if pump_odds(change, int(np.sign(moved))) > POSSIBLE_ODDS:
        return 1 / 3 < pace(change, run.on) < DWARFED
    # Where pump on had little curve, a smaller step may show none.
    square = abs(run.on.fit.tail) < SQUARE * abs(run.on.net) and abs(change.fit.tail) < abs(change.fit.jump)
    return square and change.shape != "slug" and not change.monitoring


def _ends_recovery(run: Run, change: Change, dry: Mask) -> bool:
    """Take in a change after pump off."""
    assert run.off is not None
    since, pumped = change.time - run.off.time, run.off.time - run.on.time
    further, left = run.sign * change.net, run.drawdown(change.base)
    if change.ends_in(dry) or (change.gap and change.interval > pumped):
        return True
    # When the riser has drained back the level sinks, and then recovers by itself. A restart holds it down.
    passes = run.drawdown(change.final) < further / 2
    if since < 0.05 * pumped and (further < RECOVERED * run.deepest or passes):
        run.own.append(change)
        return False
    recent = since < pumped and not (change.monitoring or (change.holds and run.sign * run.shift > 0))
    if recent and 3 * left > -further > left / 2 > 0.05 * run.deepest and _is_step(run, change, run.deepest):
        run.steps.append(run.off)  # that was a step down, and this is pump off
        run.off = change
        return False
    if change.holds:
        handled = change.settled - change.index > 2 and abs(further) > LEAST_STEP * run.deepest
        return handled or further > 0.3 * run.deepest
    if change.shape == "slug":
        return abs(change.fit.jump) > run.deepest * (0.1 if since < pumped else 0.02)
    return further > LEAST_STEP * run.deepest
