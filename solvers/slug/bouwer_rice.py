"""Bouwer and Rice (1976): a slug below a water table, in ground that stores no water."""

from math import inf, log, log10, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from solvers.fit.least_squares import CannotFit
from solvers.method import Method
from solvers.problem import Floats, Problem
from solvers.result import Check, Result
from solvers.slug.curves.straight_line import effective_casing_radius, exponential, fit_line
from solvers.slug.record.screen import radii
from solvers.slug.record.settled import Slug, settle

BAND = (0.20, 0.30)  # of H/H0, where storage bends the line least (Butler 1998)
# The authors' own accuracy: within 10% where the screen is over 0.4 of the well's wet depth, and else 25%.
LONG_SCREEN, LONG_DOUBT, SHORT_DOUBT = 0.4, 0.1, 0.25
DEEPEST = 6.0  # ln(gap below the screen / radius); a deeper base has no more effect

# The coefficients against log10(L/r_w), after Halford and Kuniansky (2002), USGS Open-File Report 02-197.
# They are interpolated, because the usual polynomials diverge for long screens.
_LOG_RATIO = (0.5, 0.689, 0.891, 0.989, 1.285, 1.458, 1.686, 1.827, 1.987, 2.271, 2.458, 2.675, 2.981, 3.277)
_A = (1.738, 1.738, 1.802, 1.870, 2.175, 2.464, 3.057, 3.604, 4.397, 6.022, 7.069, 8.062, 9.156, 9.767)
_B = (0.229, 0.229, 0.269, 0.265, 0.339, 0.407, 0.490, 0.585, 0.738, 1.103, 1.510, 2.128, 2.848, 3.318)
_C = (0.835, 0.835, 1.090, 1.192, 1.696, 2.023, 2.698, 3.283, 4.183, 6.732, 8.675, 10.58, 12.32, 13.126)


def bouwer_rice(
    time: ArrayLike,
    *,
    conductivity: float,
    casing_radius: float,
    screen_radius: float,
    screen_top: float,
    screen_length: float,
    thickness: float = inf,
    anisotropy: float = 1.0,
    gravel_pack_porosity: float = 0.0,
    displacement: float = 1.0,
) -> Floats:
    """The distance from static (m) after a slug in an unconfined aquifer.

    H0 exp(−2 K L t / r_c² ln(R_e/r_w)), after Bouwer and Rice (1976), Water Resources Research 12(3).

    Parameters
    ----------
    time : since the slug [s]
    conductivity : K, horizontal [m/s]
    casing_radius : r_c, where the level moves [m]
    screen_radius : r_w, of the screen or of its gravel pack [m]
    screen_top : below the water table; if it is negative, only the wet part of the screen counts [m]
    screen_length : [m]
    thickness : saturated [m]
    anisotropy : vertical over horizontal conductivity [-]
    gravel_pack_porosity : of a pack in which the level moves, where `screen_top` is negative [-]
    displacement : H0; with 1, the result is H/H0 [m]

    Examples
    --------
    >>> well = dict(casing_radius=0.025, screen_radius=0.05, screen_top=2, screen_length=3)
    >>> bouwer_rice([0, 30], conductivity=1e-5, thickness=10, **well).round(2)
    array([1.  , 0.38])
    """
    if screen_top < 0:
        casing_radius = effective_casing_radius(casing_radius, screen_radius, gravel_pack_porosity)
        screen_top, screen_length = 0.0, screen_length + screen_top
    intake = intake_factor(screen_radius * sqrt(anisotropy), screen_top, screen_length, thickness)
    return displacement * exponential(time, conductivity, casing_radius, intake)


def intake_factor(radius: float, top: float, length: float, thickness: float) -> float:
    """F (m), such that the inflow is F·K·H: 2πL / ln(R_e/r_w)."""
    depth, ratio = top + length, length / radius
    if depth <= radius:
        raise CannotFit("the wet screen is shorter than its own radius")
    a, b, c = (float(np.interp(log10(ratio), _LOG_RATIO, values)) for values in (_A, _B, _C))
    gap = thickness - depth
    term = a + b * min(log(gap / radius), DEEPEST) if gap > radius else c
    return 2 * pi * length * (1.1 / log(depth / radius) + term / ratio)


def intake_of(slug: Slug) -> tuple[float, float, tuple[Check, ...]]:
    """The intake factor of a test's well, the share by which it may be out, and the checks on it."""
    screen, length = slug.screen, slug.screen.known_length()
    if not length:
        raise CannotFit("it needs a screen of some length, and this well is a point piezometer")
    radius = radii(slug.well)[1] * sqrt(slug.anisotropy)
    ratio, least, most = length / radius, 10 ** _LOG_RATIO[0], 10 ** _LOG_RATIO[-1]
    meaning = f"The screen is {ratio:,.1f} radii long; the coefficients run from {least:.1f} to {most:,.0f}."
    check = Check("screen_shape", ratio, least if ratio < least else most, least <= ratio <= most, meaning)
    doubt = LONG_DOUBT if length > LONG_SCREEN * (screen.likely_top + length) else SHORT_DOUBT
    return intake_factor(radius, screen.likely_top, length, screen.thickness or inf), doubt, (check,)


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    intake, doubt, checks = intake_of(slug)
    return fit_line(slug, METHOD.name, METHOD.regime, intake, BAND, doubt, checks)


METHOD = Method(
    name="bouwer_rice",
    title="Bouwer-Rice",
    kinds=("slug",),
    regime="unconfined",
    parameters=("transmissivity", "conductivity", "anisotropy", "displacement"),
    needs=("casing_radius", "screen_radius"),
    citation="Bouwer and Rice (1976), A slug test for determining hydraulic conductivity of unconfined "
    "aquifers with completely or partially penetrating wells, Water Resources Research 12(3), 423-428",
    fit=_fit,
)
