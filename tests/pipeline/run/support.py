"""Small simulated inboxes, and ways to compare stores."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from connectors.tables import TABLES
from solvers import cooper_bredehoeft_papadopulos

ROOT = Path(__file__).parents[3]
SAMPLES = ROOT / "sample_logs"
TRANSMISSIVITY = 1e-4
WELL = """
[wells.{name}]
files = ["{name}_*.csv"]
casing_radius = "0.025 m"
screen_radius = "0.025 m"
"""


def write_slug(path, start="2025-06-01 10:00", transmissivity=TRANSMISSIVITY, rows=slice(None)):
    """Twenty minutes at 1 s, with a slug put in after five."""
    seconds = np.arange(1200.0)
    level = 3 + np.random.default_rng(1).normal(0, 0.001, seconds.size)
    after = seconds > 300
    well = {"storativity": 1e-4, "casing_radius": 0.025, "screen_radius": 0.025, "displacement": 0.5}
    level[after] += cooper_bredehoeft_papadopulos(
        seconds[after] - 300.5, transmissivity=transmissivity, **well
    )
    time = pd.Timestamp(start) + pd.to_timedelta(seconds, unit="s")
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"Date Time": time, "Level (m)": level.round(4)})[rows].to_csv(path, index=False)


def write_site(folder, *wells, extra=""):
    text = '[aquifer]\ntype = "confined"\nthickness = "5 m"\n' + "".join(WELL.format(name=w) for w in wells)
    (folder / "site.toml").write_text(f'timezone = "UTC"\n{text}{extra}', encoding="utf-8")


def two_wells(folder):
    write_slug(folder / "A_1.csv")
    write_slug(folder / "B_1.csv", "2025-06-02 10:00", 2 * TRANSMISSIVITY)
    write_site(folder, "A", "B")
    return folder


def copy_sample(name, folder):
    return Path(shutil.copytree(SAMPLES / name, folder))


def table(store, name):
    return pd.read_parquet(store / name).sort_values(list(TABLES[name].key), ignore_index=True)


def selected(store):
    return table(store, "results").query("selected")


def assert_same_tables(store, other, but=None):
    for name in TABLES.keys() - {but}:
        pd.testing.assert_frame_equal(table(store, name), table(other, name), check_exact=True, obj=name)
    assert len(table(store, "results"))
