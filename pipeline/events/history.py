"""What went before a test: the stresses that still act, and the record that shows its background."""

import math
from collections.abc import Sequence

from pipeline.events.well_test import Rates, Span, WellTest
from solvers.problem import Impulse

# After resting 40 pumping periods, Theis's residual drawdown is a few thousandths of the drawdown.
RESIDUAL_PERIODS = 40.0
MOST_EARLIER = 8  # older tests are part of the static level by now
MOST_EARLIER_RATES = 40
RESIDUAL_LENGTHS = 10.0  # a slug's residual fades as 1/t, long after the test has ended
# Background is read over three test lengths before the start; pumping wants a day of weather at least.
BACKGROUND_SPANS = 3.0
WEATHER_S = 2 * 86400.0
LONGEST_BACKGROUND_S = 14 * 86400.0
SHORTEST_BACKGROUND_S = 120.0
BRIEF_PUMPING_S = 3600.0


def unrecovered(test: WellTest, before: Sequence[WellTest]) -> list[WellTest]:
    """The well's earlier tests that may still move the water, oldest first."""
    chain: list[WellTest] = []
    for earlier in reversed([] if test.too_brief or test.is_whole_sheet else before):
        following = chain[0] if chain else test
        if test.kind == "pumping":
            rates = sum(len(one.rates) for one in (earlier, *chain))
            acts = _still_drawn_down(earlier, following, test) and rates <= MOST_EARLIER_RATES
        else:
            acts = _still_displaced(earlier, test)
        if not acts:
            break
        chain.insert(0, earlier)
    return chain


def _still_drawn_down(earlier: WellTest, following: WellTest, test: WellTest) -> bool:
    if earlier.stop is None or earlier.stop >= following.start:
        return False
    return test.start - earlier.stop <= RESIDUAL_PERIODS * (earlier.stop - earlier.start)


def _still_displaced(earlier: WellTest, test: WellTest) -> bool:
    (start, end), (_, impulses) = earlier.occupies, earlier.as_found
    recent = test.start - end <= RESIDUAL_LENGTHS * (end - start)
    return recent and bool(impulses) and impulses[-1].time < test.start


def rates_of(test: WellTest, chain: Sequence[WellTest]) -> tuple[tuple[float, float], ...]:
    """Since the test's start, and positive the way of its own first move."""
    rates: Rates = []
    for one in (*chain, test) if test.kind == "pumping" else ():
        # What a reviewer threw out may not have been the pump, so only the readings can size it.
        scale = math.nan if one.dismissed else 1.0 if one.direction == test.direction else -1.0
        rates += [(time - test.start, scale * rate if rate else 0.0) for time, rate in one.rates]
    return tuple(rates)


def impulses_of(test: WellTest, chain: Sequence[WellTest]) -> tuple[Impulse, ...]:
    """Likewise. Earlier ones are as they were found, which is near enough for a residual."""
    impulses = []
    for direction, own in (*(one.as_found for one in chain), (test.direction, test.impulses)):
        sign = 1.0 if direction == test.direction else -1.0
        impulses += [
            Impulse(
                i.time - test.start, i.displacement and sign * i.displacement, i.volume and sign * i.volume
            )
            for i in own
            if own is test.impulses or i.displacement or i.volume
        ]
    return tuple(impulses) if test.kind != "pumping" else ()


def span_of(test: WellTest, chain: Sequence[WellTest]) -> Span:
    """Nothing after the test's end is in it, so that later uploads leave the test as it is."""
    length = test.end - test.start
    background = max(BACKGROUND_SPANS * length, SHORTEST_BACKGROUND_S)
    if test.stress_end - test.start > BRIEF_PUMPING_S and not test.too_brief:
        background = max(background, WEATHER_S)
    begin = test.start - min(background, LONGEST_BACKGROUND_S)
    if chain:
        begin = min(begin, chain[0].occupies[0] - max(length, SHORTEST_BACKGROUND_S))
    return begin, test.end
