"""Lines, marks and text on matplotlib's Agg renderer, in pixels from the top left.

A matplotlib Axes is slow to build, mostly for its ticks and text, and a run draws thousands. Drawing on the
renderer is several times faster, and reads no style that a notebook may have set.
"""

import io
import re
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path as FilePath
from typing import NamedTuple

import numpy as np
from matplotlib import get_data_path
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, fontManager, get_font, weight_dict
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike
from PIL import Image

from pipeline.plots.style import INK, TEXT, Style

_PIXELS_AS_POINTS = 72  # at this dpi, matplotlib's points are pixels
_FAR = 1e6  # pixels; Agg overflows on coordinates far beyond this
_LONGEST_TEXT = 200  # more characters than any line of a plot holds
# Families with Chinese, Japanese or Korean characters on Linux, Windows and macOS. Trying every font
# would be slow, and most other scripts cannot be set a glyph at a time.
_CJK_FAMILIES = re.compile(
    "Sans CJK|Source Han Sans|WenQuanYi|Droid Sans Fallback"
    "|YaHei|Yu Gothic|Malgun Gothic|PingFang|Hiragino Sans|Apple SD Gothic|Arial Unicode"
)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._renderer = RendererAgg(width, height, _PIXELS_AS_POINTS)
        self._upright = Affine2D().scale(1, -1).translate(0, height)
        np.asarray(self._renderer.buffer_rgba()).fill(255)

    def draw(self, x: ArrayLike, y: ArrayLike, style: Style, clip: Box | None = None) -> None:
        """A line, marks or both. NaN breaks the line."""
        path = _path(np.column_stack([x, y]).clip(-_FAR, _FAR))
        if not len(path):
            return
        if style.width:
            pen = self._pen(style.colour, style.width, clip)
            pen.set_dashes(0, style.dashes or None)
            self._renderer.draw_path(pen, path, self._upright)
        if style.marker:
            mark, scale = _marker(style.marker, style.size)
            face = to_rgba(style.colour) if style.filled else None
            pen = self._pen(style.colour, 1.3, clip)
            self._renderer.draw_markers(pen, mark, scale, path, self._upright, face)

    def fill(self, boxes: list[Box], colour: str, clip: Box | None = None, alpha: float = 1.0) -> None:
        corners = [[(a, b), (c, b), (c, d), (a, d), (a, b)] for a, b, c, d in boxes]
        if corners:
            path = Path.make_compound_path_from_polys(np.clip(corners, -_FAR, _FAR))
            self._renderer.draw_path(self._pen(colour, 0, clip), path, self._upright, to_rgba(colour, alpha))

    def write(
        self,
        x: float,
        y: float,
        text: str,
        *,
        align: float = 0.0,
        size: float = TEXT,
        colour: str = INK,
        bold: bool = False,
        upward: bool = False,
        room: float = np.inf,
    ) -> None:
        """One line of plain text, centred on `y`. `align` runs from 0 (left) to 1 (right)."""
        outline, length = _outline(shortened(text, room, size, bold), bold)
        place = Affine2D().translate(-align * length, -0.36).scale(size).rotate_deg(90 if upward else 0)
        pen = self._pen(colour, 0, None)
        pen.set_snap(False)
        self._renderer.draw_path(pen, outline, place.translate(x, self.height - y), to_rgba(colour))

    def png(self) -> bytes:
        # A palette halves both the file and the time that it takes to compress.
        image = Image.frombuffer("RGBA", (self.width, self.height), self._renderer.buffer_rgba())
        image = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
        palette = np.reshape(image.getpalette() or [], (-1, 3))
        palette[palette.min(axis=1) > 250] = 255  # averaging greys the paper
        image.putpalette(palette.astype(np.uint8).tobytes())
        sink = io.BytesIO()
        image.save(sink, "png", compress_level=1)
        return sink.getvalue()

    def _pen(self, colour: str, width: float, clip: Box | None) -> GraphicsContextBase:
        pen = GraphicsContextBase()
        pen.set_foreground(to_rgba(colour), isRGBA=True)
        pen.set_linewidth(width)
        if clip:
            pen.set_clip_rectangle(
                Bbox.from_extents(clip.left, self.height - clip.bottom, clip.right, self.height - clip.top)
            )
        return pen


def text_width(text: str, size: float = TEXT, bold: bool = False) -> float:
    return size * _outline(text[:_LONGEST_TEXT], bold)[1]


def shortened(text: str, room: float, size: float = TEXT, bold: bool = False) -> str:
    """The text, with its middle left out if it does not fit: names often differ only at the end."""
    text = " ".join(text.split())
    keep, short = min(len(text), _LONGEST_TEXT), text
    while keep > 1 and ((width := text_width(short, size, bold)) > room or len(short) > _LONGEST_TEXT):
        keep = max(1, min(keep - 2, int(keep * min(1, room / max(width, 1)))))
        short = f"{text[: (keep + 1) // 2]}…{text[len(text) - keep // 2 :]}"
    return short


def _path(vertices: np.ndarray, codes: np.ndarray | None = None) -> Path:
    path = Path(vertices, codes)
    path.should_simplify = False  # otherwise a matter of rcParams
    return path


@cache
def _marker(shape: str, size: float) -> tuple[Path, Affine2D]:
    marker = MarkerStyle(shape, fillstyle="full")
    return marker.get_path(), Affine2D(marker.get_transform().get_matrix()).scale(size)


@lru_cache(maxsize=4096)
def _outline(text: str, bold: bool) -> tuple[Path, float]:
    """A text's outline and length at size 1."""
    vertices, codes, length = [np.empty((0, 2))], [np.empty(0, Path.code_type)], 0.0
    for character in text:
        glyph, steps, advance = _glyph(character, bold)
        vertices.append(glyph + np.array([length, 0.0]))
        codes.append(steps)
        length += advance
    return _path(np.concatenate(vertices), np.concatenate(codes) if text.strip() else None), length


@cache
def _glyph(character: str, bold: bool) -> tuple[np.ndarray, np.ndarray, float]:
    # The font that ships with matplotlib comes first, so that every machine draws Latin text alike.
    file = FilePath(get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    if not character.isprintable():
        character = "□"
    elif not get_font(file).get_char_index(ord(character)):
        installed = _installed_font(character, bold)
        file, character = (installed, character) if installed else (file, "□")
    font, scale = get_font(file), text_to_path.FONT_SCALE
    vertices, codes = text_to_path.get_text_path(FontProperties(fname=file), character, ismath=False)
    font.set_size(scale, _PIXELS_AS_POINTS)
    advance = font.load_char(ord(character)).linearHoriAdvance / 2**16
    return np.reshape(vertices, (-1, 2)) / scale, np.array(codes, Path.code_type), advance / scale


def _installed_font(character: str, bold: bool) -> FilePath | None:
    """A CJK font of this machine that has the character, as near the weight as may be."""
    wanted = weight_dict["bold" if bold else "normal"]
    fonts = {
        (abs(int(weight_dict.get(str(font.weight), font.weight)) - wanted), font.fname)
        for font in fontManager.ttflist
        if _CJK_FAMILIES.search(font.name)
    }
    for _, file in sorted(fonts):
        with suppress(OSError, RuntimeError):  # matplotlib's list outlives a font that is removed
            if get_font(file).get_char_index(ord(character)):
                return FilePath(file)
    return None
