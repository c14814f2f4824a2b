"""Modified Bessel functions of the second kind, at the nodes of an inversion."""

import numpy as np
from scipy import special

from solvers.engine.laplace import Nodes

LARGE_ARGUMENT = 1e6  # the library's complex Bessel functions give up not far past this


def scaled_bessel(order: int, z: Nodes) -> Nodes:
    """K0 or K1, times exp(z)."""
    if z.dtype.kind != "c":
        return special.k1e(z) if order else special.k0e(z)
    values = special.kve(order, z)
    if np.vdot(z, z).real < LARGE_ARGUMENT**2:  # the usual case, told cheaply
        return values
    series = np.sqrt(np.pi / (2 * z)) * (1 + (4 * order - 1) / (8 * z))
    return np.where(np.abs(z) > LARGE_ARGUMENT, series, values)
