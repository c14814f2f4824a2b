"""The command line. Each command imports its own machinery, so that `--help` starts at once."""

import gc
import io
import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Exit, Option

from flows.commands.design import app as design

if TYPE_CHECKING:
    from connectors.record import Hints

DEFAULT_STORE = Path("welltrace-store")
SETTLE_S = 30.0  # an upload that has been still for this long has most likely finished
GC_THRESHOLD = 100_000  # new objects; at Python's own 700, collecting takes a fifth of our start-up
MAX_DEFAULT_WORKERS = 8  # each holds about 200 MB of libraries

app = typer.Typer(
    help="Find and analyse slug, bailer and pumping tests in raw pressure-transducer files.",
    epilog="Exit status: 0 all done; 1 a file was rejected or an analysis failed; 2 could not run.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Inbox = Annotated[
    str,
    Argument(
        envvar="WELLTRACE_INBOX", help="A folder of uploads, or an fsspec URL such as s3://bucket/inbox."
    ),
]
Store = Annotated[Path, Argument(help="The folder that `run --out` wrote.")]
Files = Annotated[list[Path], Argument(help="Logger exports or tables.")]
Out = Annotated[Path, Option(help="The store: where tables, plots and the report go.")]
Workers = Annotated[int | None, Option(min=1, help="Processes to use.  [default: one a core, up to 8]")]
Export = Annotated[
    str | None, Option(envvar="WELLTRACE_EXPORT", help="Export to this database URL or file after the run.")
]
ExportReadings = Annotated[bool, Option("--export-readings", help="Export the readings too.")]
Dask = Annotated[str | None, Option(metavar="ADDRESS", help="Run the Prefect flow on this Dask cluster.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object a file.")]
Column = Annotated[str | None, Option(help="The level column, if the file has several.")]
Unit = Annotated[str | None, Option(help="The level's unit, if the file does not say.")]
Order = Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="The order of day, month and year.")]


@app.command()
def run(
    inbox: Inbox,
    out: Out = DEFAULT_STORE,
    workers: Workers = None,
    prefect: Annotated[
        bool, Option("--prefect", help="Run as the Prefect flow, even with no server.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Redo everything, not only what changed.")] = False,
    export: Export = None,
    export_readings: ExportReadings = False,
    dask: Dask = None,
) -> None:
    """Read an inbox, find and fit its tests, and write the store."""
    from flows.commands.terminal import show_run
    from flows.orchestration.server import is_configured

    if prefect or dask or is_configured():
        from flows.flow import run_flow

        summary = run_flow(
            inbox,
            out,
            workers=_workers(workers),
            force=force,
            export=export,
            export_readings=export_readings,
            dask=dask,
        )
        show_run(summary, out)
        raise Exit(summary.exit_status)
    status = _run_directly(inbox, out, workers, force)
    if export:
        from flows.commands.export import export_store

        # The run itself finished, and the next one catches the target up.
        status = max(status, min(export_store(out, export, export_readings), 1))
    raise Exit(status)


@app.command()
def serve(
    inbox: Inbox,
    out: Out = DEFAULT_STORE,
    every: Annotated[
        str | None, Option(help="The time between runs, as 30s, 10m or 2h.  [default: 10m]")
    ] = None,
    cron: Annotated[str | None, Option(help='A cron schedule instead, as "0 6 * * *".')] = None,
    workers: Workers = None,
    export: Export = None,
    export_readings: ExportReadings = False,
    dask: Dask = None,
    settle: Annotated[float, Option(min=0, help="Seconds that a file must lie unchanged.")] = SETTLE_S,
    port: Annotated[int | None, Option(help="The port of the local Prefect server.")] = None,
) -> None:
    """Run on a schedule, with Prefect's UI."""
    from flows.service.supervisor import serve

    raise Exit(
        serve(
            inbox,
            out,
            every=every,
            cron=cron,
            workers=_workers(workers),
            export=export,
            export_readings=export_readings,
            dask=dask,
            settle_s=settle,
            port=port,
        )
    )


@app.command()
def inspect(
    files: Files, json: Json = False, column: Column = None, unit: Unit = None, date_order: Order = None
) -> None:
    """Show what a file is and how it was read."""
    from flows.commands.inspect import inspect_files

    raise Exit(inspect_files(files, json, _hints(column, unit, date_order)))


@app.command()
def detect(
    files: Files,
    json: Json = False,
    plot: Annotated[Path | None, Option(metavar="DIR", help="Draw what was found into this folder.")] = None,
    column: Column = None,
    unit: Unit = None,
    date_order: Order = None,
) -> None:
    """List the tests in a file, with no site file and no store."""
    from flows.commands.detect import detect_files

    raise Exit(detect_files(files, json, plot, _hints(column, unit, date_order)))


@app.command()
def init(inbox: Annotated[Path, Argument(help="A folder of uploads.")]) -> None:
    """Draft a commented site.toml from the files in a folder."""
    from flows.commands.init import init_inbox

    raise Exit(init_inbox(inbox))


@app.command()
def demo(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a sample inbox."""
    from pipeline.samples import write_samples

    write_samples(folder)
    typer.echo(f'Wrote a sample inbox. Next: welltrace run "{folder}"')


@app.command()
def status(store: Store) -> None:
    """Show the last run, and what waits for a person and why."""
    from flows.commands.status import show_status

    raise Exit(show_status(store))


@app.command()
def export(
    store: Store,
    to: Annotated[
        str,
        Option(
            metavar="TARGET",
            envvar="WELLTRACE_EXPORT",
            help="A database URL, a .db, .xlsx or .csv file, a folder for CSV files, or aqtesolv:FOLDER.",
        ),
    ],
    readings: Annotated[bool, Option("--readings", help="Export the readings too.")] = False,
) -> None:
    """Feed a database, or write files."""
    from flows.commands.export import export_store

    raise Exit(export_store(store, to, readings))


@app.command()
def rebuild(store: Store, workers: Workers = None) -> None:
    """Redo every result from the store's own archive, with no inbox."""
    from connectors.store import check_store

    check_store(store)
    raise Exit(_run_directly(None, store, workers, force=True))


app.add_typer(design, name="design")


def _run_directly(inbox: str | None, store: Path, workers: int | None, force: bool) -> int:
    from flows.commands.terminal import show_run, with_progress
    from flows.pool import pool_mapper
    from pipeline.run.process import process

    with pool_mapper(_workers(workers)) as mapper:
        summary = process(inbox, store, with_progress(mapper), force=force)
    show_run(summary, store)
    return summary.exit_status


def _workers(asked: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return asked or min(cores, MAX_DEFAULT_WORKERS)


def _hints(column: str | None, unit: str | None, date_order: Literal["dmy", "mdy", "ymd"] | None) -> "Hints":
    from connectors.record import Hints

    return Hints(column, unit, date_order)


def main() -> None:
    gc.set_threshold(GC_THRESHOLD)
    # The fits use small matrices, on which BLAS threads only get in each other's way.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack a well's name
    if debugging := os.environ.get("WELLTRACE_DEBUG"):
        logging.basicConfig()
        logging.getLogger("welltrace").setLevel(logging.DEBUG)
    try:
        app()
    except Exception as error:
        from flows.errors import RUN_ERRORS

        if isinstance(error, (*RUN_ERRORS, OSError)):
            typer.echo(f"welltrace: {error}", err=True)
        elif debugging:
            raise
        else:
            typer.echo(
                f"welltrace failed: {error!r}. Please report it; WELLTRACE_DEBUG=1 shows where.", err=True
            )
        sys.exit(2)
    finally:
        gc.freeze()  # or Python would search the libraries' objects once more on its way out
