import io
import tomllib

import pandas as pd
import pytest

from pipeline.samples import SCENARIOS, simulate
from pipeline.settings.model import Site


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_scenario_gives_a_valid_site_that_says_it_is_simulated(scenario):
    site = simulate(scenario, 0)
    settings = Site(**tomllib.loads(site.files["site.toml"].decode()))
    assert all(b"simulated" in data.splitlines()[0].lower() for data in site.files.values())
    assert all(f"{well}_01.csv" in site.files for well in settings.wells)
    assert bool(site.tests) == (scenario != "quiet")
    assert all(test.well in settings.wells for test in site.tests)


def test_a_seed_decides_the_site():
    assert simulate("slug", 1) == simulate("slug", 1)
    assert simulate("slug", 1).files != simulate("slug", 2).files


def test_giving_one_choice_leaves_the_others_alone():
    plain, noisy = simulate("confined", 1), simulate("confined", 1, noise=0.02)
    assert noisy.tests == plain.tests
    assert {key for key in plain.drawn if plain.drawn[key] != noisy.drawn[key]} == {
        key for key in plain.drawn if key.endswith(".noise")
    }


def test_an_unknown_scenario_or_choice_is_refused():
    with pytest.raises(ValueError, match="choose from slug"):
        simulate("packer", 0)
    with pytest.raises(ValueError, match="noize"):
        simulate("slug", 0, noize=0.01)


def test_the_true_start_is_where_the_file_moves_on_the_local_clock():
    given = {"timezone": "Asia/Kolkata", "downloads": 1, "spikes": 0, "absolute": False, "unit": "m"}
    site = simulate("slug", 1, splashes=False, displacement=0.5, readings_to_recover=300, **given)
    table = pd.read_csv(io.BytesIO(site.files["MW1_01.csv"]), skiprows=1, index_col=0, parse_dates=True)
    level = table["Level (m)"].tz_localize("Asia/Kolkata")
    for test in site.tests:
        start = pd.Timestamp(test.start, unit="s", tz="UTC")
        step = level[level.index > start].iloc[0] - level[level.index <= start].iloc[-1]
        assert step == pytest.approx(0.5 if test.direction == "rise" else -0.5, rel=0.1)
