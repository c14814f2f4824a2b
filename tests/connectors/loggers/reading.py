"""Short ways to write a table and to read it back."""

from datetime import UTC, datetime, timedelta

import numpy as np

from connectors.loggers import read_bytes
from connectors.record import Hints

START = datetime(2024, 3, 14, 18, tzinfo=UTC)
LEVELS = np.round(12.3 + 0.004 * np.arange(40) + 0.002 * (np.arange(40) % 3), 3)


def read(text, name="sheet.csv", **hints):
    return read_bytes(text.encode(), name, Hints(**hints))


def primary(record):
    return record.channels[record.primary]


def values(record):
    return primary(record).values


def rows(template, step_s=900, part=slice(None)):
    """A line for each of `LEVELS`. The template sees its number n, time t and iso, elapsed s and value v."""
    times = [START + timedelta(seconds=step_s * n) for n in range(len(LEVELS))]
    lines = [
        template.format(n=n + 1, t=t, iso=f"{t:%Y-%m-%d %H:%M:%S}", s=n * step_s, v=v) + "\n"
        for n, (t, v) in enumerate(zip(times, LEVELS, strict=True))
    ]
    return "".join(lines[part])


def assert_whole(record, step_s=900, unit_m=1.0):
    """That the record holds all that `rows` wrote."""
    assert record.dated
    assert list(record.time_s) == [START.timestamp() + step_s * n for n in range(len(LEVELS))]
    np.testing.assert_allclose(values(record), LEVELS * unit_m, rtol=1e-9)
