"""A stage's units as Prefect tasks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.errors import ServiceError
from flows.pool import pool_mapper
from pipeline.work.receipts import Mapper, Outcome, Unit

# Each task costs the server a few writes, so a long stage is cut into no more than this for each worker.
TASKS_PER_WORKER = 16

Perform = Callable[[Unit], Outcome]


def as_task(work: Callable[..., Any], name: str, **options: Any) -> Task:
    """Receipts in the store say what is up to date. Prefect's cache would take a path for its content."""
    return Task(work, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


@contextmanager
def local_mapper(workers: int) -> Iterator[Mapper]:
    """Tasks on threads, which hand their units to the pool.

    Prefect's own process pool costs ten times as much for a task, and cannot stop one that hangs.
    """
    runner: TaskRunner = ThreadPoolTaskRunner(max_workers=workers)
    # The pool closes first, which frees the threads that the runner waits for.
    with runner, pool_mapper(workers) as pool:
        yield lambda stage, units: run_stage(runner, stage, units, pool.start(len(units)), pool.perform)


def run_stage(
    runner: TaskRunner,
    stage: str,
    units: Sequence[Unit],
    workers: int,
    perform: Perform,
    finished: Callable[[list[Any]], Iterable[Any]] = as_completed,
) -> Iterator[Outcome]:
    """One outcome for each unit."""
    if not units:
        return
    get_run_logger().info("%s: %d to do", stage, len(units))
    size = math.ceil(len(units) / (workers * TASKS_PER_WORKER))
    running = {}
    for batch in (units[first : first + size] for first in range(0, len(units), size)):
        # Prefect reads a run's name as a format string.
        name = _title(stage, batch).replace("{", "(").replace("}", ")")
        task = as_task(_do, stage, task_run_name=name)
        # Prefect and Dask take lists and dataclasses apart in search of futures, but not a partial.
        running[runner.submit(task, {"work": partial(_perform_batch, batch, perform)})] = name
    for future in finished(list(running)):
        try:
            outcomes = future.result()
        except Exception as error:  # the pool answers for the units, so the fault is the machinery's
            raise ServiceError(f"The task {running[future]} could not be carried out. {error}") from None
        yield from outcomes


def _do(work: Callable[[], Any]) -> Any:
    return work()


def _perform_batch(batch: Sequence[Unit], perform: Perform) -> list[Outcome]:
    outcomes = [perform(unit) for unit in batch]
    for unit, outcome in zip(batch, outcomes, strict=True):
        if outcome.error:
            get_run_logger().error("%s: %s", unit.name, outcome.error)
    return outcomes


def _title(stage: str, batch: Sequence[Unit]) -> str:
    return f"{stage} {batch[0].name}" + (f" and {len(batch) - 1} more" if len(batch) > 1 else "")
