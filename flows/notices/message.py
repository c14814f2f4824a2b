"""The news as one short message, sent through Apprise. Its URLs are secrets, never shown or stored."""

import hashlib
import logging
import os
import textwrap
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from flows.errors import ServiceError
from flows.notices.news import Listener
from flows.notices.state import HEADINGS, Notice, by_kind
from flows.wording import line_about
from pipeline.tables.layout import FRONT_PAGE

VARIABLE = "WELLTRACE_NOTIFY"
MAX_NAMED = 3  # of each kind; the report has the rest
_LINE_LENGTH = 240
_TITLE_KINDS = 3


def configure(urls: Sequence[str] | None) -> None:
    """Check the URLs, and put them where the flow finds them. As its parameters, Prefect would store them."""
    for number, url in enumerate(urls or (), 1):
        if not _service(url):
            raise ServiceError(
                f"Notification URL {number} is not one that Apprise knows. Write it as its manual shows, "
                "such as mailtos://user:password@example.org."
            )
    if urls:
        os.environ[VARIABLE] = " ".join(url.replace(" ", "%20") for url in urls)


def recipients(store: Path) -> dict[str, Listener]:
    """By a digest that tells a few URLs apart, and is too short to test a guessed password against."""
    return {
        hashlib.sha256(url.encode()).hexdigest()[:4]: partial(_send, url, number, store)
        for number, url in enumerate(os.environ.get(VARIABLE, "").split(), 1)
    }


def compose(news: Sequence[Notice], store: Path) -> tuple[str, str]:
    """A title and a body."""
    kinds = by_kind(news)
    lines = []
    for kind, same in kinds.items():
        lines.append(f"{HEADINGS[kind]} ({len(same)})")
        for notice in same[:MAX_NAMED]:
            line = line_about(notice.site, notice.subject, notice.text)
            lines.append(f"- {textwrap.shorten(line, _LINE_LENGTH, placeholder=' ...')}")
        if len(same) > MAX_NAMED:
            lines.append(f"- and {len(same) - MAX_NAMED} more")
    counts = [f"{HEADINGS[kind].lower()} {len(same)}" for kind, same in kinds.items()]
    title = f"welltrace {store.name}: {', '.join(counts[:_TITLE_KINDS])}"
    return title, "\n".join([*lines, f"Report: {store / FRONT_PAGE}"])


def _service(url: str) -> Any:
    import apprise

    logging.getLogger("apprise").disabled = True  # it quotes URLs and servers' answers
    return apprise.Apprise([url])


def _send(url: str, number: int, store: Path, news: Sequence[Notice]) -> bool:
    title, body = compose(news, store.absolute())
    # Declared as text, so that Apprise escapes it for the services that read HTML.
    sent = bool(_service(url).notify(body, title, body_format="text"))
    if not sent:
        logging.getLogger("welltrace").warning(
            "The message to notification URL %d could not be sent. It goes with the next run.", number
        )
    return sent
