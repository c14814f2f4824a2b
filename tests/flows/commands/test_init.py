import re
import tomllib

import pytest

from pipeline.draft import draft_site
from pipeline.settings.load import load_site
from tests.pipeline.run.support import copy_sample, write_slug


def load(text):
    return load_site(text.encode(), "site.toml", {}.get)


def test_wells_and_barometers_are_drafted_with_a_place_for_what_their_tests_need(tmp_path):
    inbox = copy_sample("simulated_pumping", tmp_path / "inbox")
    (inbox / "site.toml").unlink()
    write_slug(inbox / 'Étang "2" [old].csv')
    text = draft_site(inbox).text
    site = load(text)
    assert set(site.wells) == {"PW1", "OW1", 'Étang "2" [old]'}
    assert list(site.barometers) == ["BARO"]
    filled = load(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    assert filled.wells["PW1"].pump_rate and filled.wells["OW1"].x == 0
    assert filled.wells['Étang "2" [old]'].casing_radius and not filled.wells['Étang "2" [old]'].pump_rate


def test_numbered_wells_stay_apart_and_deeper_sites_are_left_alone(tmp_path):
    for name in ("MW_1.csv", "MW_2.csv", "other/X.csv"):
        write_slug(tmp_path / name)
    (tmp_path / "other/site.toml").write_text("")
    assert set(tomllib.loads(draft_site(tmp_path).text)["wells"]) == {"MW_1", "MW_2"}


@pytest.mark.slow
def test_init_never_overwrites(tmp_path, welltrace):
    (tmp_path / "site.toml").write_text("# mine")
    assert welltrace("init", tmp_path).returncode == 2
    assert (tmp_path / "site.toml").read_text() == "# mine"
