"""Telling a well's own test from its response to a neighbour's, and who may have seen each test."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.events.notebook.entries import AGREEMENT_S
from pipeline.events.well_test import SiteRecords, WellTest
from solvers.result import Check

CLOCK_SLACK_S = 60.0  # between two loggers' clocks
# How far a test is felt at most, and how far it is worth looking for a response too faint to be detected.
REACH_M = {"pumping": 2000.0, "bailer": 100.0, "slug": 30.0}
LIKELY_REACH_M = {"pumping": 500.0, "bailer": 30.0, "slug": 15.0}
MOST_SILENT_OBSERVERS = 8
WIDEST_CONE_M = 10_000.0  # the radius of influence of a long test in a stiff aquifer
WELL_RADIUS_M = 0.1
SHARE_PER_LOG_TIME = 0.2  # Theis gives about 0.07 of the pumped well's drawdown; boundaries add to it


def absorb_echoes(tests: Sequence[WellTest], records: SiteRecords) -> list[WellTest]:
    """The tests that are left once each response is folded into the test that caused it."""
    by_start = sorted(tests, key=lambda test: test.start)
    starts = [test.start for test in by_start]
    ranked = sorted(
        tests, key=lambda c: (not c.vouched, not _equipped(c, records), -(c.size or 0.0), c.event_id)
    )
    rank = {test: k for k, test in enumerate(ranked)}
    cause: dict[WellTest, WellTest] = {}
    for source in ranked:
        if source in cause:
            continue
        latest = source.stress_end + (source.stress_end - source.start) if source.rates else source.end
        earliest = source.start - 10 * (CLOCK_SLACK_S + source.time_doubt)
        if source.detection is None or source.detection.static is None:
            earliest -= source.stress_end - source.start
        for test in by_start[bisect_left(starts, earliest) : bisect_right(starts, latest + CLOCK_SLACK_S)]:
            if test.well == source.well or test.vouched or rank[test] < rank[source]:
                continue
            rival = cause.get(test)
            if _is_echo(test, source, records) and (rival is None or _nearer(test, source, rival, records)):
                cause[test] = source
    for test, source in cause.items():
        source.echoes.setdefault(test.well, test)
    for source in tests:
        _check_lead(source)
    return [test for test in tests if test not in cause]


def _equipped(test: WellTest, records: SiteRecords) -> bool:
    """Whether the site file says that this well is stressed in this way."""
    settings = records.settings[test.well]
    means = {"pumping": settings.pump_rate, "slug": settings.slug_volume, "bailer": settings.bailer_volume}
    return test.vouched or means[test.kind] is not None


def _nearer(test: WellTest, source: WellTest, rival: WellTest, records: SiteRecords) -> bool:
    def remoteness(other: WellTest) -> tuple[float, float]:
        distance = records.distance(test.well, other.well)
        return math.inf if distance is None else distance, abs(test.start - other.start)

    return remoteness(source) < remoteness(rival)


def _is_echo(test: WellTest, source: WellTest, records: SiteRecords) -> bool:
    distance = records.distance(test.well, source.well)
    if test.dated != source.dated or (distance or 0.0) > REACH_M[source.kind]:
        return False
    share = test.size / source.size if test.size and source.size else 0.0
    slack = CLOCK_SLACK_S + 2 * (test.time_doubt + source.time_doubt)
    own_means = _equipped(test, records)
    if source.kind != "pumping":
        # A slug is a few litres, and little of it reaches another well.
        lag = slack if distance is None else slack + (source.end - source.start) / 2
        weak = share < (0.2 if distance is None or own_means else 0.6)
        return weak and test.direction == source.direction and -slack <= test.start - source.start <= lag
    if not own_means and source.noted and (not test.dated or _unverified(test, source)):
        return True
    # The less the site file says, the more the two records must say.
    period = source.stress_end - source.start
    if own_means:
        most, lag = (0.0 if distance is None else _greatest_share(distance) / 2), period / 4
    elif _equipped(source, records):
        most, lag = (
            (0.9, period / 4) if distance is None else (min(2 * _greatest_share(distance), 1.1), period)
        )
    else:
        most, lag = (0.8, period / 10) if distance is None else (_greatest_share(distance), period / 2)
    if share >= most:
        return False
    # A response that comes late has little time to grow: in Theis's solution, with the log of time over lag.
    lag = min(lag, period / math.expm1(max(share, 0.01) / SHARE_PER_LOG_TIME))
    lag /= 1 if test.kind == "pumping" else 10
    up = test.direction == source.direction
    begins = _follows(test.start, source, up, slack, lag) or _began_unseen(test, source)
    return begins and (test.stop is None or _follows(test.stop, source, not up, slack, lag))


def _unverified(test: WellTest, source: WellTest) -> bool:
    """Whether this is most of a period for which there is only the notebook's word, which may be out."""
    shared = min(test.stress_end, source.stress_end) - max(test.start, source.start)
    alike = test.kind == "pumping" and test.direction == source.direction
    return source.detection is None and alike and shared > (source.stress_end - source.start) / 2


def _check_lead(source: WellTest) -> None:
    """No well can respond before the pump starts."""
    leads = [(source.start - e.start - 2 * e.time_doubt, well) for well, e in source.echoes.items()]
    lead, well = max(leads, default=(0.0, ""))
    if source.dated and source.detection is None and lead > AGREEMENT_S:
        meaning = f"{well} began to respond {lead / 60:.0f} min before the notebook's start; check the times."
        source.check(Check("notebook_times", lead, AGREEMENT_S, False, meaning))


def _greatest_share(distance: float) -> float:
    """Of the pumped well's drawdown, by Thiem's cone, with half as much again for boundaries."""
    cone = math.log(WIDEST_CONE_M / max(distance, WELL_RADIUS_M)) / math.log(WIDEST_CONE_M / WELL_RADIUS_M)
    return min(1.5 * cone, 0.98)


def _began_unseen(test: WellTest, source: WellTest) -> bool:
    """Whether one of the two records begins after pump-on."""
    late = [c for c in (test, source) if c.detection is not None and c.detection.static is None]
    return bool(late) and test.start < source.stress_end and test.stress_end > source.start


def _follows(time: float, source: WellTest, more: bool, slack: float, lag: float) -> bool:
    """Whether the pump was turned up (or down) a little before this time."""
    before = 0.0
    for when, rate in source.rates:
        if math.isnan(rate - before):
            switched = before == 0 if more else rate == 0
            agrees = switched or (before != 0 and rate != 0)  # between unknown rates, it may go either way
        else:
            agrees = (rate > before) == more
        if agrees and -slack <= time - when <= slack + lag:
            return True
        before = rate
    # The notebook may leave out a pump-off that only observation wells recorded.
    return not more and source.stop is None and time > source.start and source.detection is None


class Neighbourhood:
    """The wells around each well, and when each is busy with a test of its own."""

    def __init__(self, records: SiteRecords, tests: Mapping[str, Sequence[WellTest]]) -> None:
        self._records = records
        self._tests = tests
        self._starts = {well: [test.occupies[0] for test in own] for well, own in tests.items()}
        self._wells = list(records.settings)
        # NaN for a well that the site file does not place.
        self._positions = np.array([(own.x, own.y) for own in records.settings.values()], float).reshape(
            -1, 2
        )
        self._around: dict[str, list[tuple[float, str]]] = {}

    def during(self, well: str, start: float, end: float) -> list[WellTest]:
        """A well's own tests that overlap this span. They seldom overlap each other."""
        starts = self._starts.get(well, [])
        near = self._tests.get(well, [])[max(bisect_left(starts, start) - 2, 0) : bisect_left(starts, end)]
        return [test for test in near if test.occupies[1] > start]

    def around(self, well: str) -> list[tuple[float, str]]:
        """The wells within reach of its pumping, nearest first."""
        if well not in self._around:
            own = self._records.settings[well]
            distances = np.hypot(*(self._positions - np.array([own.x, own.y], float)).T)
            near = np.flatnonzero(distances <= LIKELY_REACH_M["pumping"]).tolist()
            others = ((float(distances[k]), self._wells[k]) for k in near)
            self._around[well] = sorted(pair for pair in others if pair[1] != well)
        return self._around[well]

    def observers(self, test: WellTest) -> tuple[str, ...]:
        """Wells that responded, and near ones that may have. The cut drops those that saw nothing."""
        records = self._records

        def free(well: str) -> bool:
            watched = records.covers(well, test.dated, (test.start, test.end))
            return watched and not self.during(well, test.start, min(test.end, _felt_until(test)))

        if not test.dated:
            # Tables that were handed in together belong together, whatever the distance.
            tables = [well for well in sorted(records.scans) if well != test.well and free(well)]
            silent = [well for well in tables if self._nearest_elapsed(well, test)]
        else:
            near = [w for d, w in self.around(test.well) if d <= LIKELY_REACH_M[test.kind] and free(w)]
            silent = [well for well in near if well not in test.echoes][:MOST_SILENT_OBSERVERS]
            if test.well not in records.scans and not near and not test.echoes:
                silent = [well for well in sorted(records.scans) if free(well)][:MOST_SILENT_OBSERVERS]
        wells = {*silent, *filter(free, test.echoes)}
        return tuple(sorted(wells, key=lambda well: (records.distance(test.well, well) or math.inf, well)))

    def _nearest_elapsed(self, well: str, test: WellTest) -> bool:
        """Whether no other test that counts from the same zero has a better claim to this well."""
        records = self._records
        distance = records.distance(well, test.well)
        rivals = [
            records.distance(well, other)
            for other in self._tests
            if other != test.well and any(not c.dated for c in self.during(other, test.start, test.end))
        ]
        if distance is None:
            return not rivals
        return all(rival is None or rival >= distance for rival in rivals)

    def interference(self, test: WellTest) -> Check | None:
        """A neighbour's pump that starts or stops during this test bends its curve."""
        if test.kind != "pumping" or not test.dated:
            return None
        for distance, well in self.around(test.well):
            for other in self.during(well, test.start, test.end):
                if other.dated and any(
                    test.start - CLOCK_SLACK_S <= t < _felt_until(test) for t, _ in other.rates
                ):
                    meaning = (
                        f"{well}, {distance:.0f} m away, was pumped during this test and may disturb it."
                        if _equipped(other, self._records)
                        else f"{well}, {distance:.0f} m away, shows other pumping during this test, its own "
                        "or a neighbour's, which may disturb it."
                    )
                    return Check("other_pumping", distance, LIKELY_REACH_M["pumping"], False, meaning)
        return None


def _felt_until(test: WellTest) -> float:
    """The end of the part that decides a fit: the stress and as long again, or all of a slug."""
    if test.kind != "pumping":
        return test.end
    return min(test.end, 2 * test.stress_end - test.start)
