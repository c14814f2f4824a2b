"""A well's return to static after a slug of height 1, from the aquifer's kernel.

With casing area C, kernel G in the well and a water column of length L_e, let z = p L_e/g + C G. The level
in the well is then z / (1 + p z), and the head at a point whose kernel is G_o is C G_o / (1 + p z).

Inertia puts a pair of poles near the imaginary axis, where no contour that bends to the left encloses them.
They are found, taken out of the transform, and added back in time as a damped cosine. What is left is smooth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.engine.laplace import Grid, Nodes, Transform, cubic_weights, grid_for
from solvers.problem import Floats

GRAVITY = 9.80665  # m/s²
DECADES = 8  # that a grid may span; at earlier times the level has not moved
ON_AXIS = 1e-3  # a pole this near the real axis, against its size, is enclosed by the contour as it is


class Lags:
    """Times since a slug, placed on a grid once so that any decay can be read at them."""

    def __init__(self, grid: Grid, lag: Floats) -> None:
        first, second, last = grid.time[[0, 1, -1]]
        self.begun = lag > 0
        self.time = np.clip(lag, first, last)
        position = np.log(self.time / first) / np.log(second / first)
        self.index, self.weights = cubic_weights(position, len(grid.time))


@dataclass(eq=False)
class Decay:
    """The response to a slug of height 1."""

    smooth: Floats  # on the grid
    initial: float  # 1 in the well, 0 at a distance
    pole: complex = 0j
    residue: complex = 0j

    def at(self, lags: Lags) -> Floats:
        """At and before lag 0 it is the initial value."""
        level = np.vecdot(self.smooth[lags.index], lags.weights)
        if self.residue:
            level += 2 * (self.residue * np.exp(self.pole * lags.time)).real
        return np.where(lags.begun, level, self.initial)


def grid_over(lags: Floats) -> Grid:
    """A grid for the positive ones among these times."""
    positive = lags[lags > 0]
    longest = float(positive.max()) if positive.size else 1.0
    return grid_between(float(positive.min(initial=longest)), longest)


def grid_between(soonest: float, latest: float) -> Grid:
    return grid_for(max(soonest, latest / 10**DECADES), latest)


def decays(
    grid: Grid, area: float, in_well: Transform, elsewhere: tuple[Transform, ...] = (), column: float = 0.0
) -> list[Decay]:
    """The decay in the well, then at each point `elsewhere`. `column` is the effective length of water."""

    def impedance(p: Nodes) -> Nodes:
        return p * column / GRAVITY + area * in_well(p)

    p = grid.p
    z = impedance(p)
    below = 1 + p * z
    transforms = [z / below, *(area * kernel(p) / below for kernel in elsewhere)]
    found = _pole(impedance, column / GRAVITY) if column else None
    if found is None:
        return [Decay(grid.invert(values), i == 0) for i, values in enumerate(transforms)]
    pole, slope = found
    residues = [-1 / (pole * slope), *(area * kernel(np.array([pole]))[0] / slope for kernel in elsewhere)]
    return [
        Decay(grid.invert(values - r / (p - pole) - np.conj(r) / (p - np.conj(pole))), i == 0, pole, r)
        for i, (values, r) in enumerate(zip(transforms, residues, strict=True))
    ]


def after_slug(
    time: ArrayLike, area: float, in_well: Transform, observed: Transform | None = None, column: float = 0.0
) -> Floats:
    """H/H0 in the well, or at the point whose kernel is `observed`. It is 0 before the slug."""
    times = np.asarray(time, dtype=float)
    lags = np.nan_to_num(times.ravel())
    grid = grid_over(lags)
    level = decays(grid, area, in_well, (observed,) if observed else (), column)[-1].at(Lags(grid, lags))
    return np.where(np.isnan(times), np.nan, np.where(times < 0, 0.0, level.reshape(times.shape)))


def _pole(impedance: Transform, inertia: float) -> tuple[complex, complex] | None:
    """The root of 1 + p z above the real axis, and the slope there; None if there is none."""
    pole = 1j / np.sqrt(inertia)
    for _ in range(3):  # the kernel changes slowly, so hold it and solve the quadratic
        damping = impedance(np.array([pole]))[0] - pole * inertia
        root = np.sqrt(damping**2 - 4 * inertia)
        pole = (-damping + (root if root.imag >= 0 else -root)) / (2 * inertia)
        if pole.imag < ON_AXIS * abs(pole):
            return None
    for _ in range(30):
        near = pole * np.array([1, 1 + 1e-5, 1 - 1e-5])
        value = 1 + near * impedance(near)
        slope = (value[1] - value[2]) / (near[1] - near[2])
        step = value[0] / slope
        pole -= step
        if pole.imag < ON_AXIS * abs(pole):
            return None
        if abs(step) < 1e-10 * abs(pole):
            return complex(pole), complex(slope)
    return None
