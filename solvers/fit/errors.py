"""What a residual is made of: logger noise, background that was not removed, and misfit.

Noise and background are known before the fit. Misfit is whatever the model lacks; it is smooth in log time,
and its size is found from the residuals by maximum likelihood. Counting all three is what keeps a thousand
correlated readings from passing for a thousand facts.
"""

from collections.abc import Sequence
from functools import reduce
from math import sqrt
from operator import add
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg

from solvers.fit.points import Points
from solvers.problem import Floats

WANDER_TIME = 4 * 3600.0  # s; weather and tides keep their sign for hours
MEMORY = 10  # readings; part of a logger's noise lingers about this long
LINGERING = 0.5  # that part, against the noise from one reading to the next
MISFIT_LENGTH = 2.0  # in ln(time): a missing process bends about a log cycle of the curve
MISFIT_ROUGHNESS = 0.005  # share of the misfit's variance that is not smooth
LEAST_INDEPENDENT = 12  # however smooth the residuals, a curve over log cycles has this many features
LEAST_NOISE = 1e-4  # of a well's response; no reading is better than this
MISFITS = np.geomspace(1e-4, 3, 46)  # the sizes that are tried, as shares of a well's response
EXCESSES = 2.5 ** np.arange(6)  # and the factors by which noise and background may exceed their variance
_MISFIT_VARIANCE, _EXCESS = np.reshape(np.meshgrid(MISFITS**2, EXCESSES, indexing="ij"), (2, 1, -1))
_SHORT = 32  # points; up to here LAPACK's plain eigensolver is the quicker
_FACTORS = 20  # variances multiplied before each logarithm; `LEAST_NOISE` keeps each below 1e13


class Errors:
    """One well's error covariance, split so that any size of misfit costs only a rescaling."""

    def __init__(
        self, rotation: Floats, inverse: Floats, spectrum: Floats, noise: float, size: float
    ) -> None:
        self.rotation = rotation  # makes noise and background white, and misfit uncorrelated
        self.inverse = inverse  # of the rotation, transposed
        self.spectrum = spectrum  # the variance of a misfit of 1 along each rotated axis
        self.noise = noise
        self.size = size  # root mean square of the response
        variance = spectrum[:, None].dot(_MISFIT_VARIANCE) + _EXCESS  # axes × pairs of sizes
        self._precision = 1 / variance
        starts = range(0, len(spectrum), _FACTORS)
        self._determinant = reduce(add, [np.log(variance[i : i + _FACTORS].prod(axis=0)) for i in starts])

    def deviances(self, residual: Floats) -> Floats:
        """−2 ln(likelihood) for each of `MISFITS` × `EXCESSES`, less a constant that all models share."""
        rotated = self.rotation.dot(residual)
        return ((rotated * rotated).dot(self._precision) + self._determinant).reshape(len(MISFITS), -1)

    def whitener(self, misfit: float, excess: float = 1.0) -> Floats:
        """The matrix that turns residuals into independent errors of variance 1."""
        return self.rotation / np.sqrt(excess + misfit**2 * self.spectrum)[:, None]

    def colourer(self, misfit: float, excess: float) -> Floats:
        """A matrix C for which CᵀC is the covariance."""
        return self.inverse * np.sqrt(excess + misfit**2 * self.spectrum)[:, None]


def scatter(values: Floats) -> float:
    """The standard deviation of white noise on a smooth curve, from its third differences."""
    values = values[np.isfinite(values)]
    if len(values) < 5:
        return 0.0
    sizes = np.abs(values[3:] - values[:-3] + 3 * (values[1:-2] - values[2:-1]))
    sizes.sort()
    median = (sizes.item(len(sizes) // 2) + sizes.item((len(sizes) - 1) // 2)) / 2
    return median / (0.6745 * 20**0.5)


def has_background(points: Points) -> bool:
    response = points.response
    return bool(response.static_doubt or response.trend_doubt or response.wander)


_KNOWN: WeakKeyDictionary[Points, Errors] = WeakKeyDictionary()  # every method fits the same points


def errors_of(points: Points) -> Errors:
    return _KNOWN.get(points) or _KNOWN.setdefault(points, _errors(points))


def _errors(points: Points) -> Errors:
    response, time = points.response, points.time
    size = sqrt(points.observed.dot(points.observed) / len(time)) or 1.0
    middle = len(response.change) // 2
    noise = response.noise or scatter(response.change[max(middle - 500, 0) : middle + 500])
    white, misfit = noise**2 / points.count + (LEAST_NOISE * size) ** 2, size**2 * _misfit_correlation(points)
    if has_background(points):
        known = np.diag(white) + response.static_doubt**2 + response.trend_doubt**2 * np.outer(time, time)
        known += response.wander**2 * np.exp(-np.abs(time[:, None] - time) / WANDER_TIME)
        known += noise**2 * _noise_memory(points.count)
        spectrum, axes = linalg.eigh(misfit, known, check_finite=False)
        rotation, inverse = axes.T, axes.T @ known
    else:
        root = np.sqrt(white)
        solve = linalg.lapack.dsyev if len(root) <= _SHORT else linalg.lapack.dsyevd
        spectrum, axes, failed = solve(misfit / (root[:, None] * root))
        if failed:
            raise ValueError("its errors have no covariance")
        rotation, inverse = axes.T / root, axes.T * root
    return Errors(rotation, inverse, np.maximum(spectrum, 0), max(noise, LEAST_NOISE * size), size)


class Likelihood:
    """How likely a fit's residuals are, at each size of misfit."""

    def __init__(self, errors: Sequence[Errors], residuals: Sequence[Floats]) -> None:
        self._wells = [(e, e.deviances(r)) for e, r in zip(errors, residuals, strict=True)]
        profile = reduce(add, [table.min(axis=1) for _, table in self._wells])
        self._best = int(profile.argmin())
        self.misfit, self.deviance = MISFITS.item(self._best), profile.item(self._best)

    def whiteners(self) -> list[Floats]:
        """At the one size of misfit that suits all wells best, so that a fit cannot give up on any."""
        return [
            e.whitener(self.misfit, EXCESSES.item(table[self._best].argmin())) for e, table in self._wells
        ]

    def colourers(self) -> list[Floats]:
        """At each well's own size of misfit: a faint well that is far off says nothing against the rest."""
        sizes = [divmod(int(table.argmin()), len(EXCESSES)) for _, table in self._wells]
        return [
            e.colourer(MISFITS[i], EXCESSES[j]) for (e, _), (i, j) in zip(self._wells, sizes, strict=True)
        ]


def independent_count(residuals: Sequence[Floats]) -> float:
    """How many independent readings the residuals are worth, from how alike neighbours are."""
    count, total = sum(map(len, residuals)), sum([float(r.dot(r)) for r in residuals])
    alike = max(sum([float(r[1:].dot(r[:-1])) for r in residuals]) / total, 0.0) if total else 0.0
    return max(count * (1 - alike) / (1 + alike), min(count, LEAST_INDEPENDENT))


def _noise_memory(count: Floats) -> Floats:
    """The covariance of the part of a logger's noise that lingers, which averages out only in long bins."""
    reading = np.cumsum(count) - count / 2
    share = LINGERING / np.sqrt(1 + count / (2 * MEMORY))
    return np.outer(share, share) * np.exp(-np.abs(reading[:, None] - reading) / MEMORY)


def _misfit_correlation(points: Points) -> Floats:
    lag, stage = points.lag, points.stage
    after = lag[lag > 0]
    clock = np.log(lag if len(after) == len(lag) else np.maximum(lag, after.min() if len(after) else 1.0))
    if stage[0] != stage[-1]:  # the clock runs in log time, and starts again at each change of stress
        clock = np.append(0, np.where(stage[1:] == stage[:-1], np.diff(clock), 0.5).cumsum())
    correlation = (1 - MISFIT_ROUGHNESS) * np.exp(np.abs(clock[:, None] - clock) / -MISFIT_LENGTH)
    correlation.flat[:: len(clock) + 1] = 1
    return correlation
