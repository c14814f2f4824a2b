"""Damaged files give rows or a refusal, within a limit on time and on memory.

For a longer search: `python -m tests.connectors.loggers.test_fuzz FIRST_SEED COUNT`.
"""

import random
import signal
import subprocess
import sys

import numpy as np
import pytest

from connectors.loggers import read_bytes
from connectors.record import Hints, ReadError
from tests.connectors.loggers.exports import WRITERS, Log, as_bytes, winsitu_text
from tests.connectors.loggers.reading import rows

CPU_LIMIT_S = 10  # for a file of 100 kB, which takes a hundredth of that
MEMORY_LIMIT = 2 << 30
FILES = [
    *(as_bytes(writer(Log.simulate(12))) for writer in (*WRITERS.values(), winsitu_text)),
    *(
        text.encode()
        for text in (
            "Static level (m),12.3\n\nTime (min),Depth to water (m),Rate (L/s)\n" + rows("{n},{v},5"),
            "Date,2024-03-14\nTime,Depth to water\n" + rows("{t:%I:%M},12' {n}\""),
            "Year Day HHMM Level(m)\n" + rows("{t:%Y %j %H%M} {v}"),
            "Well,Date,Parameter,Value,Unit\n" + rows("A,{iso},Level,{v},m"),
            rows("{s} {v}"),
        )
    ),
]
HINTS = [Hints(), Hints(), Hints(unit="m"), Hints(column="2", unit="ft", time_unit="min")]
SIGNS = b'",;\t\n\r <>&=[(:./-_09a'
# Long runs of these are what makes a careless pattern backtrack.
RUNS = [*(bytes([sign]) for sign in SIGNS), b'"a",', b"1,", b"1 ", b"a ", b"(a) ", b"<td ", "é".encode()]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 3, 20])):
        start, other = chance.randrange(len(data)), chance.randrange(len(data))
        size = chance.choice([1, 1, 5, 80])
        sign = bytes([chance.choice(SIGNS)]) * chance.choice([1, 30])
        data[start : start + size] = chance.choice(
            [b"", chance.randbytes(size), sign, data[other : other + 60], b"1e999"]
        )
        data = data or bytearray(b" ")
    if chance.random() < 0.25:
        start, run = chance.randrange(min(len(data), chance.choice([100, 10_000]))), chance.choice(RUNS)
        data[start:start] = run * (chance.choice([3000, 100_000]) // len(run))
    return bytes(data)


def try_one(seed):
    chance = random.Random(seed)
    try:
        record = read_bytes(damaged(chance.choice(FILES), chance), "upload.csv", chance.choice(HINTS))
    except ReadError as error:
        assert error.__cause__ is None  # foreseen, and not just caught
    else:
        assert np.isfinite(record.time_s).all()
        assert np.isfinite(record.channels[record.primary].values).any()


def search(first, count):
    """Ends the process at a case that passes either limit. The last seed printed is the one at fault."""
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
    for seed in range(first, first + count):
        print(seed, flush=True)
        signal.setitimer(signal.ITIMER_PROF, CPU_LIMIT_S)
        try_one(seed)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")
def test_damaged_files_within_the_limits():
    done = subprocess.run(
        [sys.executable, "-m", "tests.connectors.loggers.test_fuzz", "0", "600"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.split()[-1:]) == (0, ["599"]), done.stderr


if __name__ == "__main__":
    search(*map(int, sys.argv[1:]))
