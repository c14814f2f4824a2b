"""Fill a template. Everything that goes into one is escaped."""

import re
from functools import cache, partial
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from markupsafe import Markup, escape

from pipeline import display
from pipeline.settings.model import DisplayUnits
from pipeline.tables.layout import FRONT_PAGE
from solvers.methods import METHODS

_METRES = re.compile(r"(?<![^\s(])([-+]?\d{1,9}(?:,\d{3})*(?:\.\d+)?) m(?=[ ,;:)]|\.(?!\w)|$)")


def render(template: str, path: str, units: DisplayUnits, zone: str | None = None, **values: Any) -> bytes:
    """The page that will lie at `path` within the store."""
    top = "../" * path.count("/")
    page = (
        environment()
        .get_template(template)
        .render(
            link=lambda target: top + quote(target),
            moment=partial(display.moment, zone=zone),
            units=units,
            zone=zone or "UTC",
            **values,
        )
    )
    return page.encode("utf-8", "replace")  # a file's name may hold bytes that are not text


def method_title(model: str) -> str:
    """A store may hold results of a method that this release lacks."""
    return METHODS[model].title if model in METHODS else model


def prose(message: str, units: DisplayUnits) -> Markup:
    """A stage's message, with its `keys` set as code and the site's unit of length beside its metres."""

    def converted(metres: re.Match[str]) -> str:
        figures = max(2, len(metres[1].replace(".", "").replace(",", "").strip("+-0")))
        return (
            f"{metres[0]} [{display.quantity(float(metres[1].replace(',', '')), units.length, 'm', figures)}]"
        )

    if units.length != "m":
        message = _METRES.sub(converted, message)
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


@cache
def environment() -> Environment:
    """The report's templates, filters and globals, which the workbench overlays with its own."""
    environment = Environment(
        loader=PackageLoader("pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(show=display, FRONT_PAGE=FRONT_PAGE, method_title=method_title)
    environment.filters["prose"] = pass_context(lambda context, message: prose(message, context["units"]))
    return environment
