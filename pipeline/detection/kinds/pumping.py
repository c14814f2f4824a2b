"""Assemble pumping tests, and weigh each run against slips, rain and tides."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from connectors.record import Floats
from pipeline.detection import decide
from pipeline.detection.air import LONGEST_VISIT_S, Air
from pipeline.detection.changes.explain import POUR_S, Change, explained_until
from pipeline.detection.decide import COMPANY_S, LEAST_UNSEEN_M, POSSIBLE_ODDS, SURE_ODDS, Candidate
from pipeline.detection.kinds.neighbours import felt_from_afar, pump_starts
from pipeline.detection.kinds.pump_runs import (
    CYCLE_S,
    LEAST_STEP,
    RECOVERED,
    Run,
    is_anothers,
    pump_odds,
    run_from,
    undone,
)
from pipeline.detection.trace import SPLASH_S, Mask
from pipeline.display import duration
from pipeline.values import Detection

DAY_S = 86400.0
MOST_CHANGES = 200  # that one test may hold, which keeps the search linear
SHORTEST_RUN_S = 45.0  # less is a slug, or a hand on the cable
# By this time, or in so many readings, a drilled well is well drawn down and the weather has done little.
EARLY_S, EARLY_READINGS = 1800.0, 4
BRIEF_READINGS = 10  # a cycle of no more is counted, not fitted
LEAST_CURVE = 0.05  # of a change: a cable's stretch, or the water that it displaces, is less
RECOVERY_SPANS = 10.0  # recovery is followed for this many times the pumping's length
NEIGHBOUR = "it is far smaller and gentler than this well's other pumping, as a neighbour's would be"

Weight = tuple[float, dict[str, bool]]  # the odds, and each doubt with whether it holds
HARMLESS: Weight = (-np.inf, {})


def pumping_tests(changes: Sequence[Change], dry: Mask, air: Air, least: float) -> list[Candidate]:
    starts = pump_starts(changes, dry)
    felt = felt_from_afar(changes, starts)
    found = _assembled(changes, felt, dry, air, least)
    sure = {candidate.first for candidate in found if not candidate.test.possible}
    if not sure.issuperset(felt.values()):  # only a test of its own shows how the well answers its pump
        found = _assembled(changes, felt_from_afar(changes, sure & starts), dry, air, least)
    return found


def _assembled(
    changes: Sequence[Change], felt: Container[int], dry: Mask, air: Air, least: float
) -> list[Candidate]:
    candidates: list[Candidate] = []
    free = calm = 0  # where the next run may start, and where handling last ended
    for number, change in enumerate(changes):
        if change.index >= free and not dry[change.index]:
            later = changes[number + 1 : number + MOST_CHANGES]
            limit = later[-1].index if len(later) == MOST_CHANGES - 1 else len(dry) - 1
            run = run_from(change, later, dry, limit, least, calm if calm >= free else None, felt)
            # A run that starts in the last one's recovery has a reason to start from a peak.
            past = [c for c in changes[max(number - 6, 0) : number] if c.settled >= calm and not dry[c.index]]
            if run and (
                candidate := _weigh(run, dry, air, least, None if 0 < free == change.index else past)
            ):
                candidates.append(candidate)
                if candidate.odds >= SURE_ODDS and not candidate.doubts and change.index not in felt:
                    free = candidate.last
                elif run.off and run.sign < 0 and not run.steps:
                    free = max(own.index for own in candidate.changes) + 1
        rehung = change.holds and abs(change.net) > LEAST_UNSEEN_M and not change.monitoring
        if dry[change.index] or (rehung and change.index >= free):
            calm = change.settled
    return decide.decided(_with_company(candidates, felt))


def _weigh(run: Run, dry: Mask, air: Air, least: float, past: Sequence[Change] | None) -> Candidate | None:
    on, off = run.on, run.off
    pumped = slice(on.index + 1, (off.index if off else run.last) + 1)
    drawdown = run.sign * (on.trace.head[pumped][~(dry[pumped] & run.lifted)] - on.base)
    lasted = on.trace.time[pumped.stop - 1] - on.time
    if not len(drawdown) or lasted < SHORTEST_RUN_S * (1 if off else 2):
        return None
    size = float(np.sort(drawdown)[-2 if len(drawdown) > BRIEF_READINGS else -1])
    size = min(size, run.deepest) if run.shift else size
    in_full = off and not (on.monitoring or run.unseen) and len(drawdown) >= EARLY_READINGS
    if size < max(least, decide.LEAST_NOISES * on.noise, 0.0 if in_full else LEAST_UNSEEN_M):
        return None
    starts = max(pump_odds(change, run.sign) for change in (on, *([] if on.monitoring else run.steps)))
    if starts < SURE_ODDS and not (on.monitoring or run.steps or run.unseen):
        starts = max(starts, pump_odds(explained_until(on, pumped.stop - 1), run.sign))
    odds, doubts = _on_and_off(run, off, starts, dry) if off else _on_alone(run, starts, drawdown, air)
    if odds == -np.inf or (past is not None and _gives_back(run, starts, drawdown, past)):
        return None
    if on.monitoring and _is_gentle(run, drawdown) and size < 3 * LEAST_UNSEEN_M:
        odds = min(odds, 0.0)  # the weather can do as much, though not day after day
    test, last = _detection(run, size, len(drawdown))
    own = (on, *run.steps, *run.own, *([off] if off else []))
    return Candidate(test, odds, "a moved logger or the weather", decide.held(doubts), own, on.index, last)


def _on_and_off(run: Run, off: Change, starts: float, dry: Mask) -> Weight:
    on, stops, lasted = run.on, pump_odds(off, -run.sign), off.time - run.on.time
    if run.unseen:  # all rests on the stop
        return HARMLESS if on.monitoring or _curve(run, off) < LEAST_CURVE else (stops + min(starts, 0.0), {})
    if lasted < CYCLE_S[0] and on.trace.time[on.settled] - on.time < SPLASH_S and starts < SURE_ODDS:
        return HARMLESS  # no pump is so sudden: it is a hand, or a slug that left the sensor dry
    if dry[on.settled]:
        return _drawn_dry(run, off, starts, stops)
    curved = min(starts, stops) >= POSSIBLE_ODDS
    mirrored = _recovers_as_it_fell(run, off) or (curved and 0.5 < undone(run, off) < 2)
    sharp = abs(on.response.at(_early(on))) > RECOVERED * run.deepest or (bool(run.steps) and on.scale == 1)
    if run.sign > 0 or not sharp:  # rain and the weather begin like this too, but do not end like it
        clear = min(starts, stops) >= SURE_ODDS and on.scale == 1 if run.sign > 0 else curved
        return (starts + stops, {}) if clear and mirrored and abs(run.shift) < run.deepest else HARMLESS
    # A level that lay below the sensor shows no curve until it recovers, sooner than rain could raise it.
    recovers = stops >= 2 * SURE_ODDS and abs(off.response.at(CYCLE_S[0])) > RECOVERED * run.deepest
    floored = recovers and lasted < CYCLE_S[1] and _curve(run, off) > LEAST_CURVE
    if not on.monitoring and (starts >= SURE_ODDS or floored):
        slight = lasted > DAY_S / 4 and run.deepest < LEAST_UNSEEN_M and not mirrored
        return max(starts, 0.0) + max(stops, 0.0), {"it is small and long enough for the weather": slight}
    return _hardly_drawn(run, off, starts, stops, mirrored)


def _hardly_drawn(run: Run, off: Change, starts: float, stops: float, mirrored: bool) -> Weight:
    """Where the logger is too slow, or the aquifer too quick, for the start to speak for itself."""
    on, brief = run.on, off.index - run.on.index <= BRIEF_READINGS
    if starts < SURE_ODDS and on.monitoring and off.time - on.time > CYCLE_S[1]:
        eases = min(on.fit.transit, off.fit.transit) > 1  # a slip is seldom caught on its way
        slipped = {"it may be a slip of the cable, and another days later": not eases}
        odds = max(starts + stops, POSSIBLE_ODDS)
        return (odds, slipped) if mirrored and (eases or starts > 0 or stops >= SURE_ODDS) else HARMLESS
    if not mirrored:
        return max(starts, 0.0 if on.monitoring else stops), {"its recovery does not mirror its start": True}
    crept = min(starts, stops) < POSSIBLE_ODDS and max(_curve(run, on), _curve(run, off)) < LEAST_CURVE / 2
    if crept or max(starts, stops) < POSSIBLE_ODDS:
        steps = len(run.steps) if on.interval > SPLASH_S else 0  # faster logging would show their curves
        return _square(run, off, min(starts + stops, POSSIBLE_ODDS) + decide.COMPANY_ODDS * steps)
    deepens = brief and stops > 0 and on.cost("rate") < on.cost("step") + 1
    weak = 0.0 if brief else POSSIBLE_ODDS if off.scale == 1 else SURE_ODDS
    one_sided = min(starts, stops) <= weak and not deepens
    natural = on.monitoring or off.scale > 1
    return starts + stops, {"only one of its start and its stop has a pump's curve": one_sided and natural}


def _curve(run: Run, change: Change) -> float:
    """The share of the drawdown that a change made after its jump."""
    # Its last reading may already be the next cycle's, so the fitted shape has a say too.
    moved = max(abs(change.final - change.base), abs(change.net), change.noise)
    return min(abs(change.fit.tail) / run.deepest, 1 - abs(change.fit.jump) / moved)


def _drawn_dry(run: Run, off: Change, starts: float, stops: float) -> Weight:
    """A logger that is put back jumps to its depth. Water that regains the sensor comes along a curve."""
    curve, lasted, odds = _curve(run, off), off.time - run.on.time, starts + stops
    if stops < POSSIBLE_ODDS or curve < 2 * LEAST_CURVE:
        return HARMLESS
    visit = curve < 0.5 and off.monitoring and lasted < LONGEST_VISIT_S  # unless it recurs
    return POSSIBLE_ODDS / 2 if visit else odds, {"the logger may have been out of the water": curve < 0.5}


def _square(run: Run, off: Change, odds: float) -> Weight:
    """With no curve to either side, it may be a logger raised and lowered, or a spike."""
    lasted, readings = off.time - run.on.time, off.index - run.on.index
    too_short = lasted < CYCLE_S[0] and run.on.interval < SHORTEST_RUN_S
    if run.deepest < LEAST_UNSEEN_M or lasted > CYCLE_S[1] or too_short:
        return HARMLESS
    return odds + (POSSIBLE_ODDS if readings > 2 and lasted > CYCLE_S[0] else -POSSIBLE_ODDS), {}


def _on_alone(run: Run, starts: float, drawdown: Floats, air: Air) -> Weight:
    """A run with no pump off rests on its start."""
    on, size = run.on, float(drawdown.max())
    logarithmic = run.unseen and _falls_with_log_time(run)
    curved = starts >= SURE_ODDS and (on.shape == "rate" or bool(run.steps) or logarithmic)
    natural = on.monitoring and (run.unseen or _is_gentle(run, drawdown))
    lifted_out = run.sign < 0 and on.trace.head[on.settled] <= air.top  # it drifts as it dries
    if not curved or natural or lifted_out:
        return HARMLESS
    early = on.response.at(_early(on))  # over hours, tides and weather give any step a curve
    square = abs(early - on.response.departure[min(on.fit.transit, 2)]) < LEAST_CURVE * abs(early)
    return starts - 2 * POSSIBLE_ODDS, {  # with no stop to bear it out, more is asked
        "the level came back with no sharp stop": run.faded or (drawdown[-1] < size / 2 and not run.steps),
        "it has little curve to it": square and all(step.holds for step in run.steps),
        "it ends at the level of the air": on.base - size <= air.top and run.sign < 0,
        "it gathers pace, as a river does": abs(early) > 2.5 * abs(on.response.at(_early(on) / 2)),
        "no fall follows it": run.sign > 0,
        "neither its start nor its stop was logged": run.unseen and not logarithmic,
        "the logger is too slow to tell it from a recession": on.monitoring and size < 3 * LEAST_UNSEEN_M,
    }


def _early(on: Change) -> float:
    return max(EARLY_S, EARLY_READINGS * on.interval)


def _is_gentle(run: Run, drawdown: Floats) -> bool:
    """Whether the fall starts slowly, or gathers pace as a river's does."""
    gathers = np.diff(drawdown[:EARLY_READINGS], prepend=0.0).argmax() > 1 and len(drawdown) > BRIEF_READINGS
    return bool(gathers or drawdown[:EARLY_READINGS].max() < RECOVERED * run.deepest)


def _gives_back(run: Run, starts: float, drawdown: Floats, past: Sequence[Change]) -> bool:
    """Whether the level only goes back to where it stood before rain, a slug or a surge moved it."""
    on = run.on
    # Rain raises a well faster than it then drains. A pump draws it down at least as fast as it refills.
    rose = np.diff(on.trace.head[max(on.index - 2 * EARLY_READINGS, 0) : on.index + 1]).max(initial=0.0)
    fell = np.diff(drawdown[:EARLY_READINGS], prepend=0.0).max()
    if on.monitoring and rose > 0.7 * fell and drawdown[:2].max() < run.deepest / 2:
        return True
    gentle = on.monitoring and _is_gentle(run, drawdown)
    if run.off and run.sign < 0 and starts >= 2 * SURE_ODDS and not gentle:
        return False
    lasted = on.trace.time[on.index + len(drawdown)] - on.time
    recent = on.time - max(DAY_S * on.monitoring, 2 * lasted)
    opposite = [c for c in past if c.time > recent and run.sign * c.net < 0]
    before = [c for c in opposite if gentle or c.shape != "rate" or on.time - c.time < POUR_S]
    return any(
        run.drawdown(c.base) > run.deepest / 2 for c in before if gentle or not c.holds or run.sign > 0
    )


def _recovers_as_it_fell(run: Run, off: Change) -> bool:
    """Whether the level comes halfway back about as soon as it went halfway down. Rain is slower."""
    on, trace = run.on, off.trace
    half = run.drawdown(off.base) / 2
    falling = run.sign * (trace.head[on.index + 1 : off.index + 1] - on.base) >= half
    fell = trace.time[on.index + 1 + int(falling.argmax())] - on.time
    until = trace.until(off.index + 1, 3 * fell - min(off.interval, 2 * fell))
    return run.drawdown(float(run.sign * (run.sign * trace.head[off.index : until + 1]).min())) < half


def _falls_with_log_time(run: Run) -> bool:
    """Whether each doubling of time adds alike: a recession or a decaying slug does not."""
    trace, on = run.on.trace, run.on
    length = trace.time[run.last] - on.time
    falls = -np.diff(trace.head[[trace.until(on.index, length / part) for part in (8, 4, 2, 1)]])
    return bool(length > CYCLE_S[0] and falls.min() > 10 * on.noise and falls.max() < 1.6 * falls.min())


def _with_company(candidates: Sequence[Candidate], felt: Container[int]) -> list[Candidate]:
    """A pump comes on again and again to the same depth. Slips and site visits are rarer."""
    starts, sizes = (np.array([getattr(c.test, name) for c in candidates]) for name in ("start", "size"))
    stopped = np.array([c.test.stop is not None for c in candidates], bool)
    bare = np.array([c.odds <= -POSSIBLE_ODDS for c in candidates], bool)
    weighed = []
    for number, (run, near) in enumerate(zip(candidates, decide.nearby(starts, COMPANY_S), strict=True)):
        like = decide.alike(sizes[near], sizes[number]) & stopped[near] & stopped[number]
        if alike := int(like.sum()):
            evidence = f"{run.test.evidence} It is one of {alike + 1} like cycles within a week."
            odds, doubts = run.odds + decide.COMPANY_ODDS * alike, run.doubts if alike < 2 else ()
            doubts += ("it may be a spike",) if bare[number] and not bare[near].any() else ()
            run = replace(run, test=replace(run.test, evidence=evidence), odds=odds, doubts=doubts)
        if run.first in felt:
            run = replace(run, doubts=(*run.doubts, NEIGHBOUR))
        weighed.append(run)
    return weighed


def _detection(run: Run, size: float, readings: int) -> tuple[Detection, int]:
    on, off, trace = run.on, run.off, run.on.trace
    first = on.index + (on.gap or not run.unseen)
    start, doubt = (
        (float(trace.time[first]), trace.interval(first)) if run.unseen else onset_time(on, run.sign)
    )
    stop, last, ending = None, run.last, ". No pump off was logged."
    if off:
        stop, off_doubt = onset_time(off, -run.sign)
        doubt, ending = max(doubt, off_doubt), f"; after {duration(stop - start)} it turns and recovers."
        last = min(last, max(trace.until(off.index, RECOVERY_SPANS * (stop - start)), _refilled(run, off)))
    stages = run.stages(off.time if off else float(trace.time[last]))[1:]
    steps = tuple((onset_time(s, int(np.sign(s.net)))[0], decide.direction_of(s.net)) for s in stages)
    brief = bool(off) and readings <= BRIEF_READINGS and on.interval >= SHORTEST_RUN_S and not run.unseen
    change = f"{decide.direction_of(run.sign)} of {decide.against_noise(size, on.noise)}"
    evidence = f"A sharp {change}" + ("" if on.holds else " that carries on ever more slowly")
    if run.unseen:
        evidence = f"The readings open on a {change} (the pump may have started earlier)"
    evidence += f", with {len(steps)} change{'s' * (len(steps) > 1)} of rate" if steps else ""
    if any(is_anothers(run, c) and abs(c.net) > LEAST_STEP * size for c in run.own):
        ending += " Gentler changes meanwhile are taken for a neighbour's pump, and not for changes of rate."
    test = Detection(
        kind="pumping",
        direction=decide.direction_of(run.sign),
        start=start,
        first_reading=float(trace.time[first]),
        end=float(trace.time[last]),
        static=None if run.unseen else decide.static_before(on),
        size=size,
        noise=on.noise,
        time_doubt=doubt,
        evidence=evidence + ending + (f" It has too few readings ({readings}) to fit." if brief else ""),
        stop=stop,
        steps=steps,
        too_brief=brief,
    )
    return test, last


def _refilled(run: Run, off: Change) -> int:
    """The first reading within a twentieth of static: a dug well takes far longer than it was pumped."""
    last = min(run.last, off.trace.until(off.index, RECOVERY_SPANS**2 * (off.time - run.on.time)))
    near = run.sign * (off.trace.head[off.index : last + 1] - run.shift - run.on.base) < run.deepest / 20
    return off.index + int(near.argmax()) if near.any() else last


def onset_time(change: Change, sign: int) -> tuple[float, float]:
    """When a change of rate began, from the line of its first readings, and how far that may be out."""
    trace, index, response = change.trace, change.index, change.response
    interval, before = change.interval, change.time
    readings = slice(index + 1, min(index + max(3, 2 * change.scale), change.last) + 1)
    time = trace.time[readings] - before
    course = np.interp(time, trace.time[response.readings] - before, response.level - response.departure)
    away = sign * (trace.head[readings] - course)
    middle = before + interval / 2, interval / 2
    if len(time) > 1 and interval > 4 * (time[1] - time[0]) and away[1] > 2 * away[0]:
        return before + interval, float(time[1] - time[0])  # logged on change: it began as the wait ended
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
