"""The Prefect flow: the same stages as a direct run, with tasks, logs, artifacts and a state."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import Flow, get_run_logger
from prefect.client.orchestration import get_client
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed

from connectors import exports
from connectors.inbox import InboxError, open_inbox
from connectors.redact import explain, public
from connectors.store import StoreError
from flows.commands.terminal import tally
from flows.orchestration.artifacts import publish
from flows.orchestration.server import SECRETS, ServiceError, local_server, prefect_home
from flows.orchestration.tasks import as_task, local_mapper
from pipeline.run.process import process
from pipeline.tables.summary import Summary
from pipeline.values import Attention
from pipeline.work.receipts import Mapper, Outcome, Unit


class RunFailed(Exception):
    """The flow could not do its job. `summary` is None if it could not run at all."""

    def __init__(self, message: str, summary: Summary | None = None) -> None:
        super().__init__(message)
        self.summary = summary


class _DiscreetFlow(Flow):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """The server keeps and shows every run's parameters, so it gets URLs without their passwords."""
        shown = {
            name: public(value)
            for name, value in parameters.items()
            if name in SECRETS and isinstance(value, str)
        }
        return super().serialize_parameters(parameters | shown)


def _welltrace(
    inbox: str | Path,
    store: str | Path,
    workers: int = 1,
    force: bool = False,
    export: str | Path | None = None,
    export_readings: bool = False,
    dask: str | None = None,
    settle_s: float = 0.0,
) -> Any:
    """Read an inbox, find and fit its tests, and bring the store up to date.

    Called from Python, it returns the run's summary or raises RunFailed.

    Args:
        inbox: A folder of uploads, or an fsspec URL.
        store: The folder for tables, plots and the report.
        workers: Processes to use on this machine.
        force: Redo everything, not only what changed.
        export: A database URL, file or folder to export to as the last step.
        export_readings: Export the readings too.
        dask: The address of a Dask scheduler, to run on its cluster.
        settle_s: Seconds that a file must have lain unchanged.
    """
    log, root = get_run_logger(), Path(store).expanduser().absolute()
    unfinished: list[str] = []

    def watched(stage: str, units: Sequence[Unit]) -> Iterator[Outcome]:
        names = {unit.receipt: unit.name for unit in units}
        for outcome in mapper(stage, units):
            if outcome.error:
                unfinished.append(f"{names[outcome.receipt]}: {outcome.error}")
            yield outcome

    try:
        with _mapper(max(workers, 1), dask) as mapper:
            summary = process(_with_secret("inbox", inbox), root, watched, force=force, settle_s=settle_s)
    except (InboxError, StoreError, ServiceError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, ServiceError) else error
        return Failed(message=str(cause), data=RunFailed(str(cause)))
    log.info("%s", tally(summary))
    context = FlowRunContext.get()
    # A schedule makes thousands of idle runs, which would bury the few that brought something.
    publish(
        summary, root, only_changes=bool(context and context.flow_run and context.flow_run.auto_scheduled)
    )
    if export and (fault := _export(root, _with_secret("export", export), export_readings)):
        summary = replace(
            summary, attention=(*summary.attention, Attention("default", "failed", "export", fault))
        )
    if fault := unfinished[0] if unfinished else _failure(summary):
        return Failed(message=fault, data=RunFailed(fault, summary))
    return Completed(message=tally(summary), data=summary)


welltrace_flow: Flow = _DiscreetFlow(_welltrace, name="welltrace", persist_result=False)


def _mapper(workers: int, dask: str | None) -> AbstractContextManager[Mapper]:
    if not dask:
        return local_mapper(workers)
    try:
        from flows.orchestration.cluster import cluster_mapper
    except ImportError:
        raise ServiceError("Dask is not installed. Install it with: pip install 'welltrace[dask]'") from None
    return cluster_mapper(dask)


def _with_secret(parameter: str, value: str | Path) -> str:
    """The whole URL from the environment, if the parameter is that URL without its secrets."""
    whole = os.environ.get(SECRETS[parameter], "")
    return whole if whole and public(whole) == str(value) else str(value)


def _export(root: Path, target: str, readings: bool) -> str | None:
    """Why it failed, if it did."""

    def step() -> Any:
        try:
            get_run_logger().info("%s", exports.export(root, target, readings=readings))
        except exports.ExportError as error:
            return Failed(message=str(error), data=error)  # raised, it would be logged with a traceback
        return None

    state = as_task(step, "export")(return_state=True)
    return None if state.is_completed() else state.message


def _failure(summary: Summary) -> str | None:
    """A bad file among good ones is the crew's to mend, and no failure of the flow."""
    failed = [item for item in summary.attention if item.topic == "failed"]
    if failed:
        more = f" ({len(failed) - 1} more failed.)" if len(failed) > 1 else ""
        return f"{failed[-1].subject}: {failed[-1].reason}{more}"
    if summary.exit_status and not summary.files.get("ok"):
        return "No file could be used. The artifact of rejected files says why."
    return None


def run_flow(
    inbox: str,
    store: Path,
    *,
    workers: int,
    force: bool,
    export: str | None,
    export_readings: bool,
    dask: str | None,
) -> Summary:
    """Run the flow for the command line. Raises ServiceError if it could not run."""
    open_inbox(inbox)  # a mistyped path need not wait for a server
    with _server():
        state = welltrace_flow(
            inbox, str(store), workers, force, export, export_readings, dask, return_state=True
        )
        ended = state.result(raise_on_failure=False)
    summary = ended.summary if isinstance(ended, RunFailed) else ended
    if not isinstance(summary, Summary):
        raise ServiceError(state.message)
    return summary


def check_server() -> None:
    with get_client(sync_client=True) as client:
        try:
            client.read_flows(limit=1)  # unlike the health check, this also tries the key
        except Exception as error:
            url = PREFECT_API_URL.value()
            raise ServiceError(
                f"The Prefect server at {public(url)} cannot be used: {explain(error, url)}. "
                "Start it, or unset PREFECT_API_URL to run without one."
            ) from None


@contextmanager
def _server() -> Iterator[None]:
    """The configured server, or one that lasts for this run."""
    if PREFECT_API_URL.value():
        check_server()
        yield
        return
    with ExitStack() as stack:
        home = prefect_home()
        try:
            stack.enter_context(FileLock(home / "welltrace.lock", timeout=0))
        except (Timeout, OSError):  # two servers cannot share a database
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(local_server(home))
        stack.enter_context(temporary_settings({PREFECT_API_URL: server.api}))
        # Logs and task states are sent in the background, and must arrive before the server stops.
        stack.callback(APILogWorker.drain_all)
        stack.callback(EventsWorker.drain_all)
        yield
