"""A run's news as Prefect events, on which automations can act."""

from collections.abc import Sequence
from pathlib import Path

from prefect.events import emit_event

from connectors.store import safe_name
from flows.notices.message import compose
from flows.notices.state import Notice, by_kind

MAX_ITEMS = 100  # Prefect limits an event's size


def emit_news(news: Sequence[Notice], store: Path) -> None:
    """An event for each kind of news."""
    resource = {
        "prefect.resource.id": f"welltrace.store.{safe_name(str(store))}",
        "prefect.resource.name": str(store),
    }
    for kind, same in by_kind(news).items():
        items = [{"site": one.site, "subject": one.subject, "text": one.text} for one in same[:MAX_ITEMS]]
        payload = {"count": len(same), "message": compose(same, store)[1], "items": items}
        emit_event(f"welltrace.{kind}", resource, payload=payload)
