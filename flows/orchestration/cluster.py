"""A stage's units as Prefect tasks on a Dask cluster that shares the store's path."""

import multiprocessing
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import distributed
from prefect.client.orchestration import get_client
from prefect_dask import DaskTaskRunner

from connectors.redact import explain
from connectors.store import MARKER
from flows.errors import ServiceError
from flows.orchestration.server import HOST, listening
from flows.orchestration.tasks import run_stage
from flows.pool import Pool
from pipeline.work.receipts import Mapper, Outcome, Unit
from pipeline.work.version import analysis_version

# How long a cluster may have no worker before the run gives up the store's lock.
NO_WORKERS_S = 120.0
_POLL_S = 2.0


class _Pooled(distributed.WorkerPlugin):
    """Gives each Dask worker a pool of one, since Dask cannot stop a task that hangs.

    Unpickling this imports `flows`, which also turns Prefect's telemetry off on each worker that joins.
    """

    name = "welltrace-pool"
    idempotent = True

    def setup(self, worker: distributed.Worker) -> None:
        # Dask marks its workers so that they start no process, lest it outlive them. Ours never does.
        multiprocessing.current_process().daemon = False
        self.pool = Pool(1)

    def teardown(self, worker: distributed.Worker) -> None:
        self.pool.close()


def _perform(unit: Unit) -> Outcome:
    plugin: Any = distributed.get_worker().plugins[_Pooled.name]
    plugin.pool.start(1)
    return plugin.pool.perform(unit)


@contextmanager
def cluster_mapper(address: str) -> Iterator[Mapper]:
    """It connects when there is work, so an idle run needs no cluster."""
    checked = False

    def mapper(stage: str, units: Sequence[Unit]) -> Iterator[Outcome]:
        nonlocal checked
        if not units:
            return
        try:
            _await_workers(runner.client)
            if not checked:
                _check_workers(runner.client, units[0].root)
                checked = True
            workers = len(runner.client.nthreads()) or 1
            yield from run_stage(runner, stage, units, workers, _perform, finished)
        except (OSError, ValueError, ImportError) as error:
            raise ServiceError(
                f"The Dask cluster at {address} cannot be used: {explain(error, address)}. "
                "Check that it is up, and that welltrace is installed on its scheduler and workers."
            ) from None

    def finished(futures: list[Any]) -> Iterator[Any]:
        while futures:
            try:
                with runner.client.as_current():
                    distributed.wait([f.wrapped_future for f in futures], _POLL_S, "FIRST_COMPLETED")
            except TimeoutError:
                _await_workers(runner.client)
            except distributed.client.FutureCancelledError:
                raise OSError("the scheduler went away") from None
            for future in [future for future in futures if future.wrapped_future.done()]:
                futures.remove(future)
                yield future

    with DaskTaskRunner(address=address) as runner:
        yield mapper


def _await_workers(client: distributed.Client) -> None:
    deadline = time.monotonic() + NO_WORKERS_S
    while client.status == "running" and not client.nthreads():
        if time.monotonic() > deadline:
            raise ServiceError("The Dask cluster has no workers. Start some with `dask worker ADDRESS`.")
        time.sleep(_POLL_S)
    if client.status != "running":
        raise OSError("the scheduler went away")


def _check_workers(client: distributed.Client, root: Path) -> None:
    """A worker with another store at this path, or other code, would write wrong results in silence."""
    client.register_plugin(_Pooled())
    with get_client(sync_client=True) as prefect:
        port = prefect.api_url.port if prefect.api_url.host == HOST else None
    faults = client.run(
        _fault, root, (root / MARKER).read_bytes(), analysis_version(), port, on_error="ignore"
    )
    for worker, fault in faults.items():
        if fault:
            raise ServiceError(f"The Dask worker {worker} {fault}")


def _fault(root: Path, marker: bytes, version: str, port: int | None) -> str | None:
    if analysis_version() != version:
        return f"has welltrace {analysis_version()}. Install {version} there, as here."
    if not (root / MARKER).is_file() or (root / MARKER).read_bytes() != marker:
        return f"does not see the store at {root}. Mount it at that path on every worker."
    if port and not listening(port):
        return "cannot reach this machine's own Prefect server. Set PREFECT_API_URL to one that it can."
    return None
