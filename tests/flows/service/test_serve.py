import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import pairwise
from types import SimpleNamespace

import httpx
import pandas as pd
import psutil
import pytest
import sqlalchemy as sa

from flows.orchestration.server import free_port
from tests.connectors.exports.databases import sql
from tests.flows.runs import PATIENCE_S, eventually, listed
from tests.pipeline.run.support import SAMPLES

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")]


@contextmanager
def serving(tmp_path, *options, env):
    log = tmp_path / "serve.log"
    command = [
        sys.executable,
        "-m",
        "flows",
        "serve",
        tmp_path / "inbox",
        "--out",
        tmp_path / "store",
        *options,
    ]
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=os.environ | env, start_new_session=True
        )

    def until(look):
        def alive_and():
            assert process.poll() is None, log.read_text()
            return look()

        return eventually(alive_and)

    try:
        address = until(lambda: re.search(r"Prefect UI: (\S+)\n", log.read_text()))[1]
        yield SimpleNamespace(process=process, log=log, until=until, ui=address, api=f"{address}/api")
    finally:
        process.terminate()
        process.wait(PATIENCE_S)


def stop(service, how):
    """Signal it as a terminal or a service manager would, and see that nothing is left."""
    family = psutil.Process(service.process.pid).children(recursive=True)
    os.killpg(service.process.pid, how)
    status = service.process.wait(PATIENCE_S)

    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    eventually(lambda: not any(map(running, family)))
    assert "Traceback" not in service.log.read_text(), service.log.read_text()
    return status


def runs(service, store, state):
    found = listed(service.api, "flow_runs", flow_runs={"state": {"type": {"any_": [state]}}})
    return [run for run in found if run["parameters"].get("store") == str(store)]


def test_a_dropped_file_reaches_parquet_and_the_database(tmp_path, welltrace, request):
    has_postgres = "WELLTRACE_TEST_POSTGRES" in os.environ
    database = request.getfixturevalue("postgres") if has_postgres else f"sqlite:///{tmp_path}/wells.db"
    inbox, store = tmp_path / "inbox", tmp_path / "store"
    inbox.mkdir()
    shutil.copy(SAMPLES / "dawsonville/site.toml", inbox)
    env = {"PREFECT_HOME": str(tmp_path / "prefect")}
    options = ("--every", "2s", "--settle", "3600", "--workers", "1", "--port", "0", "--export", database)
    with serving(tmp_path, *options, env=env) as service:
        assert service.ui.startswith("http://127.0.0.1:")
        assert "<html" in httpx.get(service.ui, follow_redirects=True, timeout=PATIENCE_S).text
        again = welltrace("serve", inbox, "--out", store, env=env)
        assert again.returncode == 2 and "being served already" in again.stderr

        upload = shutil.copy(SAMPLES / "dawsonville/head.csv", inbox)
        service.until(lambda: '"waiting":2' in _last_run(store))
        for path in (inbox / "site.toml", upload):
            os.utime(path, (time.time() - 7200,) * 2)

        def exported():
            with suppress(sa.exc.DBAPIError):
                return sql(database, "SELECT transmissivity_m2_s FROM results WHERE selected")

        [(transmissivity,)] = service.until(exported)
        assert 4.5e-4 < transmissivity < 5.6e-4
        assert pd.read_parquet(store / "results").query("selected")["transmissivity_m2_s"].tolist() == [
            transmissivity
        ]

        service.until(lambda: len(runs(service, store, "COMPLETED")) > 1)
        done = sorted(runs(service, store, "COMPLETED"), key=lambda run: run["start_time"])
        assert all(first["end_time"] <= second["start_time"] for first, second in pairwise(done))
        # Runs take longer than the interval, yet no backlog builds up.
        now = datetime.now(UTC).isoformat()
        service.until(
            lambda: sum(r["expected_start_time"] < now for r in runs(service, store, "SCHEDULED")) < 2
        )
        if password := sa.make_url(database).password:
            assert (
                f":{password}@" not in f"{listed(service.api, 'deployments')}{done}{service.log.read_text()}"
            )
        assert stop(service, signal.SIGINT) == 0


def _last_run(store):
    path = store / "last-run.json"
    return "".join(path.read_text().split()) if path.exists() else ""


def test_a_first_run_at_once_a_run_from_the_ui_and_a_restart(tmp_path, inbox, prefect_api, webhook):
    store = tmp_path / "store"
    with serving(
        tmp_path, "--cron", "0 0 1 1 *", "--settle", "0", env={"PREFECT_API_URL": prefect_api}
    ) as service:
        assert service.api == prefect_api
        [first] = service.until(lambda: runs(service, store, "COMPLETED"))
        httpx.post(
            f"{prefect_api}/deployments/{first['deployment_id']}/create_flow_run",
            json={"parameters": {"export": str(tmp_path / "wells.xlsx")}},
            timeout=PATIENCE_S,
        ).raise_for_status()
        service.until((tmp_path / "wells.xlsx").exists)
        assert stop(service, signal.SIGTERM) == 0
    assert not runs(service, store, "RUNNING")

    # A run that was left waiting must not use the export target that it was given then.
    httpx.post(
        f"{prefect_api}/deployments/{first['deployment_id']}/create_flow_run",
        json={"parameters": {"export": str(tmp_path / "old.db")}},
        timeout=PATIENCE_S,
    ).raise_for_status()
    options = ("--cron", "0 0 1 1 *", "--export", tmp_path / "new.db", "--notify", webhook.url)
    with serving(tmp_path, *options, env={"PREFECT_API_URL": prefect_api}) as service:
        service.until(lambda: webhook.messages)
        waiting = runs(service, store, "SCHEDULED")
        assert {run["parameters"]["export"] for run in waiting} <= {str(tmp_path / "new.db")}
    assert (tmp_path / "new.db").exists() and not (tmp_path / "old.db").exists()
    assert "hunter2" not in f"{listed(prefect_api, 'deployments')}{service.log.read_text()}"


def test_nothing_outlives_a_killed_service(tmp_path, inbox, prefect_api):
    with serving(tmp_path, env={"PREFECT_API_URL": prefect_api}) as service:
        assert stop(service, signal.SIGKILL) == -signal.SIGKILL


def test_a_service_that_cannot_start_says_why(welltrace, inbox, tmp_path, prefect_api):
    taken = httpx.URL(prefect_api).port
    down = {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    for options, env, message in [
        (["--every", "soon"], {}, "30s, 10m or 2h"),
        (["--port", taken], {}, "is not free"),
        ([], down, "cannot be used"),
    ]:
        done = welltrace("serve", inbox, "--out", tmp_path / "store", *options, env=env, timeout=PATIENCE_S)
        assert done.returncode == 2 and message in done.stderr


def test_the_inbox_is_refused_as_the_store_before_anything_is_written(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "flows", "serve", tmp_path, "--out", tmp_path], capture_output=True, text=True
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "is the inbox" in done.stderr
