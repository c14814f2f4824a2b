import codecs
import os
import tomllib
from datetime import UTC, datetime

import pytest

from pipeline.settings.edit import EditedMeanwhile, SiteFile, swap

WRITTEN = """\
# The Mill Lane wells.
date_order = "dmy"

[wells.MW1]
casing_radius = "1 in"   # from the driller's log
# screen_radius = "?"

# Pumped on the Monday.
[[tests]]
well = "MW1"
rates = [
[2025-06-01T08:00:00, "5 L/s"],
[2025-06-01T10:00:00, "0 L/s"],
]
comment = '''
[not a heading]
'''

# Drilled later.
[wells."MW 2"]
aquifer = { type = "confined" }

# Splash at the start.
[[tests]]
well = "MW 2"
event = "MW 2-slug-0s"
[tests.fixed]
storativity = 1e-4
"""
FILE = SiteFile.parse(WRITTEN.encode())


def text(file):
    return file.data.decode()


def test_a_file_that_is_not_changed_keeps_its_bytes():
    for data in (WRITTEN.encode(), codecs.BOM_UTF8 + WRITTEN.replace("\n", "\r\n").encode(), b""):
        assert SiteFile.parse(data).data == data


@pytest.mark.parametrize(
    ("table", "keys", "old", "new"),
    [
        (("wells", "MW1"), {"casing_radius": "2 in"}, '"1 in"', '"2 in"'),
        (("wells", "MW1"), {"x": "0 m"}, '"?"\n', '"?"\nx = "0 m"\n'),
        ((), {"timezone": "UTC"}, '"dmy"\n', '"dmy"\ntimezone = "UTC"\n'),
        ((), {"date_order": None}, 'date_order = "dmy"\n', ""),
        (("wells", "MW 2", "aquifer"), {"type": "leaky"}, '"confined"', '"leaky"'),
        (("wells", "B.3"), {"x": "1 m"}, " }\n", ' }\n\n[wells."B.3"]\nx = "1 m"\n'),
        (("wells", "MW1", "aquifer"), {"type": "x"}, '"?"\n', '"?"\n\n[wells.MW1.aquifer]\ntype = "x"\n'),
        (("units",), {"length": "ft"}, '"?"\n', '"?"\n\n[units]\nlength = "ft"\n'),
        (("units",), {"length": None}, "", ""),
    ],
)
def test_a_key_changes_its_own_line_and_no_other(table, keys, old, new):
    assert text(FILE.with_keys(table, keys)) == WRITTEN.replace(old, new)


def test_a_file_is_begun_as_a_person_would_lay_it_out():
    start = datetime(2025, 6, 1, 8, tzinfo=UTC)
    file = SiteFile.parse(b"").with_entry({"well": "A", "start": start, "rate": None})
    file = file.with_keys(("wells", "A"), {"files": ["a.csv"]}).with_keys((), {"timezone": "UTC"})
    assert text(file) == (
        'timezone = "UTC"\n\n[wells.A]\nfiles = ["a.csv"]\n\n'
        '[[tests]]\nwell = "A"\nstart = 2025-06-01T08:00:00Z\n'
    )


def test_a_review_goes_into_the_entry_that_names_the_test_even_without_its_site():
    file = FILE.with_review("MW 2", "north/MW 2-slug-0s", {"model": "kgs"})
    assert len(file.entries) == 2
    assert file.review_of("MW 2", "north/MW 2-slug-0s")["model"] == "kgs"
    assert tomllib.loads(text(file))["tests"][1]["fixed"] == {"storativity": 1e-4}


def test_a_review_that_is_taken_back_leaves_no_entry():
    file = FILE.with_review("MW1", "MW1-slug-9s", {"fixed": {"skin": 1.0}, "model": None})
    assert text(file) == WRITTEN + '\n[[tests]]\nwell = "MW1"\nevent = "MW1-slug-9s"\nfixed = {skin = 1.0}\n'
    assert text(file.with_review("MW1", "MW1-slug-9s", {"fixed": None})) == WRITTEN


def test_a_key_is_taken_out_of_earlier_entries_for_the_same_test():
    entry = {"well": "A", "event": "e", "comment": "first", "model": "kgs"}
    file = SiteFile.parse(b"").with_entry(entry).with_entry(entry).with_review("A", "e", {"comment": "last"})
    assert [entry.get("comment") for entry in file.entries] == [None, "last"]


def test_removing_an_entry_keeps_the_comments_around_it():
    file = FILE.without_entry(1)
    assert [entry["well"] for entry in file.entries] == ["MW 2"]
    assert "# Pumped on the Monday.\n\n# Drilled later.\n" in text(file)


def test_dotted_keys_and_a_list_of_entries_are_edited_where_they_stand():
    file = SiteFile.parse(b'wells.A.x = "1 m"\ntests = [{ well = "A" }]\n')
    file = file.with_keys(("wells", "A"), {"y": "2 m"}).with_keys(("wells", "B"), {"x": "3 m"})
    assert tomllib.loads(text(file.with_entry({"well": "B"}).without_entry(1))) == {
        "wells": {"A": {"x": "1 m", "y": "2 m"}, "B": {"x": "3 m"}},
        "tests": [{"well": "B"}],
    }


def test_users_text_stays_text():
    odd = 'a"]\n[[tests]]\\ # é \x7f\x1b\r\u2028'
    file = SiteFile.parse(b"").with_keys(("wells", odd), {"column": odd}).with_entry({"comment": odd})
    assert tomllib.loads(text(file)) == {"wells": {odd: {"column": odd}}, "tests": [{"comment": odd}]}


def test_a_file_is_never_written_over_an_edit_made_meanwhile(tmp_path):
    path = tmp_path / "site.toml"
    swap(path, None, b"ours")
    path.write_bytes(b"theirs")
    for before, after in ((b"ours", b"ours again"), (b"ours", None), (None, b"ours")):
        with pytest.raises(EditedMeanwhile):
            swap(path, before, after)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("site.toml", b"theirs")]


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_link_and_its_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "site.toml"
    real.write_bytes(b"old")
    real.chmod(0o660)
    link.symlink_to(real)
    swap(link, b"old", b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o660)
