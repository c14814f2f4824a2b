import atexit
import json
import os
import shutil
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from flows.orchestration.server import local_server
from tests.connectors.exports.databases import database, postgres  # noqa: F401
from tests.connectors.inbox.servers import bucket, s3_endpoint, sftp  # noqa: F401
from tests.pipeline.run.support import SAMPLES

# Prefect reads its settings once, on import. The tests must never reach the developer's own server.
for name in [
    name for name in os.environ if name.startswith(("PREFECT_API_", "PREFECT_PROFILE", "WELLTRACE_NOTIFY"))
]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="welltrace-prefect-")
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_api():
    """One server for all the tests, since each start takes many seconds."""
    with local_server(Path(os.environ["PREFECT_HOME"])) as server:
        yield server.api


@pytest.fixture
def client(prefect_api):
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: prefect_api}), get_client(sync_client=True) as connected:
        yield connected
        EventsWorker.drain_all()
        APILogWorker.drain_all()


@pytest.fixture
def webhook(monkeypatch):
    """A server on loopback that takes notifications, or refuses them while `up` is false."""
    state = SimpleNamespace(up=True, messages=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if state.up:
                state.messages.append(message)
            self.send_response(200 if state.up else 503)
            self.end_headers()

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"json://crew:hunter2@127.0.0.1:{server.server_port}/hunter2"
        yield state
        server.shutdown()


@pytest.fixture
def inbox(tmp_path):
    return shutil.copytree(SAMPLES / "dawsonville", tmp_path / "inbox")


@pytest.fixture(scope="session")
def season(tmp_path_factory, welltrace):
    """An inbox with enough units for several workers, and the store that the direct path makes of it."""
    root = tmp_path_factory.mktemp("season")
    for site in ("dawsonville", "simulated_slugs"):
        shutil.copytree(SAMPLES / site, root / "inbox" / site)
    shutil.copytree(SAMPLES / "well_manual", root / "inbox/{0} <b>")
    (root / "inbox/broken.xle").write_text("<?xml version='1.0'?><Body_xle>")
    assert welltrace("run", root / "inbox", "--out", root / "store", "--workers", 1).returncode == 1
    return root / "inbox", root / "store"
