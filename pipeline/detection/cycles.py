"""A supply well's pump cycles, where the logger is too slow to draw their curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from connectors.record import Floats
from pipeline.detection.air import Air
from pipeline.detection.trace import Indices, Trace, around
from pipeline.detection.wording import against_noise
from pipeline.display import duration
from pipeline.values import Detection

MOST_READINGS = 10  # a longer cycle has a shape, and is found by it
INTERVALS_S = (45.0, 3700.0)  # faster than this, a dip of a few readings is a slug or a knock
TIDAL_INTERVAL_S = 1200.0  # slower than this, most of an ebb fits in three readings
LEAST_DEPTH_M = 0.3
LEAST_NOISES = 15.0
LIKE_DEPTH = 1.5
COMPANY_S = 7 * 86400.0
LEAST_COMPANY = 4  # like dips within that time, itself included; site visits are rarer
MOST_COMPANY = 100  # looked at on either side, which keeps the search linear
TAIL = 0.015  # of the depth: what a pumped well still lacks one reading after its steep rise


@dataclass(frozen=True)
class Dip:
    before: int  # the last reading at static
    low: int  # the last with the pump on
    last: int  # the last of the recovery
    depth: float
    tail: bool  # it recovered along a curve
    deepens: bool  # it fell along one

    @property
    def bare(self) -> bool:
        """One reading and no tail: by itself, no different from a spike."""
        return self.low - self.before == 1 and not self.tail


def brief_cycles(trace: Trace, air: Air, least: float) -> list[tuple[Dip, Detection]]:
    """Dips that have a pump's shape, or that recur as only a pump's do."""
    dips = _dips(trace, air, max(least, LEAST_DEPTH_M))
    company = company_of(trace.time[[dip.before for dip in dips]], np.array([dip.depth for dip in dips]))
    reasons = [_reason(dip, [dips[k] for k in alike]) for dip, alike in zip(dips, company, strict=True)]
    known = [dip.depth for dip, reason in zip(dips, reasons, strict=True) if reason]
    usual = float(np.median(known)) if len(known) >= 2 * LEAST_COMPANY else np.inf
    found = []
    for dip, reason in zip(dips, reasons, strict=True):
        if not reason and not dip.bare and 1 / LIKE_DEPTH < dip.depth / usual < LIKE_DEPTH:
            reason = "is like this well's other cycles"
        if reason:
            found.append((dip, _detection(trace, dip, reason)))
    return found


def _reason(dip: Dip, alike: Sequence[Dip]) -> str | None:
    """Why a dip is a pump cycle, if it is. `alike` includes it."""
    if dip.tail and dip.deepens:
        return "falls and recovers along a curve"
    if dip.bare and sum(other.bare for other in alike) == 1:
        return None  # a spike among cycles that all show more
    tailed = sum(other.tail for other in alike) >= len(alike) / 2
    if len(alike) >= (LEAST_COMPANY if tailed else 2 * LEAST_COMPANY):
        return f"recurs, {len(alike)} times within a week"
    return None


def company_of(times: Floats, depths: Floats) -> list[Indices]:
    """For each dip, those of like depth within a week of it, itself included."""
    order = np.argsort(times)
    first, last = (np.searchsorted(times[order], times + side * COMPANY_S) for side in (-1, 1))
    company = []
    for place, depth, a, b in zip(np.argsort(order), depths, first, last, strict=True):
        near = order[max(a, place - MOST_COMPANY) : min(b, place + MOST_COMPANY)]
        company.append(near[np.abs(np.log(depths[near] / depth)) < np.log(LIKE_DEPTH)])
    return company


def _dips(trace: Trace, air: Air, least: float) -> list[Dip]:
    head, steps = trace.head, np.diff(trace.head)
    rises = np.flatnonzero(steps > least / 2)
    intervals = trace.time[rises + 1] - trace.time[rises]
    rises = rises[(intervals >= INTERVALS_S[0]) & (head[rises] > air.top) & (rises > 0)]
    # The pump stopped where the steep rise begins, just after the lowest readings.
    rises = rises[steps[rises - 1] < 0.35 * steps[rises]]
    back = around(head, rises, -np.arange(MOST_READINGS + 1))
    rises = rises[back.max(axis=1) - head[rises] >= least]
    dips: list[Dip] = []
    for low in rises.tolist():
        dip = _dip(trace, low, dips[-1].low + 1 if dips else 0, least)
        if dip:
            dips.append(dip)
    return dips


def _dip(trace: Trace, low: int, earliest: int, least: float) -> Dip | None:
    head, noise = trace.head, float(trace.noise(low))
    first = max(low - MOST_READINGS - 1, earliest)
    if first >= low:
        return None
    lead = head[first : low + 1] - head[low]
    top = np.sort(lead)[-2] if len(lead) > MOST_READINGS else lead.max()  # the highest may be a spike
    before = first + int(np.flatnonzero(lead[:-1] >= min(0.97 * top, lead[:-1].max()))[-1])
    depth = float(head[before] - head[low])
    if depth < max(least, LEAST_NOISES * noise) or before == 0:
        return None
    down = (head[before] - head[before + 1 : low + 1]) / depth
    lack = (head[before] - head[low + 1 : low + 2 + MOST_READINGS]) / depth
    prompt = 3 if trace.interval(low) <= TIDAL_INTERVAL_S else 2  # readings in which it mostly falls or rises
    if (
        np.ptp(head[min(max(before - 3, earliest + 1), before) : before + 1]) > 0.25 * depth
        or head[max(before - 2, 0) : before].min() - head[before]
        > 0.06 * depth + 6 * noise  # it began earlier
        or down[:prompt].max() < 0.6
        or down.max() > 1.3
        or lack[:prompt].min() > 0.5
        or lack.min() > 0.2
        or lack[:3].min() < -0.2
        or np.diff(trace.time[before + 1 : low + 2]).max() > INTERVALS_S[1]
    ):
        return None
    # The recovery lasts while the level goes on rising.
    gains = np.append(-np.diff(lack), 0.0)
    rising = int(np.argmax(gains < max(TAIL / 3, 3 * noise / depth)))
    tail = rising > 0 and lack[0] - lack[rising] > TAIL and lack[0] > 0
    gone = np.diff(down, prepend=0.0)
    deepens = len(down) >= 2 and gone.min() > max(0.005, 3 * noise / depth) and gone[-1] < 0.5 * gone.max()
    # A logger caught on its way back gives one reading of tail, and on its way up, one of fall.
    return Dip(before, low, low + 1 + rising, depth, bool(tail), bool(deepens and rising + len(down) >= 4))


def _detection(trace: Trace, dip: Dip, why: str) -> Detection:
    time, noise = trace.time, float(trace.noise(dip.before))
    start, stop = (float(time[i] + time[i + 1]) / 2 for i in (dip.before, dip.low))
    return Detection(
        kind="pumping",
        direction="fall",
        start=start,
        first_reading=float(time[dip.before + 1]),
        end=float(time[dip.last]),
        static=float(trace.head[dip.before]),
        size=dip.depth,
        noise=noise,
        time_doubt=max(trace.interval(dip.before), trace.interval(dip.low)) / 2,
        evidence=f"A dip of {against_noise(dip.depth, noise)} for about {duration(stop - start)}, which "
        f"{why}: a pump cycle, with too few readings ({dip.low - dip.before}) to fit.",
        stop=stop,
        too_brief=True,
    )
