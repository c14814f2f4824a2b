"""Timing functions and whole processes, and the rows that the timings become."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

# A child starts with its parent's peak memory, so commands are launched from a bare interpreter.
_LAUNCHER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True)
seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps([seconds, peak * (1 if sys.platform == "darwin" else 1024), done.stdout]))
sys.exit(done.returncode)
"""


class Unmeasured(Exception):
    """A command failed or a peer is missing. The message's first line says which."""


@dataclass(frozen=True)
class Plan:
    """What every benchmark is given."""

    folder: Path  # scratch space
    scale: float = 1.0  # of the rows, readings and wells
    repeats: int = 5

    def scaled(self, count: int, least: int = 1) -> int:
        return max(round(count * self.scale), least)


@dataclass(frozen=True)
class Row:
    work: str
    against: str
    measured: str
    bar: str
    met: bool


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: float  # of its largest process
    output: str = ""


def command(*arguments: object) -> list[str]:
    """`welltrace` as installed beside this interpreter."""
    program = shutil.which("welltrace", path=sysconfig.get_path("scripts")) or "welltrace"
    return [program, *map(str, arguments)]


def execute(
    arguments: Sequence[str], allow: Sequence[int] = (0,), env: Mapping[str, str] | None = None
) -> str:
    """A command's output. Whatever Prefect server the user has configured is kept out of it."""
    own = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    own["PREFECT_API_URL"] = ""  # which also overrules a profile
    own.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is not compiled anew at every start
    done = subprocess.run(arguments, capture_output=True, text=True, env={**own, **(env or {})})
    if done.returncode not in allow or "Traceback" in done.stderr:
        raise Unmeasured(f"a command ended with status {done.returncode}\n{done.stderr[-3000:]}")
    return done.stdout


def usage_of(arguments: Sequence[str], env: Mapping[str, str] | None = None) -> Usage:
    return Usage(*json.loads(execute([sys.executable, "-S", "-c", _LAUNCHER, *arguments], env=env)))


def typical(usages: Sequence[Usage]) -> Usage:
    seconds, peak = median(u.seconds for u in usages), median(u.peak_bytes for u in usages)
    return Usage(seconds, peak, usages[-1].output)


def race_commands(commands: Sequence[Sequence[str]], repeats: int) -> list[Usage]:
    """Each command's median after a warm-up. They take turns, so a busy spell slows all alike."""
    rounds = [[usage_of(arguments) for arguments in commands] for _ in range(repeats + 1)]
    return [typical(usages) for usages in zip(*rounds[1:], strict=True)]


def race(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """The same for functions: median seconds."""

    def seconds(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    rounds = [[seconds(work) for work in works] for _ in range(repeats + 1)]
    return [median(times) for times in zip(*rounds[1:], strict=True)]


def at_most(work: str, against: str, seconds: float, theirs: float, limit: float) -> Row:
    """A row for a bar on the ratio of two times. Small ratios read better as per cent."""
    ratio = seconds / theirs
    shown, bar = (f"{ratio:.1%}", f"{limit:.0%}") if limit < 1 else (f"{ratio:.2f}×", f"{limit:g}×")
    return Row(work, against, f"{shown} ({against_time(seconds, theirs)})", f"at most {bar}", ratio <= limit)


def within(work: str, against: str, ours: Usage, theirs: Usage, time: float, memory: float) -> Row:
    """The same with a bar on the ratio of their memory too."""
    row, ratio = (
        at_most(work, against, ours.seconds, theirs.seconds, time),
        ours.peak_bytes / theirs.peak_bytes,
    )
    measured = f"{row.measured}; memory {ratio:.2f}× ({megabytes(ours.peak_bytes)})"
    return Row(
        work, against, measured, f"{row.bar} the time and {memory:g}× the memory", row.met and ratio <= memory
    )


def against_time(seconds: float, theirs: float) -> str:
    return f"{duration(seconds)} against {duration(theirs)}"


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.{3 if seconds < 999 else 4}g} s"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def markdown(rows: Sequence[Mapping[str, object]]) -> str:
    lines = [" | ".join(map(str, cells)) for cells in (rows[0], *(row.values() for row in rows))]
    return "\n".join([f"| {lines[0]} |", "|---" * len(rows[0]) + "|", *(f"| {line} |" for line in lines[1:])])
