"""The command line, assembled from `flows.commands`."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from flows.errors import COULD_NOT_RUN, RUN_ERRORS

# Each is a module of `flows.commands`, and the function or group of that name in it.
COMMANDS = (
    "review",
    "run",
    "serve",
    "inspect",
    "detect",
    "init",
    "demo",
    "status",
    "export",
    "rebuild",
    "design",
)
GC_THRESHOLD = 100_000  # new objects; at Python's own 700, collecting takes a fifth of our start-up


def assemble(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        help="Find and analyse slug, bailer and pumping tests in raw pressure-transducer files.",
        epilog="Exit status: 0 all done; 1 a file was rejected or an analysis failed; 2 could not run.",
        callback=lambda: None,  # or Typer would take a lone command for the whole program
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name in names:
        command = getattr(import_module(f"flows.commands.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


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
        # A command loads no other's libraries.
        assemble([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)()
    except (*RUN_ERRORS, OSError) as error:
        typer.echo(f"welltrace: {error}", err=True)
        sys.exit(COULD_NOT_RUN)
    except Exception as error:
        if debugging:
            raise
        typer.echo(f"welltrace failed: {error!r}. Please report it; WELLTRACE_DEBUG=1 shows where.", err=True)
        sys.exit(COULD_NOT_RUN)
    finally:
        gc.freeze()  # or Python would search the libraries' objects once more on its way out
