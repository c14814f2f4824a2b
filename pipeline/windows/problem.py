"""From an event and the wells' timelines to the problem that the methods fit."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.settings.model import WellSettings, aquifer_of, geometry_of
from pipeline.timeline import distance_between, is_table
from pipeline.values import Background, Event, Timeline
from pipeline.windows.earlier import rates_to_fit
from pipeline.windows.regression import in_bins
from pipeline.windows.response import Window, window_of
from solvers.problem import Problem, Response
from solvers.result import Check

RESPONDS = 4.0  # an observer's response stands this many standard deviations clear of its background
LEAST_RESPONSE_M = 0.003  # the accuracy of a good logger
# Weather moves an uncompensated level by up to a centimetre an hour. That matters after two hours,
# and sooner if it is more than a twentieth of the response.
LONG_TEST_S = 2 * 3600.0
WEATHER_M_PER_S = 0.01 / 3600
DRIFT_SHARE = 0.05
MOST_LOST = 0.25


def cut(
    event: Event, wells: Mapping[str, WellSettings], timelines: Mapping[str, Timeline]
) -> tuple[Problem, tuple[Background, ...], tuple[Check, ...]]:
    """The test ready to fit, what was taken out of each well's readings, and checks on the readings."""
    settings = wells[event.well]
    own = (
        window_of(event, event.well, 0.0, settings, timelines[event.well])
        if event.well in timelines
        else None
    )
    windows = [own] if own else []
    unplaced, left_out = [], {}
    for well in (well for well in event.observers if well in timelines):
        if not (distance := distance_between(settings, wells[well])):
            unplaced.append(well)
        elif (window := window_of(event, well, distance, wells[well], timelines[well])) is None:
            left_out[well] = "has no usable readings"
        elif not window.static_seen:
            left_out[well] = "has no readings before the start"
        elif is_table(timelines[well]) or _responds(window.response):
            windows.append(window)
        else:
            left_out[well] = "showed no response"
    problem = Problem(
        event.kind,
        event.direction,
        geometry_of(event.well, settings),
        aquifer_of(settings),
        tuple(window.response for window in windows),
        rates=rates_to_fit(event),
        impulses=event.impulses,
        displacement=event.displacement,
        time_doubt=event.time_doubt,
        window=event.review.window,
        model=event.review.model,
        boundaries=event.review.boundaries,
        fixed=event.review.fixed,
    )
    checks = [*_coverage(event, windows, unplaced, left_out), *_weather(windows, timelines), *_steps(windows)]
    checks += _own_readings(own) if own else []
    return problem, tuple(window.background for window in windows), tuple(checks)


def _size(response: Response) -> float:
    """The greatest change that lasts more than a reading or two."""
    change = np.abs(response.change)
    return float(np.partition(change, -3)[-3] if change.size > 20 else change.max())


def _responds(response: Response) -> bool:
    counts, (time, change) = in_bins(response.time, 30, response.change)
    variance = response.noise**2 / counts + response.static_doubt**2 + response.wander**2
    doubt = np.sqrt(variance + (response.trend_doubt * time) ** 2)
    return bool((change > np.maximum(RESPONDS * doubt, LEAST_RESPONSE_M)).any())


def _coverage(
    event: Event, windows: Sequence[Window], unplaced: Sequence[str], left_out: Mapping[str, str]
) -> list[Check]:
    checks = []
    if unplaced:
        meaning = (
            f"{', '.join(unplaced)} cannot be used without a distance from {event.well}: "
            "give each of these wells its own `x` and `y` in site.toml."
        )
        checks.append(Check("observers_placed", len(unplaced), 0, False, meaning, "note"))
    reasons = "; ".join(f"{well} {why}" for well, why in left_out.items())
    if not windows and (left_out or not unplaced):
        meaning = f"No well has readings to fit{': ' if reasons else ''}{reasons}."
        checks.append(Check("responses", 0, 1, False, meaning, "reject"))
    elif left_out:
        checks.append(Check("observers_used", len(left_out), None, True, f"Left out: {reasons}.", "note"))
    return checks


def _weather(windows: Sequence[Window], timelines: Mapping[str, Timeline]) -> list[Check]:
    absolute = [window for window in windows if timelines[window.background.well].sensor == "absolute"]
    if not absolute:
        return []
    longest = max(window.uncompensated_s for window in absolute)
    exposed = [
        window.background.well
        for window in absolute
        if window.uncompensated_s > min(LONG_TEST_S, DRIFT_SHARE * _size(window.response) / WEATHER_M_PER_S)
    ]
    if exposed:
        meaning = (
            f"No barometer covers {longest / 3600:.1f} h of this test, so the weather is still in the "
            f"readings of {', '.join(exposed)}. Upload the barometer's file for these days."
        )
    elif longest:
        meaning = "No barometer covers the whole test, but not for long enough for the weather to matter."
    else:
        meaning = "A barometer covers the whole test."
    return [Check("barometer", longest, LONG_TEST_S, not exposed, meaning)]


def _steps(windows: Sequence[Window]) -> list[Check]:
    step, well = max(((window.step, window.background.well) for window in windows), default=(0.0, ""))
    if not step:
        return []
    meaning = (
        f"The level in {well} jumps by {step:.2f} m or more between two downloads, as if the logger was "
        "rehung. Give a `window` that ends before the break."
    )
    return [Check("downloads_meet", step, None, False, meaning)]


def _own_readings(window: Window) -> list[Check]:
    checks = []
    if not window.static_seen:
        meaning = "The record opens on the test, so its static level is a guess. Give `static` and `start`."
        checks.append(Check("static_seen", None, None, False, meaning))
    if window.lost_share > MOST_LOST:
        meaning = (
            f"{window.lost_share:.0%} of the test's readings are flagged; the water may have left the sensor."
        )
        checks.append(Check("readings_kept", window.lost_share, MOST_LOST, False, meaning))
    if window.moved:
        meaning = "The logger moved during the test, and the step was taken out."
        checks.append(Check("logger_still", None, None, False, meaning, "note"))
    if (share := window.stray_drift / (_size(window.response) or math.inf)) > 4 * DRIFT_SHARE:
        meaning = (
            f"The level was not at rest before the test: its drift would add {share:.0%} of the response."
        )
        checks.append(Check("level_at_rest", share, 4 * DRIFT_SHARE, False, meaning))
    return checks
