"""`welltrace serve`: keep a Prefect server and the flow's runner going until told to stop."""

import json
import re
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
from flows.orchestration.child import child
from flows.orchestration.server import (
    SECRETS,
    ServiceError,
    free_port,
    is_configured,
    local_server,
    prefect_home,
)

DEFAULT_EVERY = "10m"
DEFAULT_PORT = 4200  # Prefect's own
RESTART_S = 10.0
COULD_NOT_START = 2
_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def serve(
    inbox: str,
    store: Path,
    *,
    every: str | None,
    cron: str | None,
    workers: int,
    export: str | None,
    export_readings: bool,
    dask: str | None,
    settle_s: float,
    port: int | None,
) -> int:
    try:
        schedule = parse_schedule(every, cron)
    except ValueError as error:
        print(f"welltrace: {error}", file=sys.stderr)
        return COULD_NOT_START
    store = store.expanduser().absolute()
    source = open_inbox(inbox).name
    refuse_inbox(store, source)
    _prepare(store)
    parameters = {
        "inbox": source,
        "store": str(store),
        "workers": workers,
        "export": export and public(export),
        "export_readings": export_readings,
        "dask": dask,
        "settle_s": settle_s,
    }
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


def parse_schedule(every: str | None, cron: str | None) -> dict[str, Any]:
    """The arguments of a Prefect schedule."""
    if every is not None and cron is not None:
        raise ValueError("Give --every or --cron, not both.")
    if cron is not None:
        from prefect.schedules import Cron
        from tzlocal import get_localzone_name

        try:
            Cron(cron)
        except ValueError:
            raise ValueError(f'--cron "{cron}" is not a cron schedule. Write it as "0 6 * * *".') from None
        return {"cron": cron, "timezone": get_localzone_name() or "UTC"}
    every = DEFAULT_EVERY if every is None else every
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) *([a-z]+)", every.strip().lower())
    seconds = float(match[1]) * _SECONDS.get(match[2], 0) if match else 0
    if not 1 <= seconds <= 366 * _SECONDS["d"]:
        raise ValueError(
            f'--every "{every}" is not a time from a second to a year. Write it as 30s, 10m or 2h.'
        )
    return {"interval": seconds}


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
        if _serve_once(order, env, home, own_port) == COULD_NOT_START:
            return COULD_NOT_START
        while True:  # what has worked once is worth waiting for: a server may only be restarting
            print(f"Prefect stopped. Starting again in {RESTART_S:.0f} s.", file=sys.stderr)
            time.sleep(RESTART_S)
            try:
                _serve_once(order, env, home, own_port)
            except OSError as error:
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
