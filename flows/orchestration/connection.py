"""The Prefect server that a run from the command line reports to."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

from connectors.redact import explain, public
from flows.errors import ServiceError
from flows.orchestration.server import local_server, prefect_home


def check_server() -> None:
    with get_client(sync_client=True) as client:
        try:
            client.read_flows(limit=1)  # unlike the health check, this also tries the key
        except Exception as error:
            url = PREFECT_API_URL.value()
            raise ServiceError(
                f"The Prefect server at {public(url)} cannot be used: {explain(error, url)}. "
                "Start it, or unset PREFECT_API_URL to run without one."
            ) from None


@contextmanager
def some_server() -> Iterator[None]:
    """The configured server, or one that lasts for this run."""
    if PREFECT_API_URL.value():
        check_server()
        yield
        return
    with ExitStack() as stack:
        home = prefect_home()
        try:
            stack.enter_context(FileLock(home / "welltrace.lock", timeout=0))
        except (Timeout, OSError):  # two servers cannot share a database
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(local_server(home))
        stack.enter_context(temporary_settings({PREFECT_API_URL: server.api}))
        # Logs and task states are sent in the background, and must arrive before the server stops.
        stack.callback(APILogWorker.drain_all)
        stack.callback(EventsWorker.drain_all)
        yield
