"""Long-lived child processes that stop in order, and never outlive their parent.

The parent holds a lock for as long as the child is to run, and the system frees it if the parent is killed.
A pipe would do as well, but on Windows a thread that waits on standard input hangs numpy's import.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from filelock import FileLock

STOP_S = 45.0  # Prefect gives a cancelled run 30 s to end
_POLL_S = 0.2
_LOCK = "WELLTRACE_PARENT_LOCK"


@contextmanager
def child(
    module: str, argument: str, env: Mapping[str, str], log: IO[bytes] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    with (
        tempfile.TemporaryDirectory(prefix="welltrace-", ignore_cleanup_errors=True) as folder,
        FileLock(Path(folder, "parent.lock")) as lock,
    ):
        process = subprocess.Popen(
            # -P: a folder named "flows" or "pipeline" where the user stands must not shadow ours.
            [sys.executable, "-P", "-m", module, argument],
            env=os.environ | dict(env) | {_LOCK: lock.lock_file},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            # In a group of its own, so that Ctrl-C reaches the parent alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            yield process
        finally:
            lock.release()
            _await_end(process)


def when_told_to_stop(stop: Callable[[], object]) -> None:
    """The child's side."""

    def watch() -> None:
        with FileLock(os.environ[_LOCK]).acquire(poll_interval=_POLL_S):
            stop()

    threading.Thread(target=watch, daemon=True).start()


def _await_end(process: subprocess.Popen[bytes]) -> None:
    try:
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_S)
    finally:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # and whatever it left behind
        process.kill()
        process.wait()
