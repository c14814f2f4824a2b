"""Assemble pumping tests, and weigh each run against slips, rain and tides."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from connectors.record import Floats
from pipeline.detection.air import LONGEST_VISIT_S, Air
from pipeline.detection.changes import Change, explained_until
from pipeline.detection.decide import (
    COMPANY_ODDS,
    LEAST_NOISES,
    LEAST_UNSEEN_M,
    POSSIBLE_ODDS,
    SURE_ODDS,
    Candidate,
    against_noise,
    company,
    decided,
    direction_of,
    static_before,
)
from pipeline.detection.runs import CYCLE_S, RECOVERED, Run, follow, pump_odds, undone
from pipeline.detection.shapes import STORM_S
from pipeline.detection.trace import Mask
from pipeline.display import duration
from pipeline.values import Detection

DAY_S = 86400.0
COMPANY_S = 7 * DAY_S
MOST_CHANGES = 200  # that one test may hold, which keeps the search linear
MIRROR = (0.5, 2.0)  # pump off against pump on, at the same age
SHORTEST_RUN_S = 45.0  # less is a slug, or a hand on the cable
PROMPT_READINGS = 4  # in which a drilled well makes a good part of its drawdown, at monitoring intervals
BRIEF_READINGS = 10  # a cycle of no more is counted, not fitted
LEAST_CURVE = 0.1  # of the drawdown, for a run that rests on its start alone; a cable can stretch by less
RECOVERY_SPANS = 10.0  # recovery is followed for this many times the pumping's length
BEGUN = " (the pump may have started earlier)"
ONE_SIDED = "only one of its start and its stop has a pump's curve"


def pumping_tests(changes: Sequence[Change], dry: Mask, air: Air, least: float) -> list[Candidate]:
    candidates: list[Candidate] = []
    free = calm = 0  # where the last run's recovery began to be another's, and where handling last ended
    for number, change in enumerate(changes):
        if change.index >= free and not dry[change.index]:
            later = changes[number + 1 : number + MOST_CHANGES]
            limit = later[-1].index if len(later) == MOST_CHANGES - 1 else len(dry) - 1
            run = _run_from(change, later, dry, limit, least, calm if not candidates else None)
            if run and (candidate := _weigh(run, dry, air, least, calm)):
                candidates.append(candidate)
                sure = candidate.odds >= SURE_ODDS and not candidate.doubts
                free = (
                    candidate.last
                    if sure
                    else run.off.index + 1
                    if run.off and run.sign < 0 and not run.steps
                    else free
                )
        if dry[change.index] or (change.holds and not change.monitoring and change.index >= free):
            calm = change.settled
    return decided(_with_company(candidates))


def _run_from(
    change: Change, later: Sequence[Change], dry: Mask, limit: int, least: float, arrived: int | None
) -> Run | None:
    """The run that a change starts, or that it ends if the logger `arrived` while the pump was on."""
    moved = change.final - change.base
    if change.gap or change.index == 0:
        # The pump may have just started, unseen: then the fall eases, as a tide's does not.
        early = (
            np.interp(change.response.age[-1] / 10, change.response.age, change.response.level) - change.base
        )
        relapse = np.max(change.response.level - np.minimum.accumulate(change.response.level))
        eases = early < 0.2 * moved < -relapse and pump_odds(change, -1) >= SURE_ODDS
        return follow(-1, change, later, dry, limit) if eases else None
    if moved < -least / 4 and change.net < 0:
        return follow(-1, change, later, dry, limit)
    if moved < least or change.monitoring or pump_odds(change, 1) < SURE_ODDS:
        return None
    # Rain gathers over hours; a recovery or an injection is well under way in minutes.
    prompt = change.response.at(STORM_S / 2) > 0.35 * change.response.departure.max()
    injection = follow(1, change, later, dry, limit)
    if (injection and injection.off) or not prompt:
        return injection if injection and injection.off else None
    if arrived is not None and change.index - arrived >= BRIEF_READINGS:
        pumped = change.trace.head[arrived : change.index + 1]
        if pumped.min() > change.base - 0.1 * moved and pumped[0] > change.base - 5 * change.noise:
            level = np.array([change.base + change.response.departure.max(), change.base])
            unseen = replace(change.response, level=np.repeat(level, [1, len(change.response.age) - 1]))
            on = replace(change, index=arrived, last=change.index, gap=True, response=unseen)
            run = follow(-1, on, later, dry, limit)
            return run and replace(run, off=change, steps=[], faded=False, last=max(run.last, change.last))
    return injection


def _pumped(run: Run, dry: Mask) -> Floats:
    """The readings while the pump ran, as distances from the level before."""
    pumped = slice(run.on.index + 1, (run.off.index if run.off else run.last) + 1)
    head = run.on.trace.head[pumped]
    return run.sign * (head[~dry[pumped]] if run.lifted else head) - run.sign * run.on.base


def _weigh(run: Run, dry: Mask, air: Air, least: float, calm: int) -> Candidate | None:
    on, off, drawdown = run.on, run.off, _pumped(run, dry)
    size = float(np.sort(drawdown)[-2 if len(drawdown) > BRIEF_READINGS else -1]) if len(drawdown) else 0.0
    size = min(size, run.deepest) if run.shift else size
    hidden = on.monitoring or off is None or on.index == 0 or on.gap or len(drawdown) <= 3
    if size < max(least, LEAST_NOISES * on.noise, LEAST_UNSEEN_M * hidden):
        return None
    if (off.time if off else on.trace.time[run.last] - SHORTEST_RUN_S) - on.time < SHORTEST_RUN_S:
        return None
    starts = max(pump_odds(change, run.sign) for change in (on, *run.steps * (not on.monitoring)))
    if starts < SURE_ODDS and not on.monitoring and not run.steps and on.index == on.response.readings[0]:
        starts = max(starts, pump_odds(explained_until(on, off.index if off else run.last), run.sign))
    weighed = _paired(run, off, starts, dry) if off else _unpaired(run, starts, drawdown, air)
    if weighed is None:
        return None
    odds, doubts = weighed
    if on.monitoring and drawdown[:PROMPT_READINGS].max() < RECOVERED * size:
        # A dug well falls this gently, but so does any well after a storm's peak, or with the weather.
        rose = np.diff(on.trace.head[max(on.index - 2 * PROMPT_READINGS, 0) : on.index + 1]).max(initial=0.0)
        if off is None or rose > 0.7 * drawdown[:PROMPT_READINGS].max() / PROMPT_READINGS:
            return None
        odds = min(odds, 0.0) if size < 3 * LEAST_UNSEEN_M else odds
    slow = on.monitoring or len(drawdown) * on.interval > DAY_S / 4
    if slow and _above_the_past(run, len(drawdown), calm) > 0.4 * size:
        return None  # a fresh peak, and rain draining away
    test, last = _detection(run, size, len(drawdown))
    own = (on, *run.steps, *run.own, *([off] if off else []))
    return Candidate(test, odds, "a moved logger or the weather", tuple(doubts), own, on.index, last)


def _paired(run: Run, off: Change, starts: float, dry: Mask) -> tuple[float, list[str]] | None:
    on, stops = run.on, pump_odds(off, -run.sign)
    lasted = off.time - on.time
    if on.index == 0 or on.gap:  # the start was not logged, so all rests on the stop
        return None if on.monitoring else (min(stops, starts + SURE_ODDS) + min(starts, stops), [])
    odds, curved = starts + stops, min(starts, stops) >= POSSIBLE_ODDS
    prompt = _recovers_as_it_fell(run, off)
    mirrored = prompt or (curved and MIRROR[0] < undone(run, off) < MIRROR[1])
    if dry[on.settled]:
        # A logger that is put back jumps to its depth. Water that regains the sensor comes along a curve.
        refills = abs(off.fit.tail) > LEAST_CURVE * abs(off.net) and stops >= POSSIBLE_ODDS
        if refills and abs(off.fit.tail) > abs(off.fit.jump):
            return odds, []
        odds = min(odds, POSSIBLE_ODDS - 0.1) if on.monitoring and lasted < LONGEST_VISIT_S else odds
        return (odds, ["the logger may have been out of the water"]) if refills else None
    if run.sign > 0:
        return (odds, []) if curved and mirrored else None
    sharp = abs(on.response.at(_early(on))) > RECOVERED * run.deepest or (bool(run.steps) and on.scale == 1)
    if not (sharp or (curved and mirrored and abs(run.shift) < run.deepest)):
        return None  # the weather turned, and turned again
    if starts >= SURE_ODDS and not on.monitoring:
        return max(odds, starts), []
    if lasted > CYCLE_S[1] and on.monitoring and starts < SURE_ODDS:
        return None  # a slip, and whatever came days later
    if not mirrored:
        return (max(starts, stops * (not on.monitoring)), ["its recovery does not mirror its start"])
    if max(starts, stops) >= POSSIBLE_ODDS:
        least = 0 if off.index - on.index <= BRIEF_READINGS else SURE_ODDS
        return odds, [ONE_SIDED] * ((on.monitoring or off.scale > 1) and min(starts, stops) <= least)
    # With no curve to either side it may be a logger raised and lowered, or a spike.
    if run.deepest < LEAST_UNSEEN_M or lasted > CYCLE_S[1] or (lasted < CYCLE_S[0] and on.interval < 45):
        return None
    return odds + POSSIBLE_ODDS * (1 if off.index - on.index > 2 and lasted > CYCLE_S[0] else -1), []


def _early(on: Change) -> float:
    """The age by which a drilled well has made much of its drawdown, and the weather has done little."""
    return max(2 * STORM_S, PROMPT_READINGS * on.interval)


def _recovers_as_it_fell(run: Run, off: Change) -> bool:
    """Whether the level comes halfway back about as soon as it went halfway down. Rain is slower."""
    on, trace = run.on, off.trace
    half = run.drawdown(off.base) / 2
    falling = run.sign * (trace.head[on.index + 1 : off.index + 1] - on.base) >= half
    fell = trace.time[on.index + 1 + int(falling.argmax())] - on.time
    until = max(trace.until(off.index, 3 * fell), off.index + 1)
    return run.drawdown(float(run.sign * (run.sign * trace.head[off.index : until + 1]).min())) < half


def _unpaired(run: Run, starts: float, drawdown: Floats, air: Air) -> tuple[float, list[str]] | None:
    """A run with no pump off rests on its start alone."""
    on, size = run.on, float(drawdown.max())
    # Over hours, tides and weather can give any step a curve.
    early = _early(on)
    curve = abs(on.response.at(early) - on.response.departure[1]) / max(abs(on.response.at(early)), on.noise)
    unseen = on.index == 0 or on.gap
    if starts < SURE_ODDS or (on.monitoring and unseen):
        return None
    logarithmic = unseen and _falls_with_log_time(run)
    if on.shape != "rate" and not (run.steps or logarithmic):
        return None
    if run.drawdown(on.trace.head[on.settled]) > 0 and on.trace.head[on.settled] <= air.top:
        return None  # lifted out, and drifting as it dries
    doubts = {
        "the level came back with no sharp stop": run.faded or (drawdown[-1] < size / 2 and not run.steps),
        "it has little curve to it": curve < LEAST_CURVE / 2 and not run.steps,
        "it ends at the level of the air": on.base - size <= air.top and run.sign < 0,
        "no fall follows it": run.sign > 0,
        "neither its start nor its stop was logged": unseen and not logarithmic,
        "the logger is too slow to tell it from a recession": on.monitoring and size < 3 * LEAST_UNSEEN_M,
    }
    return starts, [doubt for doubt, holds in doubts.items() if holds]


def _falls_with_log_time(run: Run) -> bool:
    """Whether each doubling of time adds alike: a recession or a decaying slug does not."""
    trace, on = run.on.trace, run.on
    length = trace.time[run.last] - on.time
    falls = -np.diff(trace.head[[trace.until(on.index, length / part) for part in (8, 4, 2, 1)]])
    return bool(length > CYCLE_S[0] and falls.min() > 10 * on.noise and falls.max() < 1.6 * falls.min())


def _above_the_past(run: Run, readings: int, calm: int) -> float:
    """How far above its usual high the level stood at pump on."""
    on, trace = run.on, run.on.trace
    first = min(max(min(on.index - 2 * max(readings, 24), trace.until(on.index, -DAY_S)), calm), on.index)
    when = np.linspace(trace.time[first], on.time, 200)
    before = -run.sign * trace.head[np.searchsorted(trace.time, when, "right") - 1]
    return float(-run.sign * on.base - np.sort(before)[150])


def _with_company(candidates: Sequence[Candidate]) -> list[Candidate]:
    """A pump comes on again and again to the same depth. Slips and site visits are rarer."""
    cycles = [c for c in candidates if c.test.stop is not None]
    starts, sizes = (np.array([getattr(c.test, name) for c in cycles]) for name in ("start", "size"))
    weighed = [c for c in candidates if c.test.stop is None]
    for cycle, alike in zip(cycles, company(starts, sizes, COMPANY_S), strict=True):
        if len(alike):
            evidence = f"{cycle.test.evidence} It is one of {len(alike) + 1} like cycles within a week."
            cycle = replace(
                cycle,
                test=replace(cycle.test, evidence=evidence),
                odds=cycle.odds + COMPANY_ODDS * len(alike),
                doubts=cycle.doubts if len(alike) < 2 else (),
            )
        weighed.append(cycle)
    return sorted(weighed, key=lambda candidate: candidate.first)


def _detection(run: Run, size: float, readings: int) -> tuple[Detection, int]:
    on, off, trace = run.on, run.off, run.on.trace
    unseen = on.index == 0 or on.gap
    first = on.index + (on.index == on.response.readings[0] > 0)
    start, doubt = (float(trace.time[first]), trace.interval(first)) if unseen else onset_time(on, run.sign)
    stop, last = None, run.last
    if off:
        stop, off_doubt = onset_time(off, -run.sign)
        doubt = max(doubt, off_doubt)
        last = min(last, max(trace.until(off.index, RECOVERY_SPANS * (stop - start)), _refilled(run, size)))
    changes = run.stages(off)[1:] if off else [step for step in run.steps if step.time > on.time + 60]
    steps = tuple((onset_time(step, int(np.sign(step.net)))[0], direction_of(step.net)) for step in changes)
    brief = off is not None and readings <= BRIEF_READINGS and on.interval >= 45 and not unseen
    change = f"{direction_of(run.sign)} of {against_noise(size, on.noise)}"
    evidence = f"The record opens on a {change}{BEGUN}" if unseen else f"A sharp {change}"
    evidence += "" if unseen or on.holds else " that carries on ever more slowly"
    evidence += f", with {len(steps)} change{'s' * (len(steps) > 1)} of rate" if steps else ""
    evidence += (
        f"; after {duration(stop - start)} it turns and recovers." if stop else ". No pump off was logged."
    )
    evidence += f" It has too few readings ({readings}) to fit." if brief else ""
    test = Detection(
        kind="pumping",
        direction=direction_of(run.sign),
        start=start,
        first_reading=float(trace.time[first]),
        end=float(trace.time[last]),
        static=None if unseen else static_before(on),
        size=size,
        noise=on.noise,
        time_doubt=doubt,
        evidence=evidence,
        stop=stop,
        steps=steps,
        too_brief=brief,
    )
    return test, last


def _refilled(run: Run, size: float) -> int:
    """The first reading within a twentieth of static: a dug well takes far longer than it was pumped."""
    assert run.off is not None
    trace = run.on.trace
    last = min(run.last, trace.until(run.off.index, RECOVERY_SPANS**2 * (run.off.time - run.on.time)))
    near = run.sign * (trace.head[run.off.index : last + 1] - run.shift - run.on.base) < size / 20
    return run.off.index + int(near.argmax()) if near.any() else last


def onset_time(change: Change, sign: int) -> tuple[float, float]:
    """When a change of rate began, from the line of its first readings, and how far that may be out."""
    trace, index, response = change.trace, change.index, change.response
    interval, before = change.interval, change.time
    readings = slice(index + 1, min(index + max(3, 2 * change.scale), change.last) + 1)
    time = trace.time[readings] - before
    course = np.interp(time, trace.time[response.readings] - before, response.level - response.departure)
    away = sign * (trace.head[readings] - course)
    middle = before + interval / 2, interval / 2
    if len(time) < 3:
        return middle
    if change.scale > 1:
        # Too gentle to show in single readings: it was placed by a fit, to within the noise over the speed.
        speed = max(float(np.polyfit(time, away, 1)[0]), 1e-12)
        return middle[0], float(np.clip(2 * change.noise / speed, interval / 2, interval * change.scale))
    first, second = np.diff(away) / np.diff(time)
    if min(first, second) * interval < 4 * change.noise:
        return middle
    # An exponential through the three readings, followed back to where it leaves the course.
    rate = max(np.log(first / second) / ((time[2] - time[0]) / 2), 1e-9)
    step = time[1] - time[0]
    remaining = first * step / -np.expm1(-rate * step)
    age = np.log1p(max(away[0], 0.0) / remaining) / rate
    if age > 1.5 * interval:  # a jump came first: well loss, or a well with little storage
        return middle
    return before + interval - float(min(age, interval)), interval / 2
