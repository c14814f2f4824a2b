"""Repeats in one well should agree. Check each against the others, and sum up those that are accepted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.values import Analysis, Event, WellSummary
from solvers.problem import Floats
from solvers.result import Check

# Field repeats commonly differ by a fifth or so. Beyond this factor the well or an analysis is at fault.
AGREEMENT = 1.5
# Tests further apart are no repeats: the well may really have changed between them.
CAMPAIGN_S = 30 * 86400.0
_NOTABLE = 1.15  # the least dependence on direction, size or order that is worth a word
_CLOSE_CORRELATION = 0.9  # with the few repeats of a field day, anything looser is chance
_FEWEST_FOR_TREND = 4


def check_repeats(analyses: Sequence[Analysis]) -> tuple[Analysis, ...]:
    peers = [a for a in analyses if _measure(a) and a.selected and a.selected.verdict != "reject"]
    return tuple(_checked(analysis, peers) for analysis in analyses)


def _checked(analysis: Analysis, peers: Sequence[Analysis]) -> Analysis:
    event, own = analysis.event, _measure(analysis)
    repeats = [
        peer
        for peer in peers
        if peer is not analysis
        and peer.event.kind == event.kind
        and abs(peer.event.start - event.start) < CAMPAIGN_S
    ]
    # A doubtful test casts no doubt on a sound one.
    if analysis.selected and analysis.selected.verdict == "accept":
        repeats = [peer for peer in repeats if _accepted(peer)]
    if not own or not repeats:
        return analysis
    # Of two that disagree either may be wrong; among more, the median speaks for the majority.
    values = [_measure(peer) for peer in repeats] + ([own] if len(repeats) > 1 else [])
    ratio = float(np.exp(abs(np.log(own) - np.median(np.log(values)))))
    others = "the other test" if len(repeats) == 1 else f"the median of {len(values)} tests"
    meaning = f"It differs by a factor of {ratio:.2f} from {others} of its kind in this well."
    check = Check("repeats_agree", ratio, AGREEMENT, ratio <= AGREEMENT, meaning)
    results = tuple(replace(r, checks=(*r.checks, check)) if r.selected else r for r in analysis.results)
    return replace(analysis, results=results)


def sum_up(analyses: Sequence[Analysis]) -> WellSummary:
    accepted = [analysis for analysis in analyses if _accepted(analysis) and _measure(analysis)]
    if not accepted:
        return WellSummary()
    by_k, by_t = _giving(accepted, "conductivity"), _giving(accepted, "transmissivity")
    # With no thickness a pumping test has T alone, which must not be held against a slug's K.
    events, logs = by_k if len(by_k[0]) >= len(by_t[0]) else by_t
    spread = float(np.exp(logs.std(ddof=1))) if len(events) > 1 else None
    # A short screen's T is only its K times the thickness, and gives way to any that was measured.
    measured = _giving([analysis for analysis in accepted if not _extrapolated(analysis)], "transmissivity")
    return WellSummary(
        len(accepted),
        _geometric_mean(measured[1] if measured[0] else by_t[1]),
        _geometric_mean(by_k[1]),
        spread,
        _describe(events, logs) if spread else "",
    )


def _accepted(analysis: Analysis) -> bool:
    """By its checks, or by a reviewer."""
    result = analysis.selected
    return result is not None and (result.verdict == "accept" or analysis.signature == "signed")


def _extrapolated(analysis: Analysis) -> bool:
    whole = analysis.selected and analysis.selected.parameters.get("transmissivity")
    return bool(whole and whole.status == "extrapolated")


def _measure(analysis: Analysis) -> float:
    """What repeats are compared by; 0 if the test gave nothing."""
    result = analysis.selected
    value = result and (result.value("conductivity") or result.value("transmissivity"))
    return value if value and value > 0 else 0.0


def _giving(analyses: Sequence[Analysis], name: str) -> tuple[list[Event], Floats]:
    """The tests that give a parameter, and its logarithm in each."""
    found = [(a.event, value) for a in analyses if a.selected and (value := a.selected.value(name))]
    return [event for event, _ in found], np.log([value for _, value in found])


def _geometric_mean(logs: Floats) -> float | None:
    return float(np.exp(logs.mean())) if len(logs) else None


def _describe(accepted: Sequence[Event], logs: Floats) -> str:
    words = [
        f"{len(accepted)} accepted tests lie within a factor of {np.exp(np.ptp(logs)):.2f} of each other."
    ]
    slugs = [n for n, event in enumerate(accepted) if event.kind == "slug"]
    if len(slugs) < 2:
        return words[0]
    logs, events = logs[slugs], [accepted[n] for n in slugs]
    rising = np.array([event.direction == "rise" for event in events])
    if rising.any() and not rising.all():
        ratio = float(np.exp(logs[rising].mean() - logs[~rising].mean()))
        if max(ratio, 1 / ratio) > _NOTABLE:
            words.append(
                f"Slugs in give {ratio:.2f} times what slugs out do: suspect a skin or the water table."
            )
    if way := _trend(np.array([event.size or np.nan for event in events]), logs):
        words.append(f"The result {way} with the slug's size: suspect turbulent losses or moving fines.")
    if way := _trend(np.arange(len(events), dtype=float), logs):
        words.append(f"The result {way} from test to test: the well may not be fully developed.")
    return " ".join(words if len(words) > 1 else [*words, "No dependence on direction, size or order shows."])


def _trend(cause: Floats, logs: Floats) -> str:
    if len(logs) < _FEWEST_FOR_TREND or np.exp(np.ptp(logs)) < _NOTABLE or not np.ptp(cause) > 0:
        return ""
    correlation = np.corrcoef(cause, logs)[0, 1]
    return "" if abs(correlation) < _CLOSE_CORRELATION else "rises" if correlation > 0 else "falls"
