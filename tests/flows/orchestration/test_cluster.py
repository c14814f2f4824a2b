import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import dask
import distributed
import pytest
from prefect import flow

from flows import RunFailed, welltrace_flow
from flows.orchestration import cluster
from flows.orchestration.server import free_port
from tests.flows.runs import PATIENCE_S, die, eventually, hang, note_process, outcomes_of, units_of
from tests.pipeline.run.support import assert_same_tables

pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(*arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", "dask", *arguments, *LOOPBACK], stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler():
    port = free_port()
    with (
        started("scheduler", "--port", str(port)),
        distributed.Client(f"tcp://127.0.0.1:{port}", timeout=PATIENCE_S, set_as_default=False) as watcher,
    ):
        yield watcher


@pytest.fixture
def workers(scheduler):
    """The two workers' processes, by their addresses."""
    with ExitStack() as stack:
        command = ("worker", scheduler.scheduler.address, "--nthreads", "1", "--no-nanny")
        processes = [stack.enter_context(started(*command)) for _ in range(2)]
        scheduler.wait_for_workers(2, PATIENCE_S)
        yield {
            address: p for address, pid in scheduler.run(os.getpid).items() for p in processes if p.pid == pid
        }


def test_the_tables_equal_a_local_runs_also_when_a_worker_is_killed(
    welltrace, prefect_api, scheduler, workers, season, tmp_path
):
    inbox, direct = season

    def run(store):
        address = scheduler.scheduler.address
        return welltrace(
            "run", inbox, "--out", store, "--dask", address, env={"PREFECT_API_URL": prefect_api}
        )

    done = run(tmp_path / "calm")
    assert done.returncode == 1, done.stderr
    assert_same_tables(tmp_path / "calm", direct)
    executed = scheduler.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2 and all(executed.values())

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, tmp_path / "disturbed")
        eventually(lambda: running.done() or list((tmp_path / "disturbed").glob("readings/*-*-*.parquet")))
        busy = eventually(lambda: [address for address, tasks in scheduler.processing().items() if tasks])
        workers[busy[0]].kill()
        assert not running.done()
    assert "Finished in state Completed" in running.result().stderr
    assert_same_tables(tmp_path / "disturbed", direct)


def test_a_unit_that_hangs_or_dies_is_stopped_and_the_dask_worker_lives_on(client, tmp_path):
    (tmp_path / "store.json").write_text("{}")
    units = units_of(tmp_path, hang, die, note_process, limit_s=3)
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    # Under a nanny, as `dask worker` has by default.
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **loopback) as local:
        address = local.scheduler_address

        @flow
        def stage():
            with cluster.cluster_mapper(address) as mapper:
                return outcomes_of(mapper, units)

        before = local.workers[0].pid
        assert [outcome.stopped for outcome in stage()] == [True, True, False]
        assert local.workers[0].pid == before


def test_a_cluster_without_workers_or_scheduler_fails_the_run(
    client, scheduler, inbox, tmp_path, monkeypatch
):
    monkeypatch.setattr(cluster, "NO_WORKERS_S", 0.0)
    with pytest.raises(RunFailed, match=r"^The Dask cluster has no workers"):
        welltrace_flow(inbox, tmp_path / "store", dask=scheduler.scheduler.address)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        pytest.raises(RunFailed, match=r"^The Dask cluster at .* cannot be used"),
    ):
        welltrace_flow(inbox, tmp_path / "store", dask=f"tcp://127.0.0.1:{free_port()}")


def test_a_worker_that_would_write_wrong_results_is_named(tmp_path):
    version = cluster.analysis_version()
    assert "does not see the store" in cluster._fault(tmp_path, b"ours", version, None)
    (tmp_path / "store.json").write_bytes(b"ours")
    assert cluster._fault(tmp_path, b"ours", version, None) is None
    assert "does not see the store" in cluster._fault(tmp_path, b"another", version, None)
    assert "Install 0.0" in cluster._fault(tmp_path, b"ours", "0.0", None)
    assert "PREFECT_API_URL" in cluster._fault(tmp_path, b"ours", version, free_port())
