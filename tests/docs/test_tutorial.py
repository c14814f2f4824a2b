"""Follow docs/tutorial.md as it is written. The workbench's own tests do the clicking."""

import re
import shlex

import pytest

from tests.flows.workbench.field_day import Person, selected, tickable
from tests.pipeline.run.support import ROOT


def set_up_and_sign(person, text):
    typed = dict(re.findall(r"(?m)^\| ([^|]+) \| `(.+)` \|$", text))
    form = person.page("well", site="default", well="MW1").forms[0]
    names = {
        label.text_content().strip().splitlines()[0].removesuffix(" (needed)"): label.xpath(".//@name")[0]
        for label in form.find_class("field")
    }
    person.save("well", well="MW1", fields={names[label]: value for label, value in typed.items()})
    person.save("sign", name="Your name", tests=tickable(person))


@pytest.mark.slow
def test_from_vendor_files_to_a_signed_pdf(tmp_path, welltrace):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", text):
        if language == "toml":
            with (tmp_path / "demo/simulated_slugs/site.toml").open("a", encoding="utf-8") as file:
                file.write(block)
            continue
        for _, program, *arguments in map(shlex.split, block.splitlines()):
            if program == "rm":
                (tmp_path / arguments[0]).unlink()
            elif arguments[0] == "review":
                _, inbox, _, store = arguments
                set_up_and_sign(person := Person.at(tmp_path / inbox, tmp_path / store), text)
            else:
                done = welltrace(*arguments, cwd=tmp_path)
                assert (program, done.returncode) == ("welltrace", 0), done.stderr

    events = sorted(person.rows("events"), key=lambda row: row["event_id"])
    assert [row["sign_off"] for row in events] == ["signed", "lapsed", "signed", "signed"]
    held = selected(person.store)[1]
    assert held["storativity"] == pytest.approx(1e-4)
    assert held["transmissivity_m2_s"] == pytest.approx(4e-5, rel=0.05)
    assert (tmp_path / "results.xlsx").exists() and (tmp_path / "results.pdf").exists()
