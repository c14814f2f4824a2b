"""However a long record's files come, the tables are those of one run over all of them.

The record is simulated: eight months of an absolute sensor, uploaded weekly. It is read every ten minutes,
and faster during a slug test.
"""

import numpy as np
import pandas as pd
import pytest

from pipeline import detection
from pipeline.periods import downloads
from pipeline.run.process import process
from solvers import cooper_bredehoeft_papadopulos, theis
from tests.pipeline.run.support import assert_same_tables, selected, table

pytestmark = pytest.mark.slow

DAY, WEEK = 86400, 7 * 86400
RATE, TRANSMISSIVITY, MOVED_M = 0.002, 1e-3, 0.8
SITE = f"""timezone = "UTC"
[aquifer]
type = "confined"
thickness = "5 m"
[barometers.BARO]
files = ["BARO_*"]
[barometers.SPARE]
files = ["SPARE_*"]
[wells.A]
files = ["A_*"]
casing_radius = "0.05 m"
screen_radius = "0.05 m"
pump_rate = "{RATE} m3/s"
dips = [[2025-01-10T09:00:00, "4.00 m"], [2025-05-20T09:00:00, "4.10 m"]]
"""


def at(text):
    return pd.Timestamp(text).timestamp()


TIME = np.union1d(
    np.arange(at("2025-01-01"), at("2025-09-01"), 600),
    np.arange(at("2025-01-31 23:40"), at("2025-02-01 01:00"), 5),
)


def since(text, response):
    after = at(text) < TIME
    values = np.zeros(TIME.size)
    values[after] = response(TIME[after] - at(text))
    return values


def pumped(start, stop):
    def drawdown(time):
        return theis(time, rate=RATE, distance=0.05, transmissivity=TRANSMISSIVITY, storativity=1e-3)

    return since(start, drawdown) - since(stop, drawdown)


def slug(time):
    well = {"casing_radius": 0.05, "screen_radius": 0.05, "displacement": 0.7}
    return cooper_bredehoeft_papadopulos(time, transmissivity=2e-5, storativity=1e-4, **well)


AIR = 10.2 + 0.08 * np.sin(TIME / 7e4) + 0.05 * np.sin(TIME / 2.3e5)
# Each test crosses the end of a month, and the pumping outlasts any margin.
WATER = 12 + since("2025-01-31 23:58:02", slug) - pumped("2025-03-28 08:05", "2025-04-17 08:05")


def files():
    noise = np.random.default_rng(0).normal(0, 0.001, (3, TIME.size))
    pressures = {
        "A": WATER + AIR + MOVED_M * (at("2025-02-20 11:00") < TIME) + noise[0],
        "BARO": np.where(at("2025-03-10") > TIME, AIR + noise[1], np.nan),
        "SPARE": np.where(at("2025-03-01") < TIME, AIR - 0.06 + noise[2], np.nan),  # it stands higher
    }
    made = {}
    for logger, metres in pressures.items():
        frame = pd.DataFrame(
            {"Date Time": pd.to_datetime(TIME, unit="s"), "Abs Pres (kPa)": 9.80665 * metres}
        )
        for week, rows in (
            frame.round({"Abs Pres (kPa)": 3}).dropna().groupby(lambda row: int(TIME[row] - TIME[0]) // WEEK)
        ):
            made[f"{logger}_{week:02}.csv"] = rows.to_csv(index=False)
    return made


FILES = files()


def upload(inbox, names):
    inbox.mkdir(exist_ok=True)
    (inbox / "site.toml").write_text(SITE)
    for name in names:
        (inbox / name).write_text(FILES[name])
    return inbox


@pytest.fixture(scope="module")
def at_once(tmp_path_factory):
    """With periods of a month, as a faster logger's are."""
    folder = tmp_path_factory.mktemp("at-once")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(downloads, "PERIOD_READINGS", 3000)
        process(upload(folder / "inbox", FILES), folder / "store")
        yield folder / "store"


def test_tests_across_the_edges_are_found_once_and_whole(at_once):
    events = table(at_once, "events").sort_values("start_s")
    assert list(events["kind"]) == ["slug", "pumping"]
    assert list(events["start_s"]) == pytest.approx([at("2025-01-31 23:58"), at("2025-03-28 08:05")], abs=600)
    assert events["stop_s"].iloc[1] == pytest.approx(at("2025-04-17 08:05"), abs=600)
    assert sorted(selected(at_once)["transmissivity_m2_s"]) == pytest.approx([2e-5, TRANSMISSIVITY], rel=0.15)


def test_a_moved_logger_and_a_new_barometer_leave_no_step_in_any_later_period(at_once):
    readings = table(at_once, "readings")
    assert len(readings) == TIME.size
    good = (readings["flag"] == "ok").to_numpy()
    assert good.mean() > 0.99
    assert np.abs(readings["head_m"] - WATER)[good].max() < 0.015


def test_drift_is_spread_between_dips_that_lie_months_apart(at_once):
    readings = table(at_once, "readings").set_index("clock_s")
    zero = readings["depth_to_water_m"] + readings["head_m"]
    first, last = at("2025-01-10 09:00"), at("2025-05-20 09:00")
    assert list(readings["depth_to_water_m"][[first, last]]) == pytest.approx([4.0, 4.1])
    assert zero[(first + last) / 2] == pytest.approx((zero[first] + zero[last]) / 2)


@pytest.mark.parametrize("seed", range(3))
def test_any_order_and_grouping_with_corrections(at_once, tmp_path, seed):
    rng, inbox, store = np.random.default_rng(seed), tmp_path / "inbox", tmp_path / "store"
    # From nearly in order, with a few files late, to no order at all.
    names = sorted(FILES, key=lambda name: int(name[-6:-4]) + rng.exponential(4**seed))
    wrong = str(rng.choice([name for name in names[: len(names) // 2] if name.startswith("A_")]))
    groups = np.split(np.array(names), np.sort(rng.choice(range(1, len(names)), 3, replace=False)))
    for group in groups:
        upload(inbox, group)
        if wrong in group:
            rows = pd.read_csv(inbox / wrong)
            rows.assign(**{"Abs Pres (kPa)": rows["Abs Pres (kPa)"] + 5}).to_csv(inbox / wrong, index=False)
        process(inbox, store)
    process(upload(inbox, [wrong]), store)
    assert_same_tables(store, at_once, but="files")
    files, fresh = table(store, "files").query("status != 'replaced'"), table(at_once, "files")
    pd.testing.assert_frame_equal(files.reset_index(drop=True), fresh)


def test_the_last_week_redoes_its_own_period_alone(at_once, tmp_path, monkeypatch):
    late = [name for name in FILES if name.endswith("_34.csv")]
    inbox, store = (
        upload(tmp_path / "inbox", [name for name in FILES if name not in late]),
        tmp_path / "store",
    )
    process(inbox, store)
    before = {path: path.stat().st_mtime_ns for path in store.glob("readings/*")}
    searched, scan = [], detection.scan
    monkeypatch.setattr(
        detection, "scan", lambda timeline, *rest: searched.append(timeline) or scan(timeline, *rest)
    )
    summary = process(upload(inbox, late), store)
    (window,) = searched
    assert np.ptp(window.time) < 50 * DAY
    assert [path.stem[-7:] for path, time in before.items() if path.stat().st_mtime_ns != time] == ["2025-08"]
    assert summary.done["analyse"] == summary.done["publish"] == 0
    assert_same_tables(store, at_once)
