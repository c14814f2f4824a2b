"""Users' text made fit to draw, and a renderer that does not set the same word twice."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ft2font import FT2Font

from pipeline.plots.style import DPI, POINT, TEXT

FONT = "DejaVu Sans"  # it ships with matplotlib, so every machine draws Latin text alike
# Families with Chinese, Japanese or Korean characters on Linux, Windows and macOS. Trying every font
# would be slow.
_CJK_FAMILIES = re.compile(
    "Sans CJK|Source Han Sans|WenQuanYi|Droid Sans Fallback"
    "|YaHei|Yu Gothic|Malgun Gothic|PingFang|Hiragino Sans|Apple SD Gothic|Arial Unicode"
)
_LONGEST_TEXT = 200  # more characters than any line of a plot holds
_KEPT_WORDS = 2048  # about 25 MB of pictures
_MEASURING = RendererAgg(1, 1, DPI)


class CachingRenderer(RendererAgg):
    """Agg, keeping the size and the picture of each word that matplotlib has set.

    Setting text is over a third of the time that a sheet takes, and most words were on the last sheet too.
    """

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        sizes = [_size(word, prop.get_size_in_points(), prop.get_weight()) for word in _words(s)]
        widths, ascents, descents = zip(*sizes, strict=True)
        return sum(widths), max(ascents) + max(descents), max(descents)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        font = prop.get_size_in_points(), prop.get_weight()
        for word in [s] if angle else _words(s):
            if word.strip():
                picture, margin = _picture(word, *font, angle, gc.get_rgb())
                self.draw_image(gc, round(x) - margin, self.height - round(y) - margin, picture)
            x += _size(word, *font)[0]


def text_width(text: str, size: float = TEXT, weight: str = "normal") -> float:
    """In pixels, as `size` is."""
    return sum(_size(word, size * POINT, weight)[0] for word in _words(text))


def legible(text: str) -> str:
    """On one line, with a box for each character that no font has."""
    return "".join(letter if _has_glyph(letter) else "□" for letter in " ".join(text.split()))


def shortened(text: str, room: float, size: float = TEXT, weight: str = "normal") -> str:
    """The legible text, less its middle if it is wider than `room`: names often differ only at the end."""
    text = legible(text)
    keep = min(len(text), _LONGEST_TEXT)
    while True:
        short = text if keep == len(text) else f"{text[: (keep + 1) // 2]}…{text[len(text) - keep // 2 :]}"
        if keep <= 1 or (width := text_width(short, size, weight)) <= room:
            return short
        keep = max(1, min(keep - 2, int(keep * room / width)))


def wrapped(phrases: Sequence[str], space: str, room: float, size: float = TEXT) -> list[str]:
    """The phrases on as few lines as hold them, with `space` between two on a line."""
    lines: list[str] = []
    used, gap = room, text_width(space, size)
    for phrase in (shortened(phrase, room, size) for phrase in phrases):
        used += gap + text_width(phrase, size)
        if used <= room:
            lines[-1] += space + phrase
        else:
            lines.append(phrase)
            used = text_width(phrase, size)
    return lines


@cache
def _has_glyph(letter: str) -> bool:
    return letter.isprintable() and any(font.get_char_index(ord(letter)) for font in fonts().values())


@cache
def fonts() -> dict[str, FT2Font]:
    """By family, in the order that a character is sought."""
    fonts = {}
    for family in (FONT, *sorted({f.name for f in fontManager.ttflist if _CJK_FAMILIES.search(f.name)})):
        with suppress(OSError, RuntimeError, ValueError):  # matplotlib's list outlives a font that is removed
            wanted = FontProperties(family=[family], style="normal", weight="normal", stretch="normal")
            fonts[family] = get_font(findfont(wanted, fallback_to_default=False, rebuild_if_missing=False))
    return fonts


def _font(points: float, weight: str | int) -> FontProperties:
    return FontProperties(family=list(fonts()), size=points, weight=weight)


def _words(text: str) -> list[str]:
    """And the spaces between them. Text that runs from right to left stays whole."""
    if any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
        return [text]
    return re.findall(r"\s+|\S+", text) or [""]


@lru_cache(maxsize=_KEPT_WORDS)
def _size(word: str, points: float, weight: str | int) -> tuple[float, float, float]:
    """Width, ascent and descent."""
    width, height, descent = _MEASURING.get_text_width_height_descent(word, _font(points, weight), False)
    return width, height - descent, descent


@lru_cache(maxsize=_KEPT_WORDS)
def _picture(
    word: str, points: float, weight: str | int, angle: float, colour: tuple[float, float, float, float]
) -> tuple[np.ndarray, int]:
    """The word, level or upright, on a clear ground; and how far it starts from the lower left corner."""
    margin = math.ceil(1.2 * points / POINT)
    length = math.ceil(_size(word, points, weight)[0]) + 2 * margin
    width, height = (2 * margin, length) if angle else (length, 2 * margin)
    renderer = RendererAgg(width, height, DPI)
    pen = renderer.new_gc()
    pen.set_foreground(colour)
    renderer.draw_text(pen, margin, height - margin, word, _font(points, weight), angle)
    return np.asarray(renderer.buffer_rgba())[::-1].copy(), margin
