"""`welltrace demo`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, echo


def demo(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a sample inbox."""
    from pipeline.samples import write_samples  # slow to load, and `--help` loads every command

    write_samples(folder)
    echo(f'Wrote a sample inbox. Next: welltrace run "{folder}"')
