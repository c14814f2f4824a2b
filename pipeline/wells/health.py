"""Track a pumped well's specific capacity, and tell a clogging well from a falling water level."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from pipeline.settings.model import WellSettings
from pipeline.timeline import to_seconds
from pipeline.values import Analysis, Health
from pipeline.wells.rehabilitation import LEVEL_OPTIONS, options_for

SUSTAINED = 3  # events in a row: one poor event is more often a wrong rate than a failing well
DECLINE = 0.15  # of specific capacity; metered rates and seasons alone move it by up to a tenth
_FALLEN_LEVEL = 0.25  # of the usual drawdown: a static level this much lower eats into the pump's margin
_LEAST_FALL_M = 0.5  # and smaller falls are weather
_EXPLAINED = 0.5  # the share of a decline that lost thickness must account for, to be its cause
_COMMON_SHARE = 0.8  # of the events must have pumped for the time at which they are compared
_USUAL_TIME_S = 3600.0  # the customary time to quote a capacity at; later times lose short cycles


@dataclass(frozen=True)
class _Point:
    analysis: Analysis
    capacity: float

    @property
    def start(self) -> float:
        return self.analysis.event.start


def common_time(analyses: Sequence[Analysis]) -> float | None:
    """The elapsed time at which a well's events are compared: an hour, or as near as most of them allow."""
    counts = Counter(time for analysis in analyses for time, _ in analysis.specific_capacity)
    shared = [time for time, count in counts.items() if count >= _COMMON_SHARE * max(counts.values())]
    return min(shared, key=lambda time: max(time / _USUAL_TIME_S, _USUAL_TIME_S / time), default=None)


def assess_health(settings: WellSettings, analyses: Sequence[Analysis]) -> Health | None:
    elapsed = common_time(analyses)
    if elapsed is None:
        return None
    points = [
        _Point(analysis, capacity)
        for analysis in sorted(analyses, key=lambda analysis: analysis.event.start)
        if (capacity := dict(analysis.specific_capacity).get(elapsed))
    ]
    developed = sorted(to_seconds(moment, settings.timezone) for moment in settings.developed)
    edges = [-float("inf"), *developed, float("inf")]
    eras = [[p for p in points if a <= p.start < b] for a, b in pairwise(edges)]
    gains = tuple(
        (when, _capacity(after[:SUSTAINED]) / _capacity(before[-SUSTAINED:]) - 1)
        for when, before, after in zip(developed, eras, eras[1:], strict=False)
        if before and after
    )
    history = tuple(
        (p.analysis.event.event_id, p.start, p.capacity, p.analysis.event.static, *_losses(p.analysis))
        for p in points
    )
    gain = gains[-1][1] if gains and gains[-1][0] == developed[-1] else None
    harmed = gain is not None and gain < -DECLINE
    # A development that lost capacity sets no new baseline.
    judged = eras[-2][-SUSTAINED:] + eras[-1] if harmed and len(eras[-1]) >= SUSTAINED else eras[-1]
    if decline := _decline(judged, settings):
        cause, reason = decline
        material = settings.aquifer.material if settings.aquifer else None
        if cause == "clogging":
            return Health("clogging", reason, elapsed, history, gains, options_for(material))
        return Health("falling level", reason, elapsed, history, gains, LEVEL_OPTIONS)
    if gain is not None:
        reason = f"Specific capacity changed by {gain:+.0%} with the last development."
        if harmed and len(eras[-1]) < SUSTAINED:
            return Health("too few tests", reason, elapsed, history, gains)
        return Health("improved" if gain > DECLINE else "steady", reason, elapsed, history, gains)
    if len(eras[-1]) <= SUSTAINED:
        reason = f"A trend takes at least {SUSTAINED + 1} pumping events to judge."
        return Health("too few tests", reason, elapsed, history, gains)
    return Health("steady", "Specific capacity shows no sustained decline.", elapsed, history, gains)


def _decline(points: Sequence[_Point], settings: WellSettings) -> tuple[str, str] | None:
    """The cause of a sustained decline over these events, and the evidence."""
    if len(points) <= SUSTAINED:
        return None
    first, last = points[:-SUSTAINED][:SUSTAINED], points[-SUSTAINED:]
    loss = 1 - _capacity(last) / _capacity(first)
    declined = all(point.capacity < (1 - DECLINE) * _capacity(first) for point in last)
    before, now = (
        [p.analysis.event.static for p in some if p.analysis.event.static is not None]
        for some in (first, last)
    )
    fall = median(before) - max(now) if before and now else 0.0
    drawdown = median(point.analysis.event.size or 0.0 for point in first)
    fallen = fall > max(_LEAST_FALL_M, _FALLEN_LEVEL * drawdown)
    if not declined:
        reason = f"The static level has fallen {fall:.1f} m, with no sustained loss of specific capacity."
        return ("level", reason) if fallen else None
    lost = f"Specific capacity is down {loss:.0%} over the last {SUSTAINED} events"
    aquifer = settings.aquifer
    # A falling water table thins the aquifer, and so lowers the capacity of a clean well.
    if fallen and aquifer and aquifer.type in ("unconfined", "unknown", "fractured"):
        thinned = fall / aquifer.thickness if aquifer.thickness else 1.0
        if thinned >= _EXPLAINED * loss:
            return "level", f"{lost}, and the static level by {fall:.1f} m: the aquifer is being drawn down."
    level = (
        f"more than the static level's fall of {fall:.1f} m explains"
        if fallen
        else "with no marked fall in the static level"
    )
    return (
        "clogging",
        f"{lost}, {level}: the well is clogging, unless the pump now gives more than its stated rate.",
    )


def _capacity(points: Sequence[_Point]) -> float:
    return median(point.capacity for point in points)


def _losses(analysis: Analysis) -> tuple[float | None, float | None]:
    result = analysis.selected
    return (result.value("skin"), result.value("well_loss")) if result else (None, None)
