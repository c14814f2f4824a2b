"""Keep a Prefect server and the flow's runner going until told to stop."""

import json
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from connectors.inbox import open_inbox
from connectors.redact import public
from connectors.store import MARKER, check_store, opened, refuse_inbox, safe_name
from flows.errors import COULD_NOT_RUN, ServiceError
from flows.orchestration.child import child
from flows.orchestration.parameters import SECRETS
from flows.orchestration.server import free_port, is_configured, local_server, prefect_home

DEFAULT_PORT = 4200  # Prefect's own
RESTART_S = 10.0


def supervise(
    inbox: str,
    store: Path,
    export: str | None,
    settings: dict[str, Any],
    schedule: dict[str, Any],
    port: int | None,
) -> int:
    """`settings` are the flow's other parameters. Gives the exit status."""
    store = store.expanduser().absolute()
    source = open_inbox(inbox).name
    refuse_inbox(store, source)
    _prepare(store)
    parameters = {"inbox": source, "store": str(store), "export": export and public(export)} | settings
    # With the store's id, since machines that share a server may have stores at the same path.
    name = f"{safe_name(str(store))}-{json.loads((store / MARKER).read_bytes())['id'][:8]}"
    order = {"name": name, "schedule": schedule, "parameters": parameters}
    secrets = {SECRETS[key]: url for key, url in (("inbox", inbox), ("export", export)) if url}
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, _stop)
    try:
        return _keep_going(order, secrets, port)
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 0


def _prepare(store: Path) -> None:
    """Refuse at once a store that no run could use."""
    if not (store / MARKER).exists():
        with opened(store, RESTART_S):
            pass
    check_store(store)


def _stop(*_: object) -> None:
    # systemd and impatient people signal again, which must not cut the orderly stop short.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    raise KeyboardInterrupt


def _keep_going(order: dict[str, Any], env: dict[str, str], port: int | None) -> int:
    home = prefect_home() / "welltrace" / safe_name(order["parameters"]["store"])
    try:
        lock = FileLock(home / "serve.lock", timeout=0).acquire()
    except Timeout:
        raise ServiceError(
            f"{order['parameters']['store']} is being served already. Stop that first."
        ) from None
    with lock:
        own_port = None if is_configured() else _choose_port(port)
        if _serve_once(order, env, home, own_port) == COULD_NOT_RUN:
            return COULD_NOT_RUN
        while True:  # what has worked once is worth waiting for: a server may only be restarting
            print(f"Prefect stopped. Starting again in {RESTART_S:.0f} s.", file=sys.stderr)
            time.sleep(RESTART_S)
            try:
                _serve_once(order, env, home, own_port)
            except (ServiceError, OSError) as error:
                print(error, file=sys.stderr)


def _choose_port(port: int | None) -> int:
    chosen = free_port(port) if port is not None else free_port(DEFAULT_PORT) or free_port()
    if chosen is None:
        raise ServiceError(f"Port {port} is not free. Choose another with --port.")
    return chosen


def _serve_once(order: dict[str, Any], env: dict[str, str], home: Path, port: int | None) -> int | None:
    """Until the runner or the server ends. Gives the runner's exit status."""
    with ExitStack() as stack:
        processes = []
        if port is not None:
            print("Starting a local Prefect server.", file=sys.stderr)
            server = stack.enter_context(local_server(home, port))
            processes.append(server.process)
            env = env | {"PREFECT_API_URL": server.api, "PREFECT_UI_URL": server.address}
        runner = stack.enter_context(child("flows.service.runner", json.dumps(order), env))
        while all(process.poll() is None for process in (runner, *processes)):
            time.sleep(0.5)
        return runner.poll()
