"""A stage's units as Prefect tasks, on this machine's cores."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.states import Failed, State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.pool import FEW_UNITS, KILLED_TWICE, start_pool
from pipeline.work.receipts import Mapper, Outcome, Unit, perform

# Each task costs the server a few writes, so a long stage is cut into no more than this for each worker.
TASKS_PER_WORKER = 16
# Plotting is not safe on threads, which a Dask worker may have several of.
_ONE_AT_A_TIME = threading.Lock()

Perform = Callable[[Unit], Outcome]


def as_task(work: Callable[..., Any], name: str, **options: Any) -> Task:
    """Receipts in the store say what is up to date. Prefect's cache would take a path for its content."""
    return Task(work, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


@contextmanager
def local_mapper(workers: int) -> Iterator[Mapper]:
    """Tasks on threads, each of which hands its units to a process of its own.

    Prefect's own process pool costs ten times as much for a task, and one dead worker breaks all of it.
    """
    mine = threading.local()
    pools: list[ProcessPoolExecutor] = []
    runner: TaskRunner = ThreadPoolTaskRunner(max_workers=workers)
    stopping = False

    def in_worker(unit: Unit) -> Outcome:
        if stopping:
            return Outcome(unit.receipt, "the run was stopped")
        if getattr(mine, "pool", None) is None:
            mine.pool = start_pool(1)
            pools.append(mine.pool)
        try:
            return mine.pool.submit(perform, unit).result()
        except BrokenProcessPool:
            mine.pool = None
            raise

    def mapper(stage: str, units: Sequence[Unit]) -> Iterator[Outcome]:
        here = workers == 1 or (not pools and len(units) <= FEW_UNITS)
        return run_stage(runner, stage, units, workers, perform_here if here else in_worker)

    try:
        with runner:
            try:
                yield mapper
            finally:
                stopping = True
    finally:
        for pool in pools:
            pool.shutdown()


def perform_here(unit: Unit) -> Outcome:
    with _ONE_AT_A_TIME:
        return perform(unit)


def run_stage(
    runner: TaskRunner,
    stage: str,
    units: Sequence[Unit],
    workers: int,
    how: Perform,
    finished: Callable[[list[Any]], Iterable[Any]] = as_completed,
) -> Iterator[Outcome]:
    """One outcome for each unit, whatever becomes of the workers."""
    get_run_logger().info("%s: %d to do", stage, len(units))
    size = math.ceil(len(units) / (workers * TASKS_PER_WORKER))
    batches = [units[first : first + size] for first in range(0, len(units), size)]
    for last_try in (False, True):
        running = {}
        for batch in batches:
            # Prefect reads a run's name as a format string.
            name = _title(stage, batch).replace("{", "(").replace("}", ")")
            task = as_task(_do, stage, task_run_name=name)
            # Prefect and Dask take lists and dataclasses apart in search of futures, but not a partial.
            running[runner.submit(task, {"work": partial(_perform_batch, batch, how)})] = batch
        batches = []
        for future in finished(list(running)) if running else ():
            batch = running[future]
            try:
                outcomes = future.result()
            except Exception as error:  # `perform` never raises, so the fault is the worker's
                get_run_logger().warning("A worker was lost on %s: %s", _title(stage, batch), error)
                if last_try:
                    yield Outcome(batch[0].receipt, _given_up(error))
                else:  # singly, so that a unit which kills its worker does not take its neighbours with it
                    batches += [[unit] for unit in batch]
            else:
                yield from outcomes


def _do(work: Callable[[], Any]) -> Any:
    return work()


def _perform_batch(batch: Sequence[Unit], how: Perform) -> list[Outcome] | State:
    outcomes = []
    for unit in batch:
        try:
            outcomes.append(outcome := how(unit))
        except BrokenProcessPool as error:  # raised, it would be logged with a traceback
            return Failed(message=f"The worker died on {unit.name}.", data=error)
        if outcome.error:
            get_run_logger().error("%s: %s", unit.name, outcome.error)
    return outcomes


def _title(stage: str, batch: Sequence[Unit]) -> str:
    return f"{stage} {batch[0].name}" + (f" and {len(batch) - 1} more" if len(batch) > 1 else "")


def _given_up(error: Exception) -> str:
    if type(error).__name__ in ("BrokenProcessPool", "KilledWorker"):  # Dask may not be installed
        return KILLED_TWICE
    return f"its task failed twice ({error!r}); see the worker's log"
