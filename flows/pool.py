"""The direct path: the stages on a pool of processes, with no Prefect."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait

from pipeline.work.receipts import Mapper, Outcome, Unit, in_sequence, perform

# Starting workers takes longer than this many units do.
FEW_UNITS = 4
_NICENESS = 5  # every worker waits on the parent, which must not wait for a core itself
KILLED_TWICE = "its worker was killed twice, perhaps for want of memory"


class _NoPandas:
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError("a run does without pandas", name=fullname)


@contextmanager
def without_pandas() -> Iterator[None]:
    """Keep Arrow from loading pandas, as it does wherever it finds it, at a tenth of a short run's time.

    No stage uses pandas. Arrow looks for it again when it is asked for a data frame.
    """
    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


@contextmanager
def pool_mapper(workers: int, *, eager: bool = False) -> Iterator[Mapper]:
    """A mapper over `workers` processes, which start only when there is enough to do.

    If `eager` they start at once, and load their libraries while the inbox is being archived.
    """
    pool: ProcessPoolExecutor | None = None
    if eager and workers > 1:
        pool = start_pool(workers)
        for _ in range(workers):
            pool.submit(os.getpid)  # a pool starts a process only for a task

    def mapper(stage: str, units: Sequence[Unit]) -> Iterator[Outcome]:
        nonlocal pool
        if workers == 1 or (pool is None and len(units) <= FEW_UNITS):
            yield from in_sequence(stage, units)
            return
        left = {unit.receipt: unit for unit in units}
        while left:
            pool = pool or start_pool(workers)
            try:
                for future in as_completed([pool.submit(perform, unit) for unit in left.values()]):
                    del left[(outcome := future.result()).receipt]
                    yield outcome
            except BrokenProcessPool:
                pool.shutdown()
                pool = None
                # The unit that killed a worker, if one did, is among those that had been handed out.
                for receipt in list(left)[:workers]:
                    yield _alone(left.pop(receipt))

    try:
        yield mapper
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def _alone(unit: Unit) -> Outcome:
    try:
        with start_pool(1) as pool:
            return pool.submit(perform, unit).result()
    except BrokenProcessPool:
        return Outcome(unit.receipt, KILLED_TWICE)


def start_pool(workers: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), _become_worker, gc.get_threshold()
    )


def _become_worker(*gc_thresholds: int) -> None:
    gc.set_threshold(*gc_thresholds)
    with suppress(AttributeError, OSError):  # Windows has no such call, and a sandbox may forbid it
        os.nice(_NICENESS)
    from threadpoolctl import threadpool_limits

    with without_pandas():
        import pipeline.run.plan  # noqa: F401  (loads the BLAS libraries that are to be limited)

    threadpool_limits(1)
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    """The store's lock dies with the parent, and no worker may go on writing without it."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)
