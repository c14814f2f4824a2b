"""Simulated downloads, weather and levels for the tests of timelines, events and windows."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import exp1

from connectors.record import Channel, Record
from pipeline.values import Download, Timeline

T0 = 1_748_736_000.0  # 2025-06-01T00:00:00Z
HOUR, DAY = 3600.0, 86400.0


def clock(start, end, step=60.0):
    return T0 + np.arange(start, end, step)


def weather(time, seed=0):
    """Air pressure in metres of water, the same for one seed on any grid."""
    grid = T0 + np.arange(-10 * DAY, 60 * DAY, 600.0)
    walk = gaussian_filter1d(np.random.default_rng(seed).normal(size=grid.size), 18)
    return 10.2 + np.interp(time, grid, 0.05 * walk / walk.std())


def noise(time, size=0.001, seed=1):
    return np.random.default_rng(seed).normal(0, size, time.size)


def theis(time, rates, distance=0.1, transmissivity=1e-3, storativity=1e-4):
    """Drawdown under (time, rate) steps."""
    drawdown, before = np.zeros(time.size), 0.0
    for when, rate in rates:
        u = distance**2 * storativity / (4 * transmissivity * np.maximum(time - when, 1e-12))
        drawdown += (rate - before) / (4 * np.pi * transmissivity) * exp1(u)
        before = rate
    return drawdown


def slugs(time, impulses, lag=40.0):
    return sum(size * np.exp(-np.maximum(time - when, 0) / lag) * (time >= when) for when, size in impulses)


def download(
    path, time, values, *, quantity="level", sense="height", sensor=None, is_pressure=False, **header
):
    channel = Channel(
        "Level", quantity, "m", np.broadcast_to(values, time.shape).astype(float), sense, sensor, is_pressure
    )
    extra = header.pop("beside", ())
    header.setdefault("dated", True)
    header.setdefault("utc_offset_s", 0)
    return Download(path, Record("plain", time, channels=(channel, *extra), **header))


def timeline_of(time, head, *, air=np.nan, flag=0, dated=True, second_file=False, **more):
    head, air = (np.broadcast_to(values, time.shape).astype(float) for values in (head, air))
    flag = np.broadcast_to(flag, time.shape).astype(np.uint8)
    source = np.broadcast_to(second_file, time.shape).astype(np.int32)
    return Timeline(dated, time, head, head, air, flag, source, ("log.csv", "next.csv"), **more)
