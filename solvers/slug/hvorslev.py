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
SHAPE_DOUBT = 0.25  # about how far the method strays from the KGS model over ordinary wells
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
    """The distance from static (m) after a slug, falling exponentially. SI units. Hvorslev (1951).

    The screen is "clear" of the aquifer's top and base, "abutting" an impermeable one, or spans the "full"
    thickness. A length of 0 is a casing open at its foot. `anisotropy` is vertical over horizontal.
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


def intake_of(slug: Slug) -> tuple[float, tuple[Check, ...]]:
    """The intake factor of a test's well, and the checks on it."""
    screen, radius = slug.screen, radii(slug.well)[1]
    length = screen.known_length()
    position: Position = "clear"
    if not screen.unconfined and screen.thickness:
        gap = min(screen.likely_top, screen.thickness - screen.likely_top - length)
        position = "full" if screen.full else "abutting" if gap <= radius else "clear"
    intake = intake_factor(radius, length, slug.anisotropy, position)
    if not length:
        return intake, ()
    ratio = length / radius
    meaning = f"The screen is {ratio:.3g} radii long; the shape factor is best above {SHORTEST:.0f}."
    return intake, (Check("screen_shape", ratio, SHORTEST, ratio >= SHORTEST, meaning, "note"),)


def _fit(problem: Problem) -> Result:
    slug = settle(problem)
    intake, checks = intake_of(slug)
    return fit_line(slug, METHOD.name, slug.screen.regime, intake, BAND, SHAPE_DOUBT, checks)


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
