"""The drawing itself: what lands on which pixels."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontEntry, fontManager
from PIL import Image

from pipeline.plots.canvas import shortened, text_width
from pipeline.plots.chart import Axis, Chart, Row, Sheet
from pipeline.plots.scales import per_pixel, ruler
from pipeline.plots.sheet import draw_sheet
from pipeline.plots.style import VERMILION, Style, nth_line, nth_points

LINE = Style(VERMILION, 3.0)


def sheet(x, y, x_axis=None, y_axis=None, title="Title"):
    chart = Chart(title, x_axis or Axis("x"), y_axis or Axis("y"))
    chart.add(x, y, LINE)
    return draw_sheet(Sheet(title, [], [Row([chart], 400)]))


def inked(png):
    """The rows and columns of the pixels that the line covers."""
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB")) / 255
    return np.nonzero(np.abs(pixels - to_rgb(VERMILION)).max(axis=2) < 0.1)


def test_one_reading_in_a_million_still_shows_where_it_is():
    x, y = np.arange(1e6), np.zeros(1_000_000)
    y[250_000] = 1
    rows, columns = inked(sheet(x, y))
    assert np.ptp(rows) > 250
    assert (columns[rows == rows.min()].mean() - columns.min()) / np.ptp(columns) == pytest.approx(0.25, 0.02)


def test_each_pixel_keeps_its_extremes():
    x, y = np.arange(10_000.0), np.random.default_rng(1).normal(size=10_000)
    _, kept = per_pixel(x, y, np.arange(0, 10_001.0, 100))
    assert np.array_equal(kept.reshape(100, 4).max(axis=1), y.reshape(100, 100).max(axis=1))
    assert np.array_equal(kept.reshape(100, 4).min(axis=1), y.reshape(100, 100).min(axis=1))


@pytest.mark.parametrize("downward", [False, True])
def test_a_power_law_is_straight_on_log_axes(downward):
    x = np.geomspace(1, 1e4, 200)
    rows, columns = inked(sheet(x, x**0.5, Axis("x", "log"), Axis("y", "log", downward=downward)))
    assert np.corrcoef(rows, columns)[0, 1] == pytest.approx(1 if downward else -1, abs=1e-3)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_ticks_say_where_they_stand_in_the_shown_unit(scale):
    rng = np.random.default_rng(2)
    for _ in range(200):
        low = 10 ** rng.uniform(-8, 5)
        span = np.array([low, low * (1 + 10 ** rng.uniform(-2, 6))])
        values, labels, _ = ruler(Axis("x", scale, unit=0.3048), [span], 0, 250).ticks(across=False)
        digits = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
        written = [("1×" + t if t.startswith("10") and not t.isascii() else t) for t in labels]
        read = [float(text.replace("×10", "e").translate(digits)) for text in written]
        assert len(read) >= 2
        assert read == pytest.approx(values / 0.3048, rel=1e-6, abs=0)


def test_steady_values_on_an_axis_from_zero_stay_clear_of_the_frame():
    laid = ruler(Axis("y", low=0.0), [np.array([0.375, 0.3751])], 0, 100)
    assert laid.pixels([0.0, 0.3751]) == pytest.approx([0, 96], abs=1)


def test_date_ticks_are_on_the_sites_clock():
    noon = 1748779200.0  # 2025-06-01 12:00 UTC
    axis = Axis("t", "date", zone="Asia/Kolkata")
    values, labels, _ = ruler(axis, [np.array([noon, noon + 8 * 3600])], 0, 1000).ticks(across=True)
    assert values[labels.index("02 Jun")] == noon + 6.5 * 3600


@pytest.mark.parametrize("span", [0, 3, 40, 900, 5e4, 3e5, 2e6, 3e7, 1e9])
def test_any_span_of_dates_has_labels(span):
    _, labels, _ = ruler(Axis("t", "date"), [1.7e9 + np.array([0, span])], 0, 1000).ticks(across=True)
    assert 2 <= len(labels) <= 12
    assert sum(text_width(label) for label in labels) < 900


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize(
    "y", [[], [1.0], [2.0, 2.0], [np.nan, np.nan], [-1.0, 0.0], [np.inf, 1.0], [1e-300, 1e300]]
)
@pytest.mark.filterwarnings("error")
def test_awkward_values_still_give_a_picture(y, scale):
    png = sheet(np.arange(len(y)), y, Axis("x", scale), Axis("y", scale))
    assert Image.open(io.BytesIO(png)).width == 1200


@pytest.mark.filterwarnings("error")
def test_users_text_is_drawn_as_written():
    assert text_width("$x$") == pytest.approx(text_width("x") + 2 * text_width("$"))
    names = [r"$\frac{$", "Forêt <b>", "井戸\n1\x00", "\udcff", "w" * 100_000]
    assert len({sheet([0, 1], [0, 1], title=name) for name in names}) == len(names)


def write_font(path, character):
    """A font of one glyph, a triangle two ems wide."""
    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((1000, 800))
    pen.lineTo((2000, 0))
    pen.closePath()
    font.setupGlyphOrder([".notdef", "only"])
    font.setupCharacterMap({ord(character): "only"})
    font.setupGlyf({"only": pen.glyph(), ".notdef": TTGlyphPen(None).glyph()})
    font.setupHorizontalMetrics({".notdef": (500, 0), "only": (2000, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Test", "styleName": "Regular"})
    font.save(path)


@pytest.mark.filterwarnings("error")
def test_a_chinese_character_comes_from_an_installed_font_or_is_a_box(tmp_path, monkeypatch):
    write_font(tmp_path / "sound.ttf", "泉")
    (tmp_path / "broken.ttf").write_text("no font")
    files = ("broken.ttf", "removed.ttf", "sound.ttf")
    installed = [FontEntry(str(tmp_path / file), name="Noto Sans CJK SC") for file in files]
    monkeypatch.setattr(fontManager, "ttflist", installed)
    assert text_width("泉", 1) == pytest.approx(2)
    drawn, lacking, box, blank = (sheet([0, 1], [0, 1], title=title) for title in "泉河□ ")
    assert lacking == box
    assert drawn not in (box, blank)


def test_a_long_name_keeps_both_ends():
    short = shortened("North field, deep monitoring well MW-107", 200)
    assert short.startswith("North") and short.endswith("MW-107")
    assert text_width(short) <= 200


def test_bytes_owe_nothing_to_style_thread_or_process():
    expected, before = sheet([0, 1, 2], [0, 1, 0]), dict(matplotlib.rcParams.copy())
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: sheet([0, 1, 2], [0, 1, 0]), range(3))) == {expected}
    assert dict(matplotlib.rcParams.copy()) == before
    script = f"""
import runpy, sys, matplotlib.style
matplotlib.style.use(["dark_background", "ggplot"])
matplotlib.rcParams.update({{"font.family": "serif", "font.size": 30, "lines.antialiased": False}})
sys.stdout.buffer.write(runpy.run_path({__file__!r})["sheet"]([0, 1, 2], [0, 1, 0]))
assert "matplotlib.pyplot" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == expected


def test_styles_differ_without_their_colour():
    assert len({nth_points(index).marker for index in range(10)}) == 10
    assert len({nth_line(index).dashes for index in range(5)}) == 5
    assert len({nth_points(index) for index in range(24)}) == 24
