"""What the tests of the flow have in common. Worker processes import the jobs from here."""

import os
import re
import signal
import time
from dataclasses import replace

import httpx

from pipeline.work.cache import WorkCache
from pipeline.work.receipts import in_sequence

PATIENCE_S = 400  # for a loaded machine; a test that passes never waits it out


def eventually(look):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.2)
    return found


def listed(api, what, **filters):
    """Flow runs, task runs, logs or artifacts, as the UI gets them."""
    found = []
    while True:
        asked = httpx.post(f"{api}/{what}/filter", json=filters | {"offset": len(found)}, timeout=PATIENCE_S)
        if not (page := asked.raise_for_status().json()):
            return found
        found += page


def note_process(root):
    (root / f"process-{os.getpid()}").touch()
    return None, ()


def die(root):
    os.kill(os.getpid(), signal.SIGKILL)


def crash(root):
    return 1 / 0


def hang(root):
    re.fullmatch(r"(a+)+", "a" * 100 + "b")  # in C, deaf to other threads


def exhaust_memory(root):
    raise MemoryError


def units_of(root, *jobs, limit_s=PATIENCE_S):
    cache = WorkCache(root, in_sequence)
    units = (cache.unit("site", "test", (str(number),), job) for number, job in enumerate(jobs))
    return [replace(unit, limit_s=limit_s) for unit in units]


def outcomes_of(mapper, units):
    outcomes = {outcome.receipt: outcome for outcome in mapper("fit", units)}
    return [outcomes[unit.receipt] for unit in units]


def die_once(root):
    if not (root / "died").exists():
        (root / "died").touch()
        die(root)
    return note_process(root)
