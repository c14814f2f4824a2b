"""Users' text made fit to draw: measured, shortened, wrapped, and in a font that has its characters."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache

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
_MEASURING = RendererAgg(1, 1, DPI)


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = TEXT, weight: str = "normal") -> float:
    """In pixels, as `size` is."""
    font = FontProperties(family=list(fonts()), size=size * POINT, weight=weight)
    return _MEASURING.get_text_width_height_descent(text, font, False)[0]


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
