"""Follow docs/tutorial.md as it is written."""

import html
import re
import shlex

import pytest

from tests.pipeline.run.support import ROOT, selected, table


def fill_in(draft, wanted):
    """Take the # from each key that the tutorial shows, which must have a place in the draft."""
    for key, line in re.findall(r"(?m)^(?=(\w+) = )(.*)", wanted):
        draft, places = re.subn(rf"(?m)^# {key} = .*", line, draft)
        assert places == 1, key
    return draft


def test_from_vendor_files_to_a_signed_test(tmp_path, welltrace):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    site, store = tmp_path / "demo/simulated_slugs/site.toml", tmp_path / "results"

    def first_page():
        return html.unescape((store / table(store, "events")["page"][0]).read_text(encoding="utf-8"))

    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "console":
            for _, program, *arguments in map(shlex.split, block.splitlines()):
                if program == "rm":
                    (tmp_path / arguments[0]).unlink()
                else:
                    done = welltrace(*arguments, cwd=tmp_path)
                    assert (program, done.returncode) == ("welltrace", 0), done.stderr
        elif "[wells." in block:
            site.write_text(fill_in(site.read_text(encoding="utf-8"), block), encoding="utf-8")
        else:
            fingerprint = re.search(r'signed_result = "(\w+)"', first_page())[1]
            with site.open("a", encoding="utf-8") as file:
                file.write(block.replace("copy it from the page", fingerprint))

    assert list(table(store, "events")["sign_off"]) == ["signed", "unsigned", "unsigned", "unsigned"]
    assert selected(store)["storativity"].iloc[0] == pytest.approx(1e-4)
    assert selected(store)["transmissivity_m2_s"].iloc[0] == pytest.approx(4e-5, rel=0.05)
    assert "from the site's pumping test" in first_page()
    assert (tmp_path / "results.xlsx").exists() and list((tmp_path / "found").glob("*.png"))
