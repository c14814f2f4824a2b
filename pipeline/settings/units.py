"""Quantities as people write them ("2 in", "220 gpm"), to SI and back."""

import math
import re
from functools import cache

_QUANTITY = re.compile(r"\s*+([-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d+)?)\s*+(.*\S|)\s*+")
_TERM = r"\s*+([/*]?)\s*+([A-Za-z_]++)(?:\^?(-?\d))?"
_UNIT = re.compile(rf"(?:1(?=/)|(?=[A-Za-z]))(?:{_TERM}){{1,6}}")
_FOOT, _GALLON, _IMPERIAL_GALLON, _DAY = 0.3048, 3.785411784e-3, 4.54609e-3, 86400.0
_Unit = tuple[float, int, int, int]  # its size in SI, and its powers of length, time and mass
# A table of our own, because importing a units library takes a tenth of a run that has one new file.
_TABLE: dict[str, _Unit] = {
    "m meter metre": (1.0, 1, 0, 0),
    "km kilometer kilometre": (1e3, 1, 0, 0),
    "dm": (0.1, 1, 0, 0),
    "cm centimeter centimetre": (0.01, 1, 0, 0),
    "mm millimeter millimetre": (1e-3, 1, 0, 0),
    "ft foot feet": (_FOOT, 1, 0, 0),
    "in inch inches": (0.0254, 1, 0, 0),
    "yd yard": (3 * _FOOT, 1, 0, 0),
    "mi mile": (5280 * _FOOT, 1, 0, 0),
    "s sec second": (1.0, 0, 1, 0),
    "min minute": (60.0, 0, 1, 0),
    "h hr hour": (3600.0, 0, 1, 0),
    "d day": (_DAY, 0, 1, 0),
    "kg": (1.0, 0, 0, 1),
    "g": (1e-3, 0, 0, 1),
    "lb": (0.45359237, 0, 0, 1),
    "l liter litre": (1e-3, 3, 0, 0),
    "ml cc": (1e-6, 3, 0, 0),
    "gal gallon": (_GALLON, 3, 0, 0),
    "igal imperial_gallon": (_IMPERIAL_GALLON, 3, 0, 0),
    "gpm": (_GALLON / 60, 3, -1, 0),
    "igpm": (_IMPERIAL_GALLON / 60, 3, -1, 0),
    "gph": (_GALLON / 3600, 3, -1, 0),
    "gpd": (_GALLON / _DAY, 3, -1, 0),
    "mgd": (1e6 * _GALLON / _DAY, 3, -1, 0),
    "cfs": (_FOOT**3, 3, -1, 0),
    "lps": (1e-3, 3, -1, 0),
    "lpm": (1e-3 / 60, 3, -1, 0),
}
_UNITS = {name: unit for names, unit in _TABLE.items() for name in names.split()}
_MEGA = {"ML", "Ml", "Mm"}  # letter case is passed over, which would make a megalitre a millilitre
_EXAMPLES = {
    "m": '"0.1 m" or "2 in"',
    "m3": '"1.2 L" or "0.3 gal"',
    "m3/s": '"5 L/s", "220 gpm" or "2500 m3/d"',
    "s": '"90 s" or "5 min"',
    "m2/s": '"120 m2/d" or "9000 gpd/ft"',
    "m/s": '"5 m/d" or "0.001 cm/s"',
    "kg/m3": '"1025 kg/m3"',
}


@cache
def factor(unit: str, si: str) -> float:
    """How many of the unit `si` make one `unit`."""
    given, wanted = _parse(unit), _parse(si)
    if given is None or wanted is None or given[1:] != wanted[1:]:
        raise ValueError(f'"{unit}" is not a unit that fits here; write it as in {_example(si)}')
    return given[0] / wanted[0]


def _parse(unit: str) -> _Unit | None:
    plain = unit.strip().replace("²", "2").replace("³", "3").replace("**", "^").replace(" per ", "/")
    if not _UNIT.fullmatch(plain):
        return None
    size, powers = 1.0, [0, 0, 0]
    for operator, name, digit in re.findall(_TERM, plain.removeprefix("1")):
        # Only a spelled-out name has a plural: "ms" is not metres.
        known = _UNITS.get(name.lower()) or (
            _UNITS.get(name.lower().removesuffix("s")) if len(name) > 2 else None
        )
        if known is None or name in _MEGA:
            return None
        power = int(digit or 1) * (-1 if operator == "/" else 1)
        size *= known[0] ** power
        powers = [so_far + power * own for so_far, own in zip(powers, known[1:], strict=True)]
    return size, powers[0], powers[1], powers[2]


def to_si(text: object, si: str) -> float:
    """A number with its unit, in the unit `si`."""
    match = _QUANTITY.fullmatch(str(text).replace("−", "-"))
    if match and match[2].startswith(","):
        raise ValueError(f'"{text}" has a comma; write a decimal point and no thousands mark')
    if not match or not match[2] or not math.isfinite(float(match[1])):
        raise ValueError(f"{text!r} needs a number and a unit, in quotes, as in {_example(si)}")
    return float(match[1]) * factor(match[2], si)


def check_unit(unit: str, si: str) -> str:
    factor(unit, si)
    return unit


def _example(si: str) -> str:
    return _EXAMPLES.get(si, f'"1 {si}"')
