"""Find the user's Prefect server, or run one on loopback. Importing this does not import Prefect."""

import os
import socket
import sys
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen
from typing import Any

from flows.errors import ServiceError
from flows.orchestration.child import child, when_told_to_stop

HOST = "127.0.0.1"
START_S = 300.0  # a first start builds the server's database


@dataclass(frozen=True)
class Server:
    address: str
    process: Popen[bytes]

    @property
    def api(self) -> str:
        return f"{self.address}/api"


def is_configured() -> bool:
    """Whether Prefect has a server's address, in any of the places where it looks for one."""
    if "PREFECT_API_URL" in os.environ:
        return bool(os.environ["PREFECT_API_URL"])
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or prefect_home() / "profiles.toml")
    active = os.environ.get("PREFECT_PROFILE") or _setting(profiles, "active")
    return bool(
        _in_dotenv("PREFECT_API_URL")
        or _setting(Path("prefect.toml"), "api", "url")
        or _setting(Path("pyproject.toml"), "tool", "prefect", "api", "url")
        or _setting(profiles, "profiles", active, "PREFECT_API_URL")
    )


def prefect_home() -> Path:
    return Path(os.path.expanduser(os.environ.get("PREFECT_HOME") or "~/.prefect")).absolute()


def _setting(path: Path, *keys: str) -> Any:
    try:
        value: Any = tomllib.loads(path.read_text(encoding="utf-8"))
        for key in keys:
            value = value[key]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return value


def _in_dotenv(name: str) -> bool:
    with suppress(OSError, ValueError):
        for line in Path(".env").read_text(encoding="utf-8").splitlines():
            key, _, value = line.removeprefix("export ").partition("=")
            if key.strip() == name:
                return bool(value.strip("\"' "))
    return False


def free_port(port: int = 0) -> int | None:
    """`port` if it is free. 0 asks for any."""
    try:
        with socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError):
        return None


@contextmanager
def local_server(home: Path, port: int | None = None) -> Iterator[Server]:
    """A Prefect server with its history in `home`. Given a port, it also has the UI and the scheduler."""
    lasting = port is not None
    port = port or free_port()
    address = f"http://{HOST}:{port}"
    env = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_API_PORT": str(port),
        "PREFECT_SERVER_UI_ENABLED": str(lasting),
        "PREFECT_SERVER_UI_API_URL": "/api",  # so that it also works through an SSH tunnel
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # by default it writes to site-packages
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # By default any web page that the user opens may start runs.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,
    }
    if lasting:  # a year holds 50,000 runs
        env["PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED"] = "events,flow_runs"
    else:  # blocks are for those who use the UI, and take seconds to register
        env["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    _bypass_proxies()
    home.mkdir(parents=True, exist_ok=True)
    log = home / "welltrace-server.log"
    with (
        log.open("wb") as output,
        child(__name__, "lasting" if lasting else "passing", env, output) as process,
    ):
        deadline = time.monotonic() + START_S
        while not listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise ServiceError(f"The local Prefect server did not start. Its log is {log}.")
            time.sleep(0.2)
        yield Server(address, process)


def listening(port: int | None) -> bool:
    """The server opens its port only once it is ready."""
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _bypass_proxies() -> None:
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if HOST not in direct and direct != "*":
        os.environ["no_proxy"] = f"{direct},{HOST}".lstrip(",")


def _run_server(lasting: bool) -> None:
    server = None

    def stop() -> None:
        if server is None:
            os._exit(0)
        server.should_exit = True

    when_told_to_stop(stop)
    import uvicorn
    from prefect.server.api.server import create_app

    port = int(os.environ["PREFECT_SERVER_API_PORT"])
    app = create_app(ephemeral=not lasting)
    server = uvicorn.Server(uvicorn.Config(app, HOST, port, log_level="warning", timeout_graceful_shutdown=5))
    server.run()


if __name__ == "__main__":
    _run_server(sys.argv[1] == "lasting")
