"""What the tests of the flow have in common. Worker processes import the jobs from here."""

import os
import signal
import time

import httpx

PATIENCE_S = 400  # for a loaded machine; a test that passes never waits it out


def eventually(look):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.2)
    return found


def listed(api, what, **filters):
    """Flow runs, task runs, logs or artifacts, as the UI gets them."""
    return httpx.post(f"{api}/{what}/filter", json=filters, timeout=PATIENCE_S).raise_for_status().json()


def note_process(root):
    return os.getpid(), ()


def die(root):
    os.kill(os.getpid(), signal.SIGKILL)


def die_once(root):
    if not (root / "died").exists():
        (root / "died").touch()
        die(root)
    return note_process(root)
