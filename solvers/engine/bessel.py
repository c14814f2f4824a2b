"""Modified Bessel functions of the second kind, at the nodes of an inversion."""

from functools import lru_cache
from math import log

import numpy as np
from scipy import special

from solvers.engine.laplace import Grid, Nodes
from solvers.problem import Floats

LARGE_ARGUMENT = 1e6  # the library's complex Bessel functions give up not far past this
SMALL_ARGUMENT = 4.0  # up to here the power series loses under four digits
_POWERS = np.arange(18.0)  # of that series; the next term is below rounding


def scaled_bessel(order: int, z: Nodes) -> Nodes:
    """K0 or K1, times exp(z)."""
    if z.dtype.kind != "c":
        return special.k1e(z) if order else special.k0e(z)
    values = special.kve(order, z)
    if np.vdot(z, z).real < LARGE_ARGUMENT**2:  # the usual case, told cheaply
        return values
    series = np.sqrt(np.pi / (2 * z)) * (1 + (4 * order - 1) / (8 * z))
    return np.where(np.abs(z) > LARGE_ARGUMENT, series, values)


def bessel_ratio(grid: Grid, scale: float) -> Nodes:
    """K0(z) / z K1(z), where z² is `scale` times each of the grid's nodes.

    At a well's face z is mostly small. Both functions are then sums over terms that are worked out once for
    the grid, which is several times as fast as the library.
    """
    largest, terms = _terms(grid)
    if not 0 < (quarter := scale * largest / 4) <= SMALL_ARGUMENT**2 / 4:
        z = np.sqrt(scale * grid.p)
        return scaled_bessel(0, z) / (z * scaled_bessel(1, z))
    powers, count = quarter**_POWERS, len(grid.p)
    sums = (powers.dot(terms[0]) + (log(quarter) * powers).dot(terms[1])).view(grid.p.dtype)
    return sums[:count] / sums[count:]


@lru_cache(maxsize=32)
def _terms(grid: Grid) -> tuple[float, tuple[Floats, Floats]]:
    """The largest node's size, and the series' terms where z²/4 is 1 at that node.

    With a = z²/4, K0 = Σ aᵏ (ψ(k + 1) − ½ ln a) / k!², and z K1 = −2a dK0/da. A row has one power's terms in
    K0 and then in z K1, as pairs of reals. The second matrix is their slope against the ln a in them.
    """
    largest, k = float(np.abs(grid.p).max()), _POWERS[:, None]
    a = grid.p / largest
    power, rest = a**k / special.factorial(k) ** 2, special.digamma(k + 1) - np.log(a) / 2
    terms, gains = np.hstack([power * rest, power * (1 - 2 * k * rest)]), np.hstack([-power / 2, k * power])
    return largest, (terms.view(float), gains.view(float))
