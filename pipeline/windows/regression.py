"""Least squares on a resting level, which wanders: neighbouring readings are far from independent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.record import Floats

# The wander across the whole record, as a multiple of one point's own variance. The likeliest is taken.
_WANDER_RATIOS = np.logspace(-1, 6, 29)
_FINEST_M = 1e-5  # no logger resolves less


@dataclass(frozen=True)
class Evidence:
    """What one stretch of record says of some terms, in a form that adds up over stretches."""

    value: Floats
    information: Floats  # the inverse of the values' covariance; it may be next to singular
    count: int  # of the means that were fitted


@dataclass(frozen=True)
class Regression(Evidence):
    doubt: Floats  # standard deviations
    diffusion: float  # the variance that the level gains in a second, m²/s

    def about_first(self, count: int) -> Evidence:
        """Of the first terms alone, whatever the others may be."""
        first, others = self.information[:count], self.information[count:]
        shared = first[:, count:] @ np.linalg.solve(others[:, count:], others[:, :count])
        return Evidence(self.value[:count], first[:, :count] - shared, self.count)


@dataclass(frozen=True)
class Pooled:
    value: Floats
    covariance: Floats
    gain: float  # the fall in −2 ln(likelihood) against no terms at all, after paying for their freedom
    discord: float  # the factor by which the stretches differ more than their variances allow; at least 1


def pool(stretches: Sequence[Evidence], spread: Floats) -> Pooled:
    """The terms that all stretches share, each expected within its `spread` of 0, which may be 0."""
    scale = np.outer(spread, spread)
    system = sum(stretch.information for stretch in stretches) * scale + np.eye(len(spread))
    pull = np.sum([stretch.information @ stretch.value for stretch in stretches], axis=0)
    covariance = np.linalg.inv(system) * scale
    value = covariance @ pull
    # Stretches that disagree were less sure than they seemed.
    apart = sum((s.value - value) @ s.information @ (s.value - value) for s in stretches)
    discord = max(1.0, apart / (len(spread) * max(len(stretches) - 1, 1)))
    return Pooled(value, covariance * discord, float(pull @ value - np.linalg.slogdet(system)[1]), discord)


def regress(time: Floats, level: Floats, columns: Floats) -> Regression:
    """Fit level = constant + columns @ value + a random walk + white noise, by restricted likelihood."""
    length = time[-1] - time[0]
    count, terms = time.size - 1, columns.shape[1]
    # Differences rid the fit of the constant, and make the walk's steps independent.
    white = 2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
    root = np.sqrt(np.diff(time) / length)
    spectrum, modes = np.linalg.eigh(white / np.outer(root, root))
    design = modes.T @ (np.diff(columns, axis=0) / root[:, None])
    scale = np.linalg.norm(design, axis=0) + 1e-300
    design, steps = design / scale, modes.T @ (np.diff(level) / root)
    weights = 1 / (spectrum + _WANDER_RATIOS[:, None])
    normal = (design.T * weights[:, None]) @ design
    normal += 1e-12 * weights.max(axis=1)[:, None, None] * np.eye(terms)  # columns may be alike or constant
    values = np.linalg.solve(normal, ((weights * steps) @ design)[..., None])[..., 0]
    freedom = max(count - terms, 1)
    variance = (weights * (steps - values @ design.T) ** 2).sum(axis=1) / freedom
    variance = np.maximum(variance, _FINEST_M**2 / (1 + _WANDER_RATIOS))
    badness = freedom * np.log(variance) - np.log(weights).sum(axis=1) + np.linalg.slogdet(normal)[1]
    # A short record cannot rule out more wander than the likeliest: take the most that fits nearly as well.
    best = int(np.flatnonzero(badness <= badness.min() + 1)[-1])
    doubt = np.sqrt(np.diag(np.linalg.inv(normal[best])) * variance[best])
    information = normal[best] * np.outer(scale, scale) / variance[best]
    diffusion = float(variance[best] * _WANDER_RATIOS[best] / length)
    return Regression(values[best] / scale, information, time.size, doubt / scale, diffusion)


def in_bins(time: Floats, most: int, *columns: Floats) -> tuple[NDArray[np.intp], list[Floats]]:
    """Means over equal stretches of time: how many readings each holds, then its time and its columns."""
    starts = np.unique(np.searchsorted(time, np.linspace(time[0], time[-1], most + 1)[:-1]))
    counts = np.diff(starts, append=time.size)
    return counts, [np.add.reduceat(values, starts) / counts for values in (time, *columns)]
