"""`welltrace demo`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, echo

from pipeline.samples import write_samples


def demo(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a sample inbox."""
    write_samples(folder)
    echo(f'Wrote a sample inbox. Next: welltrace run "{folder}"')
