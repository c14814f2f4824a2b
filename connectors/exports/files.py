"""Files that are written whole or not at all, without holding the store."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from connectors.store import replace_file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path`, which takes its place once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        replace_file(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def read_record(path: Path) -> dict[str, Any]:
    """A small JSON record. One that is missing or damaged is empty."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


@contextmanager
def amending(path: Path) -> Iterator[dict[str, Any]]:
    """A record to change in place, one process at a time. It is written only if it changed."""
    with FileLock(path.with_suffix(".lock")):
        record = read_record(path)
        before = json.dumps(record)
        yield record
        if (after := json.dumps(record)) != before:
            with replacing(path) as scratch:
                scratch.write_text(after, encoding="utf-8")
