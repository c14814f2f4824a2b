"""Colours and marks. Whatever differs in colour also differs in shape or dash, for grey print."""

from dataclasses import dataclass

# Okabe and Ito's colours for colour-blind readers, less the yellow, which is lost on white.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, PALE, GRID, SHADE = "#1a1a1a", "#666666", "#b4b4b4", "#e4e4e4", "#dcebf5"
TEXT, SMALL, HEADING = 16, 14, 22  # pixels
DPI = 144
POINT = 72 / DPI  # a pixel, in the points that matplotlib measures in

COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)
_MARKERS = "os^Dv<>pPX"  # ten against seven colours: no pair repeats within seventy wells
_DASHES = ((9.0, 4.0), (2.5, 3.0), (11.0, 3.0, 2.5, 3.0), (5.0, 5.0), (16.0, 4.0))


@dataclass(frozen=True)
class Style:
    colour: str
    width: float = 0.0  # of the line; 0 draws none
    dashes: tuple[float, ...] = ()
    marker: str = ""  # as matplotlib names them
    size: float = 7.0
    filled: bool = False


FIT = Style(INK, 2.0)
READINGS = Style(PALE, 1.2)
BAND = Style(SHADE, 13.0)  # a shaded span, as a key shows it
GUIDE = Style(GREY, 1.0, (4.0, 4.0))


def nth_points(index: int) -> Style:
    return Style(COLOURS[index % len(COLOURS)], marker=_MARKERS[index % len(_MARKERS)])


def nth_line(index: int) -> Style:
    """For lines over the first well's points, so its colour comes last."""
    return Style(COLOURS[(index + 1) % len(COLOURS)], 2.0, _DASHES[index % len(_DASHES)])
