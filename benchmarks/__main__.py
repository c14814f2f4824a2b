"""Time welltrace against its peers and its bars, and print the tables of docs/performance.md."""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import daily, files, fits, orchestration, runs, tables, workbench
from benchmarks.measure import Plan, Row, Unmeasured, markdown
from connectors.record import ReadError

# Each gives rows of the main table, or finished Markdown to follow it.
BENCHMARKS: dict[str, Callable[[Plan], Iterable[Row | str]]] = {
    "ttim": fits.against_ttim,
    "readings": fits.many_readings,
    "choosing": fits.against_release,
    "long-file": files.long_file,
    "vendors": files.vendors,
    "runs": runs.whole_runs,
    "day": daily.one_more_day,
    "wells": daily.many_wells,
    "idle": daily.nothing_new,
    "tables": tables.reading,
    "workbench": workbench.gestures,
    "zoom": workbench.zooming,
    "prefect": orchestration.overheads,
}
_PACKAGES = (
    "welltrace",
    "ttim",
    "numba",
    "pandas",
    "pyarrow",
    "numpy",
    "scipy",
    "matplotlib",
    "prefect",
    "dask",
)


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    hardware = f"{cores} cores of {processor}, {memory:.0f} GB, {platform.system()}"
    return f"Measured on {hardware}. {', '.join(versions)}."


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", action="extend", choices=BENCHMARKS, help="default: all")
    parser.add_argument("--scale", type=float, default=1.0, help="of the rows and wells; 0.02 is a smoke run")
    parser.add_argument("--repeats", type=int, default=5, help="timings behind each median (default 5)")
    options = parser.parse_args(arguments)
    if not options.scale > 0 or options.repeats < 1:
        parser.error("--scale and --repeats must be positive")
    found: list[Row | str] = []
    threadpool_limits(1)  # for the peers too, as in welltrace's workers
    for name in dict.fromkeys(options.only or BENCHMARKS):
        print(f"Measuring {name}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            try:
                for item in BENCHMARKS[name](Plan(Path(folder), options.scale, options.repeats)):
                    found.append(item)
            except (Unmeasured, ReadError) as error:
                print(error, file=sys.stderr)
                found.append(Row(f"`{name}`", "", f"not measured: {str(error).splitlines()[0]}", "", False))
    rows = [item for item in found if isinstance(item, Row)]
    sections = [
        machine(),
        *([_table(rows)] if rows else []),
        *(item for item in found if isinstance(item, str)),
    ]
    if options.scale != 1:
        sections.insert(1, f"At scale {options.scale:g}, start-up weighs more than the bars allow for.")
    print("\n\n".join(sections))
    return int(not all(row.met for row in rows))


def _table(rows: list[Row]) -> str:
    return markdown(
        [
            {"Work": row.work, "Against": row.against, "Measured": row.measured, "Bar": row.bar}
            | {"Result": "met" if row.met else "**missed**"}
            for row in rows
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
