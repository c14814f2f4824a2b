"""Lay charts out on a sheet, under a heading, and draw them."""

from collections.abc import Sequence

import numpy as np

from pipeline.plots.canvas import Box, Canvas, text_width
from pipeline.plots.chart import Chart, Row, Series, Sheet
from pipeline.plots.key import SWATCH, draw_entry, draw_key, place_key
from pipeline.plots.scales import Ruler, per_pixel, ruler
from pipeline.plots.style import GREY, GRID, GUIDE, HEADING, SHADE, SMALL, TEXT, Style
from solvers.problem import Floats

WIDTH = 1200
_EDGE, _LINE = 16, 23  # the sheet's margin, and a line of text
_LONG = 3000  # points; a longer series is cut down to what its pixels show
_NAME_ROOM = 230  # for a well's name in a key or on an axis


def draw_sheet(sheet: Sheet) -> bytes:
    title, lines, rows, key = sheet.title, sheet.lines, sheet.rows, sheet.key
    entries: list[Sequence[tuple[str, Style | None]]] = [[(text, None) for text in line] for line in lines]
    flowed, top = [], _EDGE + 34.0 if title else 0.0
    for line in (*entries, key):
        left = float(_EDGE)
        for text, style in line:
            width = min(text_width(text), _NAME_ROOM) + SWATCH if style else text_width(text)
            if left > _EDGE and left + width > WIDTH - _EDGE:
                left, top = _EDGE, top + _LINE
            flowed.append((left, top + _LINE / 2, text, style))
            left += width + (14 if style else 28)
        top += _LINE if line else 0

    canvas = Canvas(WIDTH, int(top + sum(row.height for row in rows) + _EDGE / 2))
    canvas.write(_EDGE, _EDGE + 12, title, size=HEADING, bold=True, room=WIDTH - 2 * _EDGE)
    for left, middle, text, style in flowed:
        if style:
            draw_entry(canvas, left, middle, text, style, TEXT, _NAME_ROOM)
        else:
            canvas.write(left, middle, text, room=WIDTH - 2 * _EDGE)
    for row in rows:
        _draw_row(canvas, row, top)
        top += row.height
    return canvas.png()


def _draw_row(canvas: Canvas, row: Row, top: float) -> None:
    names = [name for chart in row.charts for name in chart.y.names or ()]
    indent = max([0.0, *(min(text_width(name, SMALL), _NAME_ROOM) for name in names)])
    width = (WIDTH - _EDGE - indent) / max(row.columns, len(row.charts))
    for column, chart in enumerate(row.charts):
        left = indent + column * width
        gutter, above = (30 if names else 92), 44 + max(map(_headroom, row.charts))
        box = Box(round(left + gutter), top + above, round(left + width - 6), top + row.height - 52)
        if row.strip:
            split = round(box.bottom - 0.22 * box.height)
            x = _draw_chart(canvas, chart, box._replace(bottom=split - 12), labelled=False)
            _draw_chart(canvas, row.strip, box._replace(top=split), x)
        else:
            _draw_chart(canvas, chart, box)


def _draw_chart(
    canvas: Canvas, chart: Chart, box: Box, x: Ruler | None = None, labelled: bool = True
) -> Ruler:
    framed = [series for series in chart.series if series.framed]
    x = x or ruler(chart.x, (series.x for series in framed), box.left, box.right)
    y = ruler(chart.y, (_beside(series, x) for series in framed), box.bottom, box.top)
    key, y = place_key(chart, box, x, y)
    if chart.bands:
        # Never too thin to see, and a little short, so that tests which follow each other show apart.
        spans = np.nan_to_num(x.pixels(chart.bands), nan=box.left)
        canvas.fill([Box(a, box.top, max(b - 2, a + 2), box.bottom) for a, b in spans], SHADE, box)
    _draw_axes(canvas, box, x, y, labelled)
    canvas.write(box.left, box.top - 16 - _headroom(chart), chart.title, bold=True, room=box.width)
    for level in y.pixels(chart.levels):
        canvas.draw([box.left, box.right], [level, level], GUIDE, box)
    for series in chart.series:
        if series.style.colour:
            canvas.draw(*_placed(series, x, y), series.style, box)
    _draw_marks(canvas, chart, box, x, y)
    if key:
        draw_key(canvas, chart, key)
    return x


def _beside(series: Series, x: Ruler) -> Floats:
    """The values of y that fall within the x axis."""
    first, last = x.columns()[[0, -1]]
    within = (series.x >= first) & (series.x <= last)
    return series.y if within.all() else series.y[within]


def _headroom(chart: Chart) -> int:
    """Pixels between a chart and its title, for the names along its top edge."""
    return 18 if chart.pins or any(name for _, name in chart.moments) else 0


def _placed(series: Series, x: Ruler, y: Ruler) -> tuple[Floats, Floats]:
    across, down = series.x, series.y
    if len(across) > _LONG and (across[1:] >= across[:-1]).all():
        across, down = per_pixel(across, down, x.columns())
    return x.pixels(across), y.pixels(down)


def _rules(canvas: Canvas, at: Floats, start: float, end: float, style: Style, upright: bool) -> None:
    """Parallel lines, as one path."""
    fixed, running = np.repeat(at, 3), np.tile([start, end, np.nan], len(at))
    across, down = (fixed, running) if upright else (running, fixed)
    canvas.draw(across, down, style)


def _draw_axes(canvas: Canvas, box: Box, x: Ruler, y: Ruler, labelled: bool) -> None:
    grid, frame = Style(GRID, 1.0), Style(GREY, 1.0)
    major, labels, minor = x.ticks(across=True)
    _rules(canvas, x.pixels(major), box.top, box.bottom, grid, upright=True)
    _rules(canvas, x.pixels(major), box.bottom, box.bottom + 6, frame, upright=True)
    _rules(canvas, x.pixels(minor), box.bottom, box.bottom + 3, frame, upright=True)
    if labelled:
        for at, label in zip(x.pixels(major), labels, strict=True):
            centre = min(at, WIDTH - 2 - text_width(label, SMALL) / 2)
            canvas.write(centre, box.bottom + 17, label, align=0.5, size=SMALL)
        canvas.write(box.left + box.width / 2, box.bottom + 39, x.axis.label, align=0.5, room=box.width + 60)

    major, labels, minor = y.ticks(across=False)
    _rules(canvas, y.pixels(major), box.left, box.right, grid, upright=False)
    _rules(canvas, y.pixels(major), box.left - 6, box.left, frame, upright=False)
    _rules(canvas, y.pixels(minor), box.left - 3, box.left, frame, upright=False)
    for at, label in zip(y.pixels(major), labels, strict=True):
        canvas.write(box.left - 9, at, label, align=1, size=SMALL, room=_NAME_ROOM)
    middle, size = box.top + box.height / 2, TEXT if text_width(y.axis.label) < box.height + 20 else SMALL
    aside = min(max([72.0, *(text_width(label, SMALL) + 23 for label in labels)]), 83.0)
    canvas.write(
        box.left - aside, middle, y.axis.label, align=0.5, upward=True, size=size, room=box.height + 70
    )
    left, top, right, bottom = box
    canvas.draw([left, right, right, left, left], [top, top, bottom, bottom, top], frame)


def _draw_marks(canvas: Canvas, chart: Chart, box: Box, x: Ruler, y: Ruler) -> None:
    """Guides, pins and notes. A name that would overprint the one before is left out."""
    clear = 0.0
    for moment, name in chart.moments:
        if box.left <= (at := float(x.pixels(moment))) <= box.right:
            canvas.draw([at, at], [box.top, box.bottom], GUIDE)
            left = min(at, box.right - text_width(name, SMALL))
            if name and clear <= left:
                canvas.write(left, box.top - 11, name, size=SMALL, colour=GREY)
                clear = left + text_width(name, SMALL) + 6
    clear, pinned = 0.0, x.pixels([moment for moment, _, _ in chart.pins])
    for style in dict.fromkeys(style for _, style, _ in chart.pins):
        own = pinned[[other == style for _, other, _ in chart.pins]]
        canvas.draw(own, np.full(len(own), box.top), style)
    for at, (_, _, name) in zip(pinned, chart.pins, strict=True):
        if name and at - text_width(name, SMALL) / 2 >= clear:
            canvas.write(at, box.top - 15, name, align=0.5, size=SMALL)
            clear = at + text_width(name, SMALL) / 2 + 5
    for across, down, text in chart.notes:
        left, middle = float(x.pixels(across)), float(y.pixels(down))
        half = text_width(text, SMALL) / 2 + 1
        if box.left + half < left < box.right - half and box.top < middle < box.bottom:
            canvas.write(left, middle, text, align=0.5, size=SMALL, colour=GREY)
