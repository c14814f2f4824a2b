"""Whether the files that were written are still as they were left."""

import os
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

Stamp = tuple[int, int, int]  # size, modification time in nanoseconds, checksum
Stamps = dict[str, Stamp]  # by path within the store


def stamps_of(root: Path, files: Iterable[str]) -> Stamps:
    return {file: _stamp(f"{root}/{file}") for file in files}


def intact(root: Path, stamps: Mapping[str, Stamp]) -> Stamps | None:
    """The stamps as they are now; None if a file has gone or holds other bytes.

    Only a file with another modification time is read, as every file is after a store was copied.
    """
    now = {}
    # Every run asks this of thousands of files, for which pathlib is several times slower.
    for file, (size, modified, checksum) in stamps.items():
        try:
            status = os.stat(path := f"{root}/{file}")
            if status.st_size != size or (status.st_mtime_ns != modified and _stamp(path)[2] != checksum):
                return None
        except (FileNotFoundError, NotADirectoryError):
            return None
        now[file] = size, status.st_mtime_ns, checksum
    return now


def _stamp(path: str) -> Stamp:
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        return status.st_size, status.st_mtime_ns, zlib.crc32(file.read())
