"""Lay a sheet out on a Figure. Places are fixed, in pixels from the top left."""

import io
import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from pipeline.plots.chart import WIDTH, Chart, Row, Sheet, Span
from pipeline.plots.drawing.axes import NAME_ROOM, draw_chart, headroom
from pipeline.plots.drawing.look import line_properties, styled
from pipeline.plots.drawing.text import shortened, text_width, wrapped
from pipeline.plots.style import COLOURS, DPI, HEADING, INK, POINT, SHADE, SMALL

_EDGE, _TITLE, _LINE = 16, 34, 23  # the sheet's margin, its title and a line of text
_ROOM = WIDTH - 2 * _EDGE
_BESIDE_NAME = 62  # in the key: a mark, and the spaces on both sides of it
_TALLER_BY = 1000  # pixels, from one kept renderer to the next
_STRIP = 0.22  # of the height of a chart with residuals
# On a screen the grid stands for the tick marks, which would add half to the time.
_ON_SCREEN: Any = {"xtick.bottom": False, "ytick.left": False}


class _Panel(NamedTuple):
    chart: Chart
    box: tuple[float, float, float, float]  # left, top, right, bottom
    across: Span | None = None
    x_labels: bool = True


class _NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has drawn one."""

    def _repr_png_(self) -> bytes:
        self.savefig(sink := io.BytesIO(), format="png")
        return sink.getvalue()


def figure_of(sheet: Sheet) -> Figure:
    """A Figure of its own, to show, change or save."""
    with styled():
        return _draw(_NotebookFigure(), sheet)


def png_of(sheet: Sheet) -> bytes:
    with styled(), matplotlib.rc_context(_ON_SCREEN):
        figure = _draw(_kept_figure(), sheet)
        for ax in filter(Axes.get_visible, figure.axes):
            _lighten(ax)
        height = round(figure.bbox.height)
        renderer = _kept_renderer(math.ceil(height / _TALLER_BY) * _TALLER_BY)
        pixels = np.asarray(renderer.buffer_rgba())[-height:]  # a figure stands on the lower edge
        pixels.fill(255)  # white paper, sooner than Agg would paint it
        figure.draw(renderer)
        image = Image.frombytes("RGB", (WIDTH, height), pixels, "raw", "RGBX")
    # A palette halves both the file and the time that it takes to compress.
    image = image.quantize(palette=_palette(), dither=Image.Dither.NONE)
    image.save(sink := io.BytesIO(), "png", compress_level=1)
    return sink.getvalue()


def svg_of(sheet: Sheet) -> bytes:
    with styled():
        figure_of(sheet).savefig(sink := io.BytesIO(), format="svg", metadata={"Date": None})
    return sink.getvalue()


@cache
def _kept_figure() -> Figure:
    """A run draws thousands of sheets, and new Axes for each would double its time."""
    return Figure(frameon=False)


@cache
def _kept_renderer(height: int) -> RendererAgg:
    """Few are made, since each tick label holds on to the last that drew it, megabytes and all."""
    return RendererAgg(WIDTH, height, DPI)


@cache
def _palette() -> Image.Image:
    """Each of the style's colours, fading into white and into the shade as a smoothed edge does."""
    fades = [
        np.linspace(to_rgb(ground), to_rgb(ink), 16) for ground in ("white", SHADE) for ink in (INK, *COLOURS)
    ]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.array(fades)).astype(np.uint8).tobytes())
    return palette


def _lighten(ax: Axes) -> None:
    ax.patch.set_visible(False)
    ax.minorticks_off()
    for tick in (*ax.xaxis.majorTicks, *ax.yaxis.majorTicks):
        tick.label1.set_in_layout(False)  # or each is laid out twice


def _draw(figure: Figure, sheet: Sheet) -> Figure:
    """Replace what the figure shows, on the Axes that it has if they are enough."""
    lines = [line for phrases in sheet.lines for line in wrapped(phrases, " \N{EM SPACE} ", _ROOM)]
    names = [shortened(name, NAME_ROOM) for name, _ in sheet.key]
    columns = _key_columns(names)
    text_top = _EDGE + _TITLE if sheet.title else _EDGE // 2
    key_top = text_top + _LINE * len(lines)
    top = key_top + _LINE * math.ceil(len(names) / columns)
    height = top + sum(row.height for row in sheet.rows) + _EDGE // 2
    figure.set_size_inches(WIDTH / DPI, height / DPI)

    def at(x: float, y: float) -> tuple[float, float]:
        return x / WIDTH, 1 - y / height

    for artist in (*figure.texts, *figure.legends):
        artist.remove()
    title = shortened(sheet.title, _ROOM, HEADING, "bold")
    figure.text(*at(_EDGE, _EDGE + 20), title, size=HEADING * POINT, weight="bold")
    for number, line in enumerate(lines):
        figure.text(*at(_EDGE, text_top + _LINE * number + 17), line)
    if names:
        marks = [Line2D([], [], **line_properties(style)) for _, style in sheet.key]
        corner, plain = at(_EDGE, key_top + 3), {"frameon": False, "borderpad": 0, "borderaxespad": 0}
        figure.legend(
            marks, names, loc="upper left", bbox_to_anchor=corner, ncols=columns, fontsize="medium", **plain
        )

    panels: list[_Panel] = []
    for row in sheet.rows:
        panels += _panels(row, top)
        top += row.height
    while len(figure.axes) < len(panels):
        figure.add_axes((0, 0, 1, 1), autoscale_on=False)
    for number, ax in enumerate(figure.axes):
        ax.set_visible(number < len(panels))
    for ax, (chart, (left, upper, right, lower), across, x_labels) in zip(figure.axes, panels, strict=False):
        ax.set_position((*at(left, lower), (right - left) / WIDTH, (lower - upper) / height))
        draw_chart(ax, chart, across, x_labels)
    return figure


def _key_columns(names: list[str]) -> int:
    """As many as the sheet's width holds."""
    widths = np.array([text_width(name) + _BESIDE_NAME for name in names])
    for columns in range(len(names), 1, -1):
        if sum(column.max() for column in np.array_split(widths, columns)) <= _ROOM:
            return columns
    return 1


def _panels(row: Row, top: float) -> Iterator[_Panel]:
    names = [shortened(name, NAME_ROOM, SMALL) for chart in row.charts for name in chart.y.names or ()]
    indent = max([0.0, *(text_width(name, SMALL) for name in names)])
    width = (WIDTH - _EDGE - indent) / max(row.columns, len(row.charts))
    upper, lower = top + 44 + max(map(headroom, row.charts)), top + row.height - 52
    for column, chart in enumerate(row.charts):
        left = round(indent + column * width + (30 if names else 92))
        right = round(indent + (column + 1) * width - 6)
        if row.strip:
            split = round(lower - _STRIP * (lower - upper))
            yield _Panel(chart, (left, upper, right, split - 12), x_labels=False)
            yield _Panel(row.strip, (left, split, right, lower), across=chart.limits()[0])
        else:
            yield _Panel(chart, (left, upper, right, lower))
