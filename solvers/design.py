"""Two design calculations of the well manual: the gravel pack, and water resistivity from an SP log."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# Table 1.2-2 classes both aquifers and packs by these uniformity coefficients.
_UNIFORM, _GRADED = 2.5, 5.0


@dataclass(frozen=True)
class Pack:
    """A gravel pack that will do. Sizes are metres."""

    uniformity: tuple[float, float]  # the range allowed for its d60/d10
    percent_passing: int  # the point on its grading curve that `size` bounds
    size: tuple[float, float]  # the least (0 if the table sets none) and the largest
    slot: float  # a slot that holds any such pack of the largest size, or of the least where there is one


@dataclass(frozen=True)
class GravelPackDesign:
    d10: float
    d30: float
    d50: float
    d60: float
    uniformity: float
    packs: tuple[Pack, ...]  # the first choice first


def gravel_pack(sizes: ArrayLike, percent_passing: ArrayLike) -> GravelPackDesign:
    """Choose a gravel pack and slot size from the aquifer's sieve analysis (well manual, Table 1.2-2).

    The slot may be no wider than the pack's own d10. It is estimated here for a pack whose grading is
    straight on semi-log paper: check it against the pack bought.

    Parameters
    ----------
    sizes : the sieves' openings [m]
    percent_passing : each of them, by weight [%]

    Examples
    --------
    >>> design = gravel_pack([75e-6, 150e-6, 300e-6, 600e-6, 1180e-6], [4, 14, 45, 82, 98])
    >>> round(design.uniformity, 1), round(design.packs[0].size[1], 4)
    (3.5, 0.003)
    """
    opening, passing = np.asarray(sizes, dtype=float), np.asarray(percent_passing, dtype=float)
    if opening.shape != passing.shape or opening.size < 2 or not np.all(opening > 0):
        raise ValueError("give at least two sieves, each with a positive size and its percent passing")
    order = np.argsort(opening)
    opening, passing = opening[order], passing[order]
    if not (np.all(np.diff(passing) >= 0) and passing[0] >= 0 and passing[-1] <= 100):
        raise ValueError("percent passing must rise with size, within 0 to 100; convert percent retained")
    if passing[0] > 10 or passing[-1] < 60:
        raise ValueError("the sieves must span 10% to 60% passing; add a finer or a coarser one")
    d10, d30, d50, d60 = np.exp(np.interp([10, 30, 50, 60], passing, np.log(opening))).tolist()
    uniformity = d60 / d10
    if uniformity > _GRADED:
        packs: tuple[Pack, ...] = (_pack((1.0, _UNIFORM), 30, 6 * d30, 9 * d30),)
    else:
        first, second = (6, 9) if uniformity < _UNIFORM else (9, 12)
        packs = (
            _pack((1.0, _UNIFORM), 50, 0.0, first * d50),
            _pack((_UNIFORM, _GRADED), 50, 0.0, second * d50),
        )
    return GravelPackDesign(d10, d30, d50, d60, uniformity, packs)


def _pack(uniformity: tuple[float, float], percent: int, least: float, largest: float) -> Pack:
    # On a straight grading, size grows by the uniformity coefficient over the 50 points from d10 to d60.
    slot = (least or largest) / uniformity[1] ** ((percent - 10) / 50)
    return Pack(uniformity, percent, (least, largest), slot)


def water_resistivity(potential: float, fluid_resistivity: float, temperature: float) -> float:
    """Groundwater resistivity (ohm·m) from a spontaneous potential (well manual, section 2.3).

    SP = −(64.3 + 0.239 T) log10(ρ_fluid / ρ_water) in millivolts. It holds only for very saline water whose
    salt is mostly NaCl, and for mud with no unusual additives.

    Parameters
    ----------
    potential : SP [V]
    fluid_resistivity : of the drilling fluid [ohm·m]
    temperature : T [°C]

    Examples
    --------
    >>> round(water_resistivity(-0.07, 8, 25), 2)
    0.81
    """
    if not fluid_resistivity > 0:
        raise ValueError("the drilling fluid's resistivity must be positive")
    if not 0 <= temperature <= 300 or not abs(potential) <= 1:
        raise ValueError("expected a potential within 1000 mV of zero, and a temperature of 0 to 300 °C")
    return float(fluid_resistivity * 10 ** (1e3 * potential / (64.3 + 0.239 * temperature)))
