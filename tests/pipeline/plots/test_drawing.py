"""The drawing itself: what lands on which pixels."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontEntry, fontManager
from PIL import Image, ImageFilter

from pipeline.plots.chart import Axis, Chart, Row, Sheet, extremes
from pipeline.plots.drawing import figure_of, png_of, svg_of, text
from pipeline.plots.drawing.axes import draw_chart
from pipeline.plots.drawing.figure import _kept_figure
from pipeline.plots.drawing.look import styled
from pipeline.plots.drawing.text import shortened, text_width
from pipeline.plots.style import HEADING, VERMILION, Style, nth_line, nth_points

LINE = Style(VERMILION, 3.0)


def described(x, y, x_axis=None, y_axis=None, title="Title", label=""):
    chart = Chart(title, x_axis or Axis("x"), y_axis or Axis("y"))
    chart.add(x, y, LINE, label)
    return Sheet(title, [], [Row([chart], 400)])


def sheet(*arguments, **keywords):
    return png_of(described(*arguments, **keywords))


def drawn(*arguments, **keywords):
    figure = figure_of(described(*arguments, **keywords))
    FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def ticks(axis):
    """The labels that show, by where they stand."""
    low, high = sorted(axis.get_view_interval())
    shown = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    return {at: label for at, label in shown if low <= at <= high}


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
    _, kept = extremes(x, y, np.arange(0, 10_001.0, 100))
    assert np.array_equal(kept.reshape(100, 4).max(axis=1), y.reshape(100, 100).max(axis=1))
    assert np.array_equal(kept.reshape(100, 4).min(axis=1), y.reshape(100, 100).min(axis=1))


@pytest.mark.parametrize("downward", [False, True])
def test_a_power_law_is_straight_on_log_axes(downward):
    x = np.geomspace(1, 1e4, 200)
    rows, columns = inked(sheet(x, x**0.5, Axis("x", "log"), Axis("y", "log", downward=downward)))
    assert np.corrcoef(rows, columns)[0, 1] == pytest.approx(1 if downward else -1, abs=1e-3)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_ticks_say_where_they_stand_in_the_shown_unit(scale):
    rng, ax = np.random.default_rng(2), drawn([], [])
    digits = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
    for _ in range(100):
        low = 10 ** rng.uniform(-8, 5)
        span = np.array([low, low * (1 + 10 ** rng.uniform(-2, 6))])
        draw_chart(ax, described([0, 1], span, y_axis=Axis("y", scale, unit=0.3048)).charts[0])
        labels = {at: label.get_text() for at, label in ticks(ax.yaxis).items()}
        written = [("1×" + t if t.startswith("10") and not t.isascii() else t) for t in labels.values()]
        read = [float(text.replace("×10", "e").translate(digits)) for text in written]
        assert len(read) >= 2
        assert read == pytest.approx(list(labels), rel=1e-6, abs=0)
        assert ax.lines[0].get_ydata() == pytest.approx(span / 0.3048, abs=0)


def test_steady_values_on_an_axis_from_zero_stay_clear_of_the_frame():
    assert drawn([0, 1], [0.375, 0.3751], y_axis=Axis("y", low=0.0)).get_ylim() == pytest.approx(
        [0, 0.39], 0.01
    )


def test_date_ticks_are_on_the_sites_clock():
    noon = 1748779200.0  # 2025-06-01 12:00 UTC
    ax = drawn([noon, noon + 8 * 3600], [0, 1], Axis("t", "date", zone="Asia/Kolkata"))
    (midnight,) = (at for at, label in ticks(ax.xaxis).items() if label.get_text() == "02 Jun")
    assert midnight * 86400 == pytest.approx(noon + 6.5 * 3600, abs=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("span", [0, 3, 40, 900, 5e4, 3e5, 2e6, 3e7, 1e9])
def test_any_span_of_dates_has_labels_that_keep_apart(span):
    labels = ticks(drawn(1.7e9 + np.array([0, span]), [0, 1], Axis("t", "date")).xaxis).values()
    assert len(labels) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(label.get_window_extent() for label in labels))


@pytest.mark.parametrize("downward", [False, True])
def test_the_legend_hides_no_reading_even_where_they_fill_the_chart(downward):
    x = np.arange(400.0)
    ax = drawn(x, x % 2, y_axis=Axis("y", downward=downward), label="A method with a long name " * 9)
    box = ax.get_legend().get_window_extent()
    assert box.count_contains(ax.transData.transform(ax.lines[0].get_xydata())) == 0
    assert ax.bbox.x0 <= box.x0 < box.x1 <= ax.bbox.x1


def test_a_sheet_owes_nothing_to_those_drawn_before_it():
    alone = sheet([0, 1, 2], [0, 1, 0])
    busy = Chart("Busy", Axis("t", "date"), Axis("", names=("A", "B"), downward=True), bands=[(1e9, 2e9)])
    busy.pins, busy.moments, busy.levels = [(1e9, nth_points(0), "1")], [(2e9, "off")], [0.5]
    busy.add([1e9, 2e9], [0, 1], LINE, "Labelled")
    logs = described([1, 1e4], [1e-9, 1], Axis("x", "log"), Axis("y", "log")).charts[0]
    for first, second in ((busy, logs), (logs, busy)):
        png_of(
            Sheet("Other", [["Words"]], [Row([first], 500, strip=logs), Row([second], 300)], [("Key", LINE)])
        )
        assert sheet([0, 1, 2], [0, 1, 0]) == alone


def test_words_from_the_cache_lie_where_matplotlib_would_set_them():
    words = Sheet("MW1: jagged Q, 10⁻⁴", [["T = 40.9 m²/d (30.4 to 54.9)", "Kz/Kr = 0.1"]], [])
    canvas = FigureCanvasAgg(figure_of(words))
    with styled():
        canvas.draw()
    pictures = Image.fromarray(np.asarray(canvas.buffer_rgba())), Image.open(io.BytesIO(png_of(words)))
    plain, cached = (np.asarray(p.convert("L").filter(ImageFilter.GaussianBlur(2)), float) for p in pictures)
    assert np.corrcoef(plain.ravel(), cached.ravel())[0, 1] > 0.99


def test_an_svg_is_vector_with_its_text_and_the_same_each_time():
    first, second = (svg_of(described([0, 1], [0, 1])) for _ in range(2))
    assert first == second
    assert b">Title</text>" in first
    assert b"<image" not in first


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
    (title,) = drawn([0, 1], [0, 1], title="$x$").figure.texts
    with styled():
        assert title.get_window_extent().width == pytest.approx(text_width("$x$", HEADING, "bold"), abs=1)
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


def forget_fonts():
    """A process finds its fonts once, and what it keeps goes on using them."""
    for kept in (text.fonts, text_width, _kept_figure):
        kept.cache_clear()


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A font with one Chinese character, a broken one, and one that was removed."""
    write_font(tmp_path / "sound.ttf", "泉")
    (tmp_path / "broken.ttf").write_text("no font")
    files = ("broken", "removed", "sound")
    fonts = [
        FontEntry(str(tmp_path / f"{file}.ttf"), name=f"Sans CJK {file}", size="scalable") for file in files
    ]
    bundled = [font for font in fontManager.ttflist if font.name == text.FONT]
    monkeypatch.setattr(fontManager, "ttflist", [*bundled, *fonts])
    forget_fonts()
    yield
    forget_fonts()


@pytest.mark.filterwarnings("error")
def test_a_chinese_character_comes_from_an_installed_font_or_is_a_box(installed):
    with styled():
        assert text_width("泉", 20) == pytest.approx(40, abs=1)
    found, lacking, box, blank = (sheet([0, 1], [0, 1], title=title) for title in "泉河□ ")
    assert lacking == box
    assert found not in (box, blank)


@styled()
def test_a_long_name_keeps_both_ends():
    short = shortened("North field, deep monitoring well MW-107", 200)
    assert short.startswith("North") and short.endswith("MW-107")
    assert text_width(short) <= 200


@pytest.mark.slow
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
