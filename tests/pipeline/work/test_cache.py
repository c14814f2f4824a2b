"""What the work cache redoes, sets aside and puts off."""

import shutil
from functools import partial
from pathlib import Path

import pytest

from connectors import store
from pipeline.work import cache
from pipeline.work.cache import WorkCache
from pipeline.work.receipts import Outcome, in_sequence


def write(name, root):
    return name, [store.write_bytes(root, f"plots/{name}", name.encode() * 3)]


def run(root, names, mapper=in_sequence, **inputs):
    """The names of the units that were performed, and all the receipts."""
    performed = []

    def noting(stage, units):
        performed.extend(unit.subject for unit in units)
        return mapper(stage, units)

    work = WorkCache(root, noting)
    receipts = work.run(
        "stage", [work.unit("site", "test", (n,), partial(write, n), inputs.get(n)) for n in names]
    )
    return performed, receipts, work.close("site", "key", None, {})


def test_only_a_unit_with_other_inputs_is_redone(tmp_path):
    run(tmp_path, "abc")
    performed, receipts, _ = run(tmp_path, "abc", b=1)
    assert (performed, [receipt.output for receipt in receipts]) == (["b"], ["a", "b", "c"])


@pytest.mark.parametrize("damage", [b"a", b"xyz", None], ids=["cut short", "overwritten", "removed"])
def test_a_damaged_file_is_made_again(tmp_path, damage):
    run(tmp_path, "ab")
    (tmp_path / "plots/a").unlink()
    if damage:
        (tmp_path / "plots/a").write_bytes(damage)
    assert WorkCache(tmp_path, in_sequence).whole("site", "key") is None
    assert run(tmp_path, "ab")[0] == ["a"]
    assert (tmp_path / "plots/a").read_bytes() == b"aaa"


def test_a_copy_with_new_modification_times_redoes_nothing(tmp_path):
    run(tmp_path / "store", "ab")
    copy = shutil.copytree(tmp_path / "store", tmp_path / "copy", copy_function=shutil.copyfile)
    assert WorkCache(copy, in_sequence).whole("site", "key")
    assert run(copy, "ab")[0] == []


def test_a_killed_run_keeps_what_it_had_done(tmp_path):
    work = WorkCache(tmp_path, in_sequence)
    work.run("stage", [work.unit("site", "test", ("a",), partial(write, "a"), None)])
    assert run(tmp_path, "ab")[0] == ["b"]


def test_a_unit_that_was_stopped_waits_for_other_inputs_or_another_welltrace(tmp_path, monkeypatch):
    def stopping(stage, units):
        return [Outcome(unit.receipt, "it hung", stopped=True) for unit in units]

    run(tmp_path, "ab", stopping)
    performed, receipts, _ = run(tmp_path, "ab", b=1)
    assert performed == ["b"] and receipts[0].error.startswith("it hung. It is set aside")
    monkeypatch.setattr(cache, "analysis_version", lambda: "next")
    monkeypatch.setattr(cache, "RENEWAL_S", 0.0)
    assert run(tmp_path, "ab", b=1)[0] == ["a"]


def test_after_an_upgrade_new_work_goes_first_and_the_rest_waits_its_turn(tmp_path, monkeypatch):
    run(tmp_path, "abc")
    monkeypatch.setattr(cache, "analysis_version", lambda: "next")
    monkeypatch.setattr(cache, "RENEWAL_S", 1e-9)
    monkeypatch.setattr(cache, "RENEWED_AT_ONCE", 2)
    performed, _, whole = run(tmp_path, "abcd")
    assert (performed, whole.version) == (["d", "a", "b"], cache.OUTDATED)
    performed, _, whole = run(tmp_path, "abcd")
    assert (performed, whole.version) == (["c"], "next")


@pytest.mark.parametrize(("refusals", "error"), [(2, False), (99, True)], ids=["a virus scanner", "Excel"])
def test_a_refused_rename_is_tried_again_and_then_fails_its_own_unit_alone(
    tmp_path, monkeypatch, refusals, error
):
    left, replace = iter(range(refusals)), Path.replace

    def as_windows(source, target):
        if Path(target).name == "a" and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_windows)
        patch.setattr(store, "_IN_USE_WAITS_S", (0.0, 0.0))
        _, (first, second), _ = run(tmp_path, "ab")
    assert ("open in another program" in str(first.error), second.error) == (error, None)
    assert run(tmp_path, "ab")[0] == (["a"] if error else [])
