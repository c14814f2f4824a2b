"""The one matplotlib style."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style

from pipeline.plots.drawing.text import fonts
from pipeline.plots.style import DPI, GREY, GRID, HEADING, INK, POINT, SMALL, TEXT, Style

_STYLE = {
    "figure.dpi": DPI,
    "figure.titlesize": HEADING * POINT,
    "figure.titleweight": "bold",
    "font.size": TEXT * POINT,
    "text.color": INK,
    "text.hinting": "none",
    "text.parse_math": False,  # a well may be called $1$
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-9, 9),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.linewidth": POINT,
    "axes.titlelocation": "left",
    "axes.titlesize": TEXT * POINT,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "grid.color": GRID,
    "grid.linewidth": POINT,
    "legend.borderaxespad": 0.35,
    "legend.borderpad": 0.35,
    "legend.columnspacing": 1.2,
    "legend.edgecolor": GRID,
    "legend.fancybox": False,
    "legend.fontsize": SMALL * POINT,
    "legend.framealpha": 0.85,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "lines.markeredgewidth": 1.3 * POINT,
    "lines.scale_dashes": False,
    "lines.solid_capstyle": "butt",
    "patch.linewidth": POINT,
    "svg.fonttype": "none",  # text that can be searched and copied
    "svg.hashsalt": "welltrace",  # or its ids are random
    **{
        f"{axis}tick.{name}": value
        for axis in "xy"
        for name, value in {
            "color": GREY,
            "labelcolor": INK,
            "labelsize": SMALL * POINT,
            "major.pad": 4 * POINT,
            "major.size": 6 * POINT,
            "major.width": POINT,
            "minor.size": 3 * POINT,
            "minor.width": POINT,
        }.items()
    },
}
_drawing = threading.RLock()  # matplotlib's settings belong to the whole process


@contextmanager
def styled() -> Iterator[None]:
    """Our style alone, whatever a notebook or a matplotlibrc has set."""
    with _drawing, matplotlib.style.context([_STYLE | {"font.family": list(fonts())}], after_reset=True):
        yield


def line_properties(style: Style) -> dict[str, Any]:
    """A mark's style as the keywords of `Axes.plot`."""
    dashes = (0, [length * POINT for length in style.dashes]) if style.dashes else "solid"
    return {
        "color": style.colour,
        "linewidth": style.width * POINT,
        "linestyle": dashes if style.width else "none",
        "marker": style.marker or "none",
        "markersize": style.size * POINT,
        "markerfacecolor": style.colour if style.filled else "none",
    }
