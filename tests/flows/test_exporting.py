import shutil

import pytest
from pypdf import PdfReader

from connectors.exports import ExportError
from connectors.exports.journal import failed_exports
from flows.exporting import export_to
from pipeline import process
from tests.connectors.exports.stores import make_store
from tests.pipeline.run.support import two_wells


@pytest.mark.slow
def test_a_document_is_written_when_something_changed_and_never_over_a_users_own(tmp_path, welltrace):
    inbox, store = two_wells(tmp_path / "inbox"), tmp_path / "store"
    first, _ = process(inbox, store).findings
    pdf, ags = tmp_path / "client.pdf", tmp_path / "client.ags"
    done = welltrace("export", store, "--to", pdf, "--site", "default", "--test", first.event_id)
    assert done.stdout.endswith("tests written 1.\n"), done.stderr
    assert first.event_id in PdfReader(pdf).pages[0].extract_text()
    assert export_to(store, str(pdf), site="default", test=first.event_id).endswith("is up to date.")
    assert export_to(store, str(pdf), test=first.event_id).endswith("tests written 1.")
    assert export_to(store, str(ags)).endswith("tests written 2.")
    process(inbox, store)
    assert export_to(store, str(ags)).endswith("is up to date.")
    (inbox / "site.toml").write_text((inbox / "site.toml").read_text() + '[report]\nproject = "Ring road"\n')
    process(inbox, store)
    export_to(store, str(ags))
    assert "Ring road" in ags.read_text()
    ags.write_text("From the drillers")
    with pytest.raises(ExportError, match="is not from an export"):
        export_to(store, str(ags))


def test_only_a_document_can_be_narrowed_and_none_goes_among_the_stores_files(tmp_path):
    store = make_store(tmp_path / "store")
    with pytest.raises(ExportError, match="--site and --test"):
        export_to(store, str(tmp_path / "wells.db"), site="north")
    with pytest.raises(ExportError, match="store's own files"):
        export_to(store, str(store / "results/client.pdf"))


def test_a_mistyped_target_is_forgotten_but_one_that_broke_is_not(tmp_path):
    store = make_store(tmp_path / "store")
    export_to(store, str(tmp_path / "share/wells.db"))
    shutil.rmtree(tmp_path / "share")
    (tmp_path / "share").write_text("not mounted")
    for name in ("wells.db", "typo.db"):
        with pytest.raises(ExportError):
            export_to(store, str(tmp_path / "share" / name))
    export_to(store, str(tmp_path / "other.db"))
    assert list(failed_exports(store)) == [str(tmp_path / "share/wells.db")]


def test_an_unclear_target_and_a_fault_of_ours_are_failures_too(tmp_path, monkeypatch):
    store = make_store(tmp_path / "store")
    with pytest.raises(ExportError, match="neither a URL nor a path"):
        export_to(store, "postgresql:/crew:hunter2@127.0.0.1/wells")
    assert len(failed_exports(store)) == 1 and "hunter2" not in (store / "exports.json").read_text()
    export_to(store, str(tmp_path / "wells.db"))
    assert failed_exports(store) == {}
    monkeypatch.setattr("connectors.exports.feed.to_database", lambda *_: int("hunter2"))
    with pytest.raises(ValueError, match="hunter2"):
        export_to(store, str(tmp_path / "wells.db"))
    assert list(failed_exports(store).values()) == ["welltrace failed (ValueError)."]
