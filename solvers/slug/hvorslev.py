"""Hvorslev (1951): the basic time lag of a well, in ground that stores no water."""

from math import asinh, log, pi, sqrt
from typing import Literal

from numpy.typing import ArrayLike

from solvers.method import Method
from solvers.problem import Floats, Problem
from solvers.result import Check, Result
from solvers.slug.curves.straight_line import exponential, fit_line
from solvers.slug.record.screen import radii
from solvers.slug.record.settled import Slug, settle

Position = Literal["clear", "abutting", "full"]

BAND = (0.15, 0.25)  # of H/H0, where storage bends the line least (Butler 1998)
SHAPE_DOUBT = 0.15  # how far the ellipsoid strays from the KGS model with no storage
INFLUENCE_DOUBT = 0.25  # a full screen has no steady state, and its reach may be 50 radii or 750
INFLUENCE = 200.0  # screen radii; the customary reach of a slug in a fully penetrating well
OPEN_END = 5.5  # radii; the intake factor of a casing that is open only at its foot
SHORTEST = 8.0  # radii; a shorter screen is a poor ellipsoid


def hvorslev(
    time: ArrayLike,
    *,
    conductivity: float,
    casing_radius: float,
    screen_radius: float,
    screen_length: float,
    anisotropy: float = 1.0,
    position: Position = "clear",
    displacement: float = 1.0,
) -> Floats:
    """The distance from static (m) after a slug, in ground that stores no water: H0 exp(−F K t / π r_c²).

    The intake factors F are those of Hvorslev (1951), Waterways Experiment Station Bulletin 36.

    Parameters
    ----------
    time : since the slug [s]
    conductivity : K, horizontal [m/s]
    casing_radius : r_c, where the level moves [m]
    screen_radius : r_w, of the screen or of its gravel pack [m]
    screen_length : 0 for a casing that is open only at its foot [m]
    anisotropy : vertical over horizontal conductivity [-]
    position : "clear" of the aquifer's top and base, "abutting" an impermeable bed, or "full" thickness
    displacement : H0; with 1, the result is H/H0 [m]

    Examples
    --------
    >>> well = dict(casing_radius=0.025, screen_radius=0.05, screen_length=3)
    >>> hvorslev([0, 42.6], conductivity=1e-5, **well).round(2)
    array([1.  , 0.37])
    """
    intake = intake_factor(screen_radius, screen_length, anisotropy, position)
    return displacement * exponential(time, conductivity, casing_radius, intake)


def intake_factor(radius: float, length: float, anisotropy: float, position: Position) -> float:
    """F (m), such that the inflow is F·K·H."""
    if not length:
        return OPEN_END * radius * sqrt(anisotropy)
    if position == "full":
        return 2 * pi * length / log(INFLUENCE)
    # An impermeable bed mirrors the screen, to twice its length.
    half = length if position == "abutting" else length / 2
    return 2 * pi * length / asinh(half / (radius * sqrt(anisotropy)))


def intake_of(slug: Slug) -> tuple[float, float, tuple[Check, ...]]:
    """The intake factor of a test's well, the share by which it may be out, and the checks on it."""
    screen, radius = slug.screen, radii(slug.well)[1]
    length = screen.known_length()
    position: Position = "clear"
    if not screen.unconfined and screen.thickness:
        gap = min(screen.likely_top, screen.thickness - screen.likely_top - length)
        position = "full" if screen.full else "abutting" if gap <= radius else "clear"
    intake = intake_factor(radius, length, slug.anisotropy, position)
    doubt = INFLUENCE_DOUBT if position == "full" else SHAPE_DOUBT
    if not length:
        return intake, doubt, ()
    ratio = length / radius
    meaning = f"The screen is {ratio:.3g} radii long; the shape factor is best above {SHORTEST:.0f}."
    return intake, doubt, (Check("screen_shape", ratio, SHORTEST, ratio >= SHORTEST, meaning, "note"),)


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    intake, doubt, checks = intake_of(slug)
    return fit_line(slug, METHOD.name, slug.screen.regime, intake, BAND, doubt, checks)


METHOD = Method(
    name="hvorslev",
    title="Hvorslev",
    kinds=("slug",),
    regime="confined",
    parameters=("transmissivity", "conductivity", "anisotropy", "displacement"),
    needs=("casing_radius", "screen_radius"),
    citation="Hvorslev (1951), Time lag and soil permeability in ground-water observations, "
    "US Army Waterways Experiment Station Bulletin 36",
    fit=_fit,
)
