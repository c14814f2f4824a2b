"""`welltrace export`."""

import sys
from pathlib import Path

from connectors.exports import ExportError, export


def export_store(store: Path, target: str, readings: bool) -> int:
    try:
        print(export(store, target, readings=readings))
    except ExportError as error:
        print(error, file=sys.stderr)
        return 2
    return 0
