"""The report's chart descriptions, as Plotly draws them."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline.display import clock
from pipeline.plots.chart import Axis, Chart, Series, Span
from pipeline.plots.style import GREY, GRID, GUIDE, INK, SHADE, Style

Json = dict[str, Any]

MOST_POINTS = 3000  # of one series; a screen shows no more, and a browser slows
_SIZE = 0.85  # marks and lines are sized for a sheet 1,200 pixels wide
_MARGIN = {"l": 62, "r": 12, "t": 20, "b": 38, "autoexpand": False}  # fixed, so that handles can be placed
# By matplotlib's letter: Plotly's name, and the open and filled signs for a key.
_MARKS = {
    "o": ("circle", "○●"),
    "s": ("square", "□■"),
    "^": ("triangle-up", "△▲"),
    "v": ("triangle-down", "▽▼"),
    "<": ("triangle-left", "◁◀"),
    ">": ("triangle-right", "▷▶"),
    "D": ("diamond", "◇◆"),
    "p": ("pentagon", "⬠⬟"),
    "P": ("cross", "✚"),
    "X": ("x", "✖"),
    "*": ("star", "☆★"),
    "x": ("x-thin", "×"),
    "+": ("cross-thin", "+"),
    "|": ("line-ns", "|"),
}
_PIN_HEIGHT = 0.97


def figure(chart: Chart, across: Span | None = None, key: Sequence[tuple[str, Style]] = ()) -> Json:
    """Plotly's data and layout, and what turns its coordinates back into SI."""
    spans = chart.limits(across)
    x, y = _Scale(chart.x, spans[0]), _Scale(chart.y, spans[1])
    names = {style: label for label, style in key}
    named = {series.label or names.get(series.style, ""): series.style for series in chart.drawn}
    data = [_bands(chart, x)] if chart.bands else []
    data += [_trace(_thinned(series, chart.x), x, y) for series in chart.drawn]
    layout = {
        "xaxis": x.layout(),
        "yaxis": y.layout() | {"overlaying": "y2"},
        "yaxis2": {"range": [0, 1], "visible": False, "fixedrange": True},  # for what spans the height
        "margin": _MARGIN | ({"b": 54} if chart.x.scale == "date" else {}),  # dates take two lines
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "showlegend": False,
        "hovermode": "closest",
        "hoverdistance": 40,
        "dragmode": "pan",
        "selectdirection": "h",
        "shapes": [
            *(_guide("y", y.shown([level])[0]) for level in chart.levels),
            *(_guide("x", x.shown([time])[0]) for time, _ in chart.moments),
        ],
        "annotations": [
            *(_note(text, x.placed(at), y=y.placed(height)) for at, height, text in chart.notes),
            *(
                _note(name, x.placed(time), y=0, yref="paper", xanchor="left", yanchor="bottom")
                for time, name in chart.moments
                if name
            ),
        ],
    }
    return {
        "title": chart.title,
        "data": data,
        "layout": layout,
        "key": [_key_item(label, style) for label, style in named.items() if label],
        "axes": {"x": x.facts(), "y": y.facts()},
    }


def add_pins(drawn: Json, chart: Chart, pins: Sequence[tuple[float, Style, str, str, str]]) -> None:
    """Marks along the top edge: (time, style, kind, what hovering says, where a click leads)."""
    x = _Scale(chart.x, chart.limits()[0])
    for style, kind in dict.fromkeys((style, kind) for _, style, kind, _, _ in pins):
        times, _, _, texts, links = zip(*(pin for pin in pins if pin[1:3] == (style, kind)), strict=True)
        drawn["data"].append(
            {"x": x.shown(times), "y": [_PIN_HEIGHT] * len(times), "yaxis": "y2", "customdata": links}
            | {"hovertext": list(map(_text, texts)), "hoverinfo": "text", "mode": "markers"}
            | {"marker": _marker(replace(style, size=style.size * 1.5))}
        )
        drawn["key"].append(_key_item(kind, style))


def add_readouts(drawn: Json, chart: Chart, time: ArrayLike, level: ArrayLike, texts: Sequence[str]) -> None:
    """What hovering over each reading says, in place of its bare coordinates."""
    for trace in drawn["data"]:
        trace["hoverinfo"] = "skip"
    x, y = (_Scale(axis, span) for axis, span in zip((chart.x, chart.y), chart.limits(), strict=True))
    drawn["data"].append(
        {"x": x.shown(time), "y": y.shown(level), "mode": "lines", "line": {"width": 0}}
        | {"hovertext": list(map(_text, texts)), "hoverinfo": "x+text", "hoverlabel": {"bgcolor": "#fff"}}
    )


class _Scale:
    """An axis and its span. Plotly knows no zones, so dates take the one offset of the middle of the span."""

    def __init__(self, axis: Axis, span: Span) -> None:
        self.axis, self.span = axis, span
        self.middle = clock(sum(span) / 2, axis.zone) if axis.scale == "date" else None
        self.offset = ((self.middle and self.middle.utcoffset()) or timedelta()).total_seconds()

    def shown(self, values: ArrayLike) -> list[Any]:
        values = np.asarray(values, float)
        known = np.isfinite(values)
        shown: np.ndarray = values / self.axis.unit
        if self.axis.scale == "date":
            instants = np.rint((np.where(known, values, 0) + self.offset) * 1e3).astype("datetime64[ms]")
            shown = np.datetime_as_string(instants)
        return np.ma.array(shown, mask=~known).tolist()  # JSON has null, and no NaN

    def placed(self, value: float) -> Any:
        """On a log axis, Plotly takes a range or a note's place as a logarithm."""
        (shown,) = self.shown([value])
        if self.axis.scale == "log":
            return math.log10(shown) if shown and shown > 0 else None
        return shown

    def facts(self) -> Json:
        axis = self.axis
        return {"scale": axis.scale, "unit": axis.unit, "offset": self.offset, "elapsed": axis.elapsed}

    def layout(self) -> Json:
        axis, ends = self.axis, [self.placed(end) for end in self.span]
        label = axis.label
        if self.middle and axis.zone not in (None, "UTC"):
            label = f"Date and time ({axis.zone}, UTC{self.middle:%z})"
        layout: Json = {
            "type": axis.scale,
            "range": ends[::-1] if axis.downward else ends,
            "title": {"text": _text(label), "standoff": 20 if self.middle else 6, "font": {"size": 12}},
            "gridcolor": GRID,
            "zeroline": False,
            "showline": True,
            "linecolor": GREY,
            "mirror": True,
            "ticks": "outside",
            "ticklen": 3,
            "tickmode": "auto",
            "exponentformat": "power",
            "tickfont": {"size": 11},
        }
        if axis.scale == "date":
            layout |= {"hoverformat": "%Y-%m-%d %H:%M:%S.%1f", "tickangle": 0}
        elif axis.scale == "log":
            layout |= {"minor": {"showgrid": True, "gridcolor": "#f3f3f3"}, "hoverformat": ".4~g"}
            decades = ends[1] - ends[0]
            layout |= {"tickmode": "linear", "dtick": "D2" if decades < 2 else math.ceil(decades / 8)}
            layout |= {"tickformat": "~g"} if ends[0] > -4 and ends[1] < 6 else {}
        return layout


def _text(text: str) -> str:
    """Plotly reads tags in any text."""
    return html.escape(text, quote=False)


def _thinned(series: Series, axis: Axis) -> Series:
    count = len(series.x)
    if count <= MOST_POINTS or not axis.elapsed:
        return series
    spread = (
        np.geomspace(1, count, MOST_POINTS) if axis.scale == "log" else np.linspace(1, count, MOST_POINTS)
    )
    kept = np.unique(spread.astype(int)) - 1
    return replace(series, x=series.x[kept], y=series.y[kept])


def _trace(series: Series, x: _Scale, y: _Scale) -> Json:
    style = series.style
    modes = [mode for mode, drawn in (("lines", style.width), ("markers", style.marker)) if drawn]
    trace = {"x": x.shown(series.x), "y": y.shown(series.y), "mode": "+".join(modes), "line": _line(style)}
    return trace | ({"marker": _marker(style), "hoverinfo": "x+y"} if style.marker else {"hoverinfo": "skip"})


def _key_item(label: str, style: Style) -> Json:
    """The page sets the key under the chart, where it hides no reading."""
    signs = _MARKS.get(style.marker, _MARKS["o"])[1]
    sign = signs[-1 if style.filled else 0] if style.marker else ""
    return {"label": label, "colour": style.colour, "sign": sign, "dashed": bool(style.dashes)}


def _line(style: Style) -> Json:
    dash = ",".join(f"{length * _SIZE:g}px" for length in style.dashes) or "solid"
    return {"color": style.colour, "width": style.width * _SIZE, "dash": dash, "simplify": False}


def _marker(style: Style) -> Json:
    symbol = _MARKS.get(style.marker, _MARKS["o"])[0] + ("" if style.filled else "-open")
    edge = {"color": style.colour, "width": 1}
    return {"symbol": symbol, "size": max(style.size * _SIZE, 2), "color": style.colour, "line": edge}


def _bands(chart: Chart, x: _Scale) -> Json:
    """One trace for all: a supply well has thousands, and Plotly's shapes are slow."""
    corners = [corner for first, last in chart.bands for corner in (first, first, last, last, math.nan)]
    return {
        "x": x.shown(corners),
        "y": [0, 1, 1, 0, None] * len(chart.bands),
        "yaxis": "y2",
        "mode": "none",
        "fill": "toself",
        "fillcolor": f"{SHADE}99",
        "hoverinfo": "skip",
    }


def _guide(axis: str, at: Any) -> Json:
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": at, f"{axis}1": at, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    return {"type": "line", "line": _line(GUIDE)} | ends


def _note(text: str, x: Any, **place: Any) -> Json:
    return {"text": _text(text), "x": x, "showarrow": False, "font": {"size": 10.5, "color": GREY}} | place
