"""Modified Bessel functions of the second kind, at the nodes of an inversion."""

from functools import lru_cache
from math import log

import numpy as np
from scipy import special

from solvers.laplace import Grid, Nodes
from solvers.problem import Floats

LARGE_ARGUMENT = 1e6  # the library's complex Bessel functions give up not far past this
SMALL_ARGUMENT = 4.0  # up to here the power series loses under four digits
TERMS = 18  # of that series; the next is below rounding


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

    At a well's face z is mostly small. Both functions are then sums over the same powers of the nodes, which
    are worked out once for the grid, and that is several times as fast as the library.
    """
    largest, basis = _basis(grid)
    if not 0 < (quarter := scale * largest / 4) <= SMALL_ARGUMENT**2 / 4:
        z = np.sqrt(scale * grid.p)
        return scaled_bessel(0, z) / (z * scaled_bessel(1, z))
    sums = ((_PLAIN + log(quarter) * _LOGGED) * quarter**_POWERS).dot(basis).view(grid.p.dtype)
    return sums[0] / sums[1]


@lru_cache(maxsize=32)
def _basis(grid: Grid) -> tuple[float, Floats]:
    """The largest node's size; and against it the nodes' powers, then those times the nodes' logarithm.

    Complex numbers stand as pairs of reals, so that real coefficients need no conversion.
    """
    largest = float(np.abs(grid.p).max())
    powers = (grid.p / largest) ** np.arange(TERMS)[:, None]
    return largest, np.concatenate([powers, powers * np.log(grid.p / largest)]).view(float)


def _series() -> tuple[Floats, Floats, Floats]:
    """With a = z²/4, K0 = Σ aᵏ (ψ(k + 1) − ½ ln a) / k!², and z K1 = −2a dK0/da.

    Each is a row of coefficients for the basis: those that stand alone, those of ln(scale), and its powers.
    """
    k = np.arange(float(TERMS))
    term, psi = special.factorial(k) ** -2.0, special.digamma(k + 1)
    alone, logged = np.array([psi, 1 - 2 * k * psi]) * term, np.array([np.full(TERMS, -0.5), k]) * term
    return np.hstack([alone, logged]), np.hstack([logged, np.zeros_like(logged)]), np.tile(k, 2)


_PLAIN, _LOGGED, _POWERS = _series()
