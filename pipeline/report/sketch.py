"""A well in section, and its dimensions as a list."""

from dataclasses import dataclass

from pipeline.display import quantity
from pipeline.settings.model import DisplayUnits, WellSettings, aquifer_of

# The aquifer's place in the drawing, which is 240 units high. Depths are to scale within it alone.
TOP, BASE = 92.0, 212.0
GROUND = 24.0
_LEAST_SCREEN = 6.0  # so that a piezometer shows


@dataclass(frozen=True)
class Sketch:
    """Heights and half-widths in the drawing's units."""

    aquifer: str
    level: float
    screen_top: float
    screen_bottom: float
    casing: float
    bore: float
    has_base: bool
    labels: dict[str, str]  # by symbol; empty where the site file gives no value
    ground: float = GROUND
    top: float = TOP
    base: float = BASE


def sketch_of(settings: WellSettings, units: DisplayUnits) -> Sketch:
    aquifer = aquifer_of(settings)
    depth, length = settings.screen_top or 0.0, settings.screen_length
    top, bottom = TOP, BASE
    if length is not None:
        scale = (BASE - TOP) / max(aquifer.thickness or 1.4 * (depth + length), depth + length, 1e-3)
        top = min(max(TOP + depth * scale, GROUND + 30), BASE - _LEAST_SCREEN)
        bottom = max(TOP + (depth + length) * scale, top + _LEAST_SCREEN)
    casing, bore = settings.casing_radius, settings.screen_radius
    ratio = min(max(bore / casing, 0.4), 2.5) if casing and bore else 1.0
    sizes = {"rc": casing, "rw": bore, "L": length, "b": aquifer.thickness}
    return Sketch(
        aquifer.type,
        TOP if aquifer.type == "unconfined" else GROUND + 22,
        round(top, 1),
        round(bottom, 1),
        casing=round(16 / max(ratio, 1.0), 1),
        bore=round(16 * min(ratio, 1.0), 1),
        has_base=aquifer.thickness is not None or length is None,
        labels={
            name: "" if size is None else quantity(size, units.length, "m") for name, size in sizes.items()
        },
    )


def dimensions(settings: WellSettings, units: DisplayUnits) -> list[tuple[str, str]]:
    """What the site file gives, and what is assumed where it gives nothing."""
    aquifer = aquifer_of(settings)
    below = "the water table" if aquifer.type == "unconfined" else "the aquifer's top"
    lengths = (
        ("Saturated thickness b", aquifer.thickness, "not given"),
        ("Casing radius rc", settings.casing_radius, "not given"),
        ("Screen radius rw", settings.screen_radius, "not given"),
        ("Screen length L", settings.screen_length, "taken as fully penetrating"),
        (f"Screen top, below {below}", settings.screen_top, ""),
        ("Water column above the screen", settings.water_column, ""),
    )
    material = settings.aquifer.material if settings.aquifer else None
    rows = [("Aquifer", ", ".join(filter(None, [aquifer.type, material])))]
    rows += [(name, absent if v is None else quantity(v, units.length, "m")) for name, v, absent in lengths]
    ratios = (
        ("Anisotropy Kz/Kr", aquifer.anisotropy),
        ("Gravel-pack porosity", settings.gravel_pack_porosity),
    )
    rows += [(name, f"{value:g}") for name, value in ratios if value is not None]
    return [(name, text) for name, text in rows if text]
