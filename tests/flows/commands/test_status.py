import json
import shutil

import pytest

from flows.orchestration.server import free_port


@pytest.mark.slow
def test_a_database_that_is_down_is_told_and_fails_the_check_until_it_is_mended(
    welltrace, inbox, tmp_path, webhook
):
    store, dead = tmp_path / "store", f"postgresql://crew:hunter2@127.0.0.1:{free_port()}/wells"

    def run(*options):
        return welltrace("run", inbox, "--out", store, "--notify", webhook.url, *options).returncode

    def check():
        done = welltrace("status", store, "--check", "--json")
        state = json.loads(done.stdout)
        assert state["ok"] == (done.returncode == 0)
        return done.returncode, [item["topic"] for item in state["attention"] if item["topic"] != "review"]

    assert run() == 0 and check() == (0, [])
    assert run("--export", dead) == 1 and check() == (1, ["export_failed"])
    shown = welltrace("status", store)
    assert shown.returncode == 0 and "Could not export to postgresql://crew@" in shown.stdout
    assert "Could not export to postgresql://crew@" in (store / "report/index.html").read_text()
    assert not [path for path in store.rglob("*") if path.is_file() and b"hunter2" in path.read_bytes()]

    (store / "exports.json").unlink()
    (inbox / "empty.csv").write_text("Date Time,Level (m)\n")
    assert run() == 1 and check() == (1, ["rejected_file"])
    assert "Could not export" not in (store / "report/index.html").read_text()
    shutil.rmtree(inbox)
    assert run() == 2 and check() == (1, ["run_failed", "rejected_file"])
    titles = [message["title"] for message in webhook.messages]
    assert len(titles) == 4 and "exports that failed 1" in titles[1] and "could not be made" in titles[3]
