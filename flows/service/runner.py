"""The process that `welltrace serve` starts to deploy the flow and carry out its runs, one at a time."""

import asyncio
import json
import logging
import sys
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Schedule
from prefect.settings import PREFECT_UI_URL
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from connectors.redact import public
from flows.errors import COULD_NOT_RUN, ServiceError
from flows.flow import welltrace_flow
from flows.orchestration.child import when_told_to_stop
from flows.orchestration.connection import check_server

POLL_S = 3.0  # how long a run that is started from the UI may wait


async def _serve(name: str, schedule: dict[str, Any], parameters: dict[str, Any]) -> None:
    stop = threading.Event()
    when_told_to_stop(stop.set)
    if "interval" in schedule:
        schedule = {"interval": timedelta(seconds=schedule["interval"])}
    # The limit is this runner's own. One on the server would stay taken by a run that was killed.
    runner = Runner(name, query_seconds=POLL_S, prefetch_seconds=0, limit=1)
    deployment = await runner.aadd_flow(
        welltrace_flow,
        name,
        schedule=Schedule(**schedule),
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    async with get_client() as client:
        for run in await _runs(client, deployment, "PENDING", "RUNNING"):
            await client.set_flow_run_state(run.id, Crashed(message="Its runner was killed."), force=True)
        await _drop_leftovers(client, deployment, parameters)
        await client.create_flow_run_from_deployment(deployment)
        print(f"Serving {parameters['inbox']} into {parameters['store']}. Stop with Ctrl-C.")
        print(f"Prefect UI: {public(PREFECT_UI_URL.value() or '')}", flush=True)
        running = asyncio.create_task(runner.start())
        while not running.done():
            await asyncio.wait([running], timeout=POLL_S)
            if stop.is_set() and runner.started:
                await runner.astop()
                break
            with suppress(httpx.HTTPError, ObjectNotFound):  # the runner itself decides when to give up
                await _drop_backlog(client, deployment)
        await running


async def _drop_leftovers(client: PrefectClient, deployment: UUID, parameters: dict[str, Any]) -> None:
    """A run that waits from an earlier `serve` carries that one's inbox, export target and settings."""
    while leftovers := [
        run
        for run in await _runs(client, deployment, "SCHEDULED", due=False)
        if any(run.parameters.get(name) != value for name, value in parameters.items())
    ]:
        for run in leftovers:
            with suppress(ObjectNotFound):
                await client.delete_flow_run(run.id)


async def _drop_backlog(client: PrefectClient, deployment: UUID) -> None:
    """One run does all that is to be done, so of the scheduled runs that are overdue one is enough."""
    overdue = [run for run in await _runs(client, deployment, "SCHEDULED") if run.auto_scheduled]
    overdue.sort(key=lambda run: run.expected_start_time or run.created or datetime.now(UTC))
    # The oldest is kept, since the runner may be taking it up just now.
    for run in overdue[1:]:
        await client.delete_flow_run(run.id)


async def _runs(client: PrefectClient, deployment: UUID, *states: str, due: bool = True) -> list[FlowRun]:
    wanted: dict[str, Any] = {"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": states}}}
    if due:
        wanted["expected_start_time"] = {"before_": datetime.now(UTC)}
    return await client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))


def main() -> int:
    # At its usual level it says every few seconds that a run is waiting its turn.
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    try:
        check_server()
    except ServiceError as error:
        print(f"welltrace: {error}", file=sys.stderr)
        return COULD_NOT_RUN
    asyncio.run(_serve(**json.loads(sys.argv[1])))
    return 0


if __name__ == "__main__":
    sys.exit(main())
