"""Long-lived child processes that stop in order, and never outlive their parent.

A child is told to stop by the end of its standard input, which also comes when the parent is killed.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO

STOP_S = 45.0  # Prefect gives a cancelled run 30 s to end


@contextmanager
def child(
    module: str, argument: str, env: Mapping[str, str], log: IO[bytes] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(
        # -P: a folder named "flows" or "pipeline" where the user stands must not shadow ours.
        [sys.executable, "-P", "-m", module, argument],
        env=os.environ | dict(env),
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        # In a group of its own, so that Ctrl-C reaches the parent alone.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    try:
        yield process
    finally:
        try:
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=STOP_S)
        finally:
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)  # and whatever it left behind
            process.kill()
            process.wait()


def when_told_to_stop(stop: Callable[[], object]) -> None:
    """The child's side."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop()

    threading.Thread(target=watch, daemon=True).start()
