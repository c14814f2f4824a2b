"""Where a well is open to the aquifer, as far as the site file says."""

from dataclasses import dataclass, replace
from math import hypot, pi

from solvers.fit.least_squares import CannotFit, scaled, widened
from solvers.problem import Aquifer, Well
from solvers.result import Parameter, Regime

FULL_PENETRATION = 0.95  # of the thickness; what is left changes K by less than the fit's own doubt
AREA_DOUBT = 0.04  # at 95%: bores differ from their nominal size, and a cable takes some of the area


@dataclass(frozen=True)
class Screen:
    """The saturated part of a screen. Whatever is None was not given."""

    top: float | None  # below the aquifer's top or the water table
    length: float | None
    thickness: float | None
    unconfined: bool
    crosses: bool  # the water table lies within it
    full: bool  # it spans the aquifer

    @property
    def regime(self) -> Regime:
        return "unconfined" if self.unconfined else "confined"

    @property
    def at_water_table(self) -> bool:
        return self.unconfined and self.top == 0

    @property
    def partial(self) -> bool:
        """Whether the aquifer is known to go on above or below the screen."""
        return self.thickness is not None and not self.full

    @property
    def radial(self) -> bool:
        """Whether flow to the screen is known to be horizontal."""
        return self.full and not self.unconfined

    @property
    def span(self) -> float | None:
        """The thickness that turns conductivity into transmissivity: the aquifer's, or else the screen's."""
        return self.thickness or self.length or None

    @property
    def likely_top(self) -> float:
        """The top as given, or else that of a screen midway down the aquifer."""
        if self.top is not None:
            return self.top
        return (self.thickness - self.length) / 2 if self.thickness and self.length is not None else 0.0

    def known_length(self) -> float:
        if self.length is None:
            raise CannotFit("it needs screen_length", ("screen_length",))
        return self.length


def screen_of(well: Well, aquifer: Aquifer) -> Screen:
    top, length, thickness = well.screen_top, well.screen_length, aquifer.thickness
    unconfined = aquifer.type == "unconfined" or (aquifer.type == "unknown" and (top or 0) < 0)
    if top is None and unconfined:
        top = well.water_column
    crosses = unconfined and (top or 0) < 0
    if length is None:
        return Screen(0.0, thickness, thickness, unconfined, crosses, full=True)
    if top is not None and top < 0:
        top, length = 0.0, length + top
        if length <= 0:
            raise CannotFit("the screen lies wholly above the aquifer; check screen_top and screen_length")
    if thickness is None:
        return Screen(top, length, None, unconfined, crosses, full=False)
    if (top or 0) >= thickness:
        raise CannotFit("the screen lies wholly below the aquifer; check screen_top and thickness")
    length = min(length, thickness - (top or 0))
    full = length >= FULL_PENETRATION * thickness
    return Screen(0.0 if full and top is None else top, length, thickness, unconfined, crosses, full)


def casing_area(well: Well) -> float | None:
    return None if well.casing_radius is None else pi * well.casing_radius**2


def radii(well: Well) -> tuple[float, float]:
    """The casing's radius and the screen's, which is taken to be the casing's if it is not given."""
    if well.casing_radius is None:
        raise CannotFit("it needs casing_radius", ("casing_radius",))
    return well.casing_radius, well.screen_radius or well.casing_radius


# Each property of the ground, as a total over a thickness and for each metre of it.
_PAIRS = (("transmissivity", "m2/s", "conductivity", "m/s"), ("storativity", "", "specific_storage", "1/m"))


def in_both_forms(parameters: dict[str, Parameter], span: float | None) -> dict[str, Parameter]:
    """Add conductivity to transmissivity, specific storage to storativity, or the other way round."""
    both = dict(parameters)
    for total, total_unit, specific, specific_unit in _PAIRS:
        if span and total in parameters:
            both[specific] = scaled(parameters[total], 1 / span, specific_unit)
        elif span and specific in parameters:
            both[total] = scaled(parameters[specific], span, total_unit)
    return both


def with_doubt(parameters: dict[str, Parameter], shape: float = 0.0) -> dict[str, Parameter]:
    """Widen T and K by what no fit can show: the casing's true area, and an approximate `shape` factor."""
    share = hypot(AREA_DOUBT, shape)
    return {
        name: widened(p, share) if name in ("transmissivity", "conductivity") else p
        for name, p in parameters.items()
    }


def at_the_screen(parameters: dict[str, Parameter], screen: Screen) -> dict[str, Parameter]:
    """A short screen tests only the ground beside it, so the whole aquifer's T is marked as extrapolated."""
    whole = parameters.get("transmissivity")
    if not (whole and screen.partial) or whole.status == "fixed":
        return parameters
    return parameters | {"transmissivity": replace(whole, status="extrapolated")}


def held_in_both_forms(fixed: dict[str, float], span: float | None) -> dict[str, float]:
    """A reviewer may fix either form, whichever the method fits."""
    both = in_both_forms({name: Parameter(value) for name, value in fixed.items()}, span)
    return {name: parameter.value for name, parameter in both.items()}
