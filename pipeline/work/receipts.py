"""Units of work, and the receipts that let a run skip those whose inputs have not changed.

A unit's receipt is removed before its files are touched and written after them. So a receipt always
vouches for whole files, wherever a run was stopped.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from connectors.store import StoreError, all_there, safe_name, write_bytes
from pipeline.work.codec import decode, digest, encode
from pipeline.work.version import analysis_version

log = logging.getLogger("welltrace")
# The key of a unit that left no receipt, so that whatever is built on its failure is redone after it.
UNFINISHED = "unfinished"
LEAST_LIMIT_S = 300.0  # a small unit takes seconds at most, even on a slow and busy machine

# Given the store, a job returns a small output and the paths of the files that it wrote.
Job = Callable[[Path], tuple[Any, Sequence[str]]]


class InputError(Exception):
    """A unit that cannot be done with what it was given. The message says the cause and the mend."""


@dataclass(frozen=True)
class Unit:
    """One file, well, site or test to work on. It is small and can be pickled: no readings travel in it."""

    root: Path
    name: str  # for logs
    receipt: str  # its path within the store, which identifies the unit
    key: str
    job: Job
    limit_s: float = LEAST_LIMIT_S  # after this long it is taken to hang


@dataclass(frozen=True)
class Outcome:
    """How a unit ended, for the mapper that ran it. What it made is in its receipt."""

    receipt: str
    error: str | None = None  # it left no receipt, and the next run tries it again
    fatal: bool = False  # the store cannot be written, so the run cannot go on
    stopped: bool = False  # it hung or died twice, so it is set aside until its input or welltrace changes


@dataclass(frozen=True)
class Receipt:
    key: str
    output: Any = None
    files: tuple[str, ...] = ()
    error: str | None = None


# Performs a stage's units, anywhere and in any order, and gives one outcome for each.
Mapper = Callable[[str, Sequence[Unit]], Iterable[Outcome]]


def perform(unit: Unit) -> Outcome:
    """Do a unit and write its receipt. Never raises, and may be repeated."""
    try:
        (unit.root / unit.receipt).unlink(missing_ok=True)
        # A damaged receipt only has its unit done again, so it need not wait for the disk.
        write_bytes(unit.root, unit.receipt, encode(_attempt(unit)), flush=False)
    except OSError as error:
        return Outcome(unit.receipt, str(error), fatal=True)
    except MemoryError:
        return Outcome(unit.receipt, "there was not enough memory; run again with fewer workers")
    return Outcome(unit.receipt)


def _attempt(unit: Unit) -> Receipt:
    try:
        output, files = unit.job(unit.root)
    except (OSError, MemoryError):
        raise
    except InputError as error:
        return Receipt(unit.key, error=str(error))
    except Exception as error:  # a fault of ours must not stop the other units
        log.debug("%s failed", unit.name, exc_info=True)
        return Receipt(unit.key, error=f"welltrace failed on it ({error!r}); please report this")
    return Receipt(unit.key, output, tuple(files))


def in_sequence(stage: str, units: Sequence[Unit]) -> Iterator[Outcome]:
    """The plainest mapper: one unit after another, in this process."""
    return map(perform, units)


@dataclass
class Workshop:
    """Runs the units that are out of date, and remembers which files the run vouches for."""

    root: Path
    mapper: Mapper
    force: bool = False
    owned: set[str] = field(default_factory=set)
    done: dict[str, int] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    unfinished: int = 0

    def unit(self, site: str, kind: str, name: tuple[str, ...], job: Job, *inputs: object) -> Unit:
        receipt = f"{work_folder(site, kind)}/{safe_name(*name)}.json"
        return Unit(self.root, f"{site}: {name[0]}", receipt, digest(analysis_version(), name, inputs), job)

    def run(self, stage: str, units: Sequence[Unit]) -> list[Receipt]:
        """The units' receipts, in their order."""
        began = time.perf_counter()
        found = {unit.receipt: self.reuse(unit.receipt, unit.key) for unit in units}
        stale = [unit for unit in units if found[unit.receipt] is None]
        errors = {}
        for outcome in self.mapper(stage, stale) if stale else ():
            if outcome.fatal:
                raise StoreError(f"{self.root} cannot be written: {outcome.error}. Free space or mend it.")
            errors[outcome.receipt] = outcome.error
        receipts = []
        for unit in units:
            receipt = found[unit.receipt] or self._vouch(unit.receipt, unit.key)
            if receipt is None:
                self.unfinished += 1
                receipt = Receipt(UNFINISHED, error=errors.get(unit.receipt) or "its worker stopped")
            receipts.append(receipt)
        self.done[stage] = len(stale)
        self.seconds[stage] = time.perf_counter() - began
        return receipts

    def keep(self, site: str, kind: str) -> list[Receipt]:
        """Vouch for what earlier runs made of a site that cannot be worked on now."""
        kept = []
        for path in sorted((self.root / work_folder(site, kind)).glob("*.json")):
            if receipt := _read(path):
                self.owned.update((path.relative_to(self.root).as_posix(), *receipt.files))
                kept.append(receipt)
        return kept

    def reuse(self, path: str, key: str) -> Receipt | None:
        """An earlier run's receipt, if it has this key and all its files."""
        return None if self.force else self._vouch(path, key)

    def _vouch(self, path: str, key: str) -> Receipt | None:
        receipt = _read(self.root / path)
        if receipt and receipt.key == key and all_there(self.root, receipt.files):
            self.owned.update((path, *receipt.files))
            return receipt
        return None


def work_folder(site: str, kind: str) -> str:
    return f"work/{safe_name(site)}/{kind}"


def _read(path: Path) -> Receipt | None:
    try:
        return decode(path.read_bytes(), Receipt)
    except Exception:  # missing or damaged, it vouches for nothing
        return None
