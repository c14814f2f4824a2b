"""What a slug's curve shows before any model is fitted: splash, swings past static, a draining pack."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from solvers.problem import Floats

CLEAR = 5.0  # times the noise; smaller features are not believed
SHORTEST_SWING = 0.7  # s, half the period of half a metre of water; splash rings faster
SHORTEST_LOBE = 0.3  # of the time to reach static; a briefer dip below it is a knock on the cable
LEAST_SWING = 0.015  # of the height; a shallower dip below static may be the static level's error
LONGEST_SPLASH = 15.0  # s; a longer disturbance is something else, such as a pack that drains
SPLASH_SHARE = 0.6  # of the area under the curve; splash is over long before
STRAY = 0.1  # of the level; a first reading this far above the steepest possible start is splash
KNOCK_POINTS = 9  # a running median this wide is not moved by a knock of a few seconds
AT_STATIC = 0.02  # of the height; a level this near static has reached it
KNEE = 3.0  # a pack drains at least this many times faster than the aquifer answers
KNEE_DROP = 0.85  # and takes the level below this share of its first height


@dataclass(frozen=True)
class Swing:
    """The first swing past static of an oscillating well."""

    time: float  # of its trough, which is half a period from the start
    depth: float
    until: float  # the last time that the level is clearly below static


def find_swing(time: Floats, level: Floats, noise: float) -> Swing | None:
    """Splash also crosses static, but briefly, and the curve that follows it holds more than it did."""
    if level.min() >= -CLEAR * noise:
        return None
    starts = np.append(0, np.flatnonzero(np.diff(level < 0)) + 1)
    ends = np.append(starts[1:], len(level))
    energy = np.add.reduceat(level * np.abs(level) * np.gradient(time), starts)
    lasting = (ends - starts > 1) & (time[ends - 1] - time[starts - 1] >= SHORTEST_SWING) & (starts > 0)
    lobe = int(np.argmin(energy * lasting))
    first, last = starts[lobe], ends[lobe]
    if not lasting[lobe] or energy[lobe] >= 0 or energy[lobe:].max() > -energy[lobe]:
        return None
    trough = first + int(np.argmin(level[first:last]))
    depth, before = -float(level[trough]), float(level[starts[lobe - 1] : first].max())
    returned = np.flatnonzero(level[trough:] > -depth / 2)
    # A shifted static level does not come back, or not within a period.
    if not returned.size or time[trough + returned[0]] > min(3 * time[trough], 8 * time[first]):
        return None
    if depth < max(CLEAR * noise, LEAST_SWING * before):
        return None
    if time[last - 1] - time[first - 1] < SHORTEST_LOBE * time[first]:
        return None
    below = np.flatnonzero(level < -max(3 * noise, 0.02 * depth))
    return Swing(float(time[trough]), depth, float(time[below[-1]]))


def splash_length(
    time: Floats, level: Floats, noise: float, tolerance: float, swing: Swing | None, *, draining: bool
) -> int:
    """How many readings at the start are splash: rough by more than `tolerance` of the height, or rising.

    So is a smooth, steep first fall, unless it may be a gravel pack `draining`.
    """
    if len(time) < 7:
        return int(np.argmax(level))
    steps = np.diff(time)
    area = (np.maximum(level[:-1], 0.0) * steps).cumsum()
    limit = swing.time if swing else float(time[area.searchsorted(SPLASH_SHARE * area[-1])])
    early = min(max(int(time.searchsorted(limit)), 2), len(time) - 5)
    limit = max(limit, float(time[1]))
    height = float(np.quantile(np.abs(level[: early + 1]), 0.75, method="higher"))
    rough = _roughness(time, level)
    scatter = max(noise, 1.5 * float(np.median(rough[early // 2 : 2 * early])))
    # A smooth curve that is read coarsely looks rough too.
    coarse = (steps[:early] * ((np.pi if swing else 1.0) / limit)) ** 4
    allowed = CLEAR * scatter + tolerance * height
    unsettled = rough[:early] > allowed + height / 4 * coarse
    if not swing:
        highest_later = np.maximum.accumulate(level[::-1])[::-1]
        unsettled |= (highest_later - level)[:early] > allowed
    peak = int(level[:early].argmax())
    end = peak if level[peak] - level[0] > allowed else 0
    for index in unsettled.nonzero()[0].tolist():
        if index > end + 3 and time[index] > 2 * time[end]:
            break  # a later knock on the cable is not splash
        end = max(end, index + 1)
    return end if swing or draining else end + _strays(time[end:], level[end:], scatter, early - end)


def _roughness(time: Floats, level: Floats) -> Floats:
    """How far each run of five readings is from a cubic, scaled so that noise keeps its size."""
    times = sliding_window_view(time, 5) / (time[4:] - time[:-4])[:, None]
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(5)).prod(axis=2)
    return np.abs(np.vecdot(weights, sliding_window_view(level, 5))) / np.linalg.norm(weights, axis=1)


def _strays(time: Floats, level: Floats, scatter: float, most: int) -> int:
    """Splash may also die away smoothly. Count the first readings that fall faster than an aquifer allows.

    While the level is high, the steepest start that storage can give is a fall of ln H as the root of time.
    That is carried back from a later stretch, no later than reading `most`, in which the level is still high.
    """
    most = min(most, int(time.searchsorted(4 * LONGEST_SPLASH)))
    while most > 3:
        first = int(time.searchsorted(time[most] / 4))
        if level[most] > max(level[first] / 2, level[0] / 20):
            break
        most = min(int(time.searchsorted(time[most] / 1.5)), most - 1)
    if most <= 3 or most - first < 3 or level[:most].min() <= 0:
        return 0
    line = np.polyfit(np.sqrt(time[first:most]), np.log(level[first:most]), 1)
    steepest = np.exp(np.polyval(line, np.sqrt(time[:first])))
    stray = (level[:first] > (1 + STRAY) * steepest + CLEAR * scatter).nonzero()[0]
    # It lasts a good while after it has sunk beneath that curve.
    return min(int(np.searchsorted(time, 3 * time[stray[-1]], "right")), first) if stray.size else 0


def knocks(level: Floats, allowed: Floats) -> NDArray[np.bool_]:
    """The points more than `allowed` off a running median, which follows any steady fall exactly."""
    return np.abs(level - median_filter(level, KNOCK_POINTS, mode="nearest")) > allowed


def insertion_time(time: Floats, level: Floats, settled: Floats) -> float:
    """How long the slug took to go in: until the level first reaches the `settled` curve, carried back.

    It is 0 if that is by the second reading, since the start itself is in as much doubt.
    """
    reached = int(np.argmax(level >= 0.95 * settled))
    return float(time[reached]) if reached > 1 else 0.0


def true_static(time: Floats, level: Floats, height: float) -> float:
    """Where a level that reaches 0 without flattening was heading; 0 if it did flatten, or stopped short.

    Such a table was zeroed on its last reading. Storage only ever slows the end of a recovery, so an
    exponential through its second half heads for 0 or above.
    """
    late = slice(fallen_to(level, height / 2), fallen_to(level, 0) + 1)
    time, level = time[late], level[late]
    if len(level) < 5 or level[-1] > AT_STATIC * height:
        return 0.0
    # dH/dt = −k (H − static), integrated, is linear in k and in k · static.
    area = np.append(0, np.cumsum(np.diff(time) * (level[1:] + level[:-1]) / 2))
    terms = [np.ones(len(time)), -area, time - time[0]]
    _, rate, pull = np.linalg.lstsq(np.transpose(terms), level)[0]
    heading = max(pull / rate, -height) if rate > 0 else -height
    return float(heading) if heading < -AT_STATIC * height else 0.0


def smooth_start(time: Floats, level: Floats) -> float:
    """Carry positive readings back to time 0. Aquifer storage makes a curve start as the root of time."""
    scale = time[-1]
    powers = np.array([0, 1, 0.5][: 3 if len(time) >= 6 and time[0] < 0.15 * scale else 2])
    terms = (time[:, None] / scale) ** powers * level[:, None]
    intercept = np.linalg.lstsq(terms, level * np.log(level))[0][0]
    return float(np.exp(np.clip(intercept, -50, 50)))


def fallen_to(level: Floats, height: float) -> int:
    """The index of the first reading at or below `height`, or the count if there is none."""
    below = (level <= height).nonzero()[0]
    return int(below[0]) if len(below) else len(level)


def find_knee(time: Floats, level: Floats, noise: float) -> int | None:
    """The first reading of the second straight segment, where the first is a gravel pack draining."""
    count = fallen_to(level, max(CLEAR * noise, 0.03 * level[0]))
    if count < 8:
        return None
    t, logs, weight = time[:count], np.log(level[:count]), level[:count]
    sums = np.cumsum(weight * np.array([np.ones(count), t, logs, t * t, t * logs, logs * logs]), axis=1)
    before, after = sums[:, 1:-5], sums[:, -1:] - sums[:, 1:-5]
    (steep, first_error), (gentle, second_error) = _lines(before), _lines(after)
    best = int(np.argmin(first_error + second_error))
    if not steep[best] < KNEE * gentle[best] < 0 or level[best + 2] > KNEE_DROP * level[0]:
        return None
    # The two lines cross while the pack is still draining; by twice that time it has done.
    return min(int(np.searchsorted(t, 2 * t[best + 2] - t[0])), count - 4)


def _lines(sums: Floats) -> tuple[Floats, Floats]:
    """The slope and the squared error of least-squares lines, from their weighted sums."""
    n, x, y, xx, xy, yy = sums
    slope = (xy - x * y / n) / (xx - x * x / n)
    return slope, yy - y * y / n - slope * (xy - x * y / n)
