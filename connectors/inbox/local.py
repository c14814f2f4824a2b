"""An inbox that is a folder on this machine."""

import errno
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from connectors.inbox.items import BLOCK, InboxError, Item, Names, StillChanging, hidden_folder, unreadable


def local_folder(location: str) -> Path | None:
    """The folder that a path or a file:// URL names. None for any other URL."""
    if not location.startswith("file://"):
        return None if "://" in location else Path(location)
    written = location.removeprefix("file://")
    # People also put file:// before a plain path, which may be relative or hold a "%".
    return Path(written if os.path.isdir(written) else url_to_path(location, windows=os.name == "nt"))


def url_to_path(url: str, windows: bool) -> str:
    path = unquote(re.sub(r"^file://(localhost(?=/))?", "", url))
    if not windows:
        return path
    if drive := re.match(r"/?([A-Za-z])[:|]", path):
        return f"{drive[1]}:{path[drive.end() :]}"
    return path if path.startswith("/") else f"//{path}"  # a share: file://server/share


class LocalInbox:
    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().absolute()
        self.name = str(self.root)
        self._names = Names()
        if not os.path.isdir(self.root):
            if os.path.exists(self.root):
                raise InboxError(f"The inbox {root} is a file. Give the folder that holds it.")
            raise InboxError(
                f"The inbox {root} does not exist. Check the path, and that its drive is mounted."
            )

    def listing(self) -> list[Item]:
        items: list[Item] = []
        seen: set[str] = set()
        folders = [(str(self.root), "")]
        while folders:
            folder, prefix = folders.pop()
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            try:
                files, within = self._look_into(folder, prefix)
            except OSError as error:
                if not prefix:
                    raise InboxError(_refusal(f"The inbox {self.name}", error)) from None
                if not isinstance(error, FileNotFoundError):
                    items.append(unreadable(self._names.as_text(prefix.rstrip("/"))))
                continue
            items += files
            for name in within:
                path = os.path.join(folder, name)
                if not os.path.islink(path):
                    folders.append((path, f"{prefix}{name}/"))
                elif not Path(real).is_relative_to(os.path.realpath(path)):
                    # Links go last, so that a folder which is also linked to keeps its own name.
                    folders.insert(0, (path, f"{prefix}{name}/"))
        return sorted(items, key=attrgetter("path"))

    def _look_into(self, folder: str, prefix: str) -> tuple[list[Item], list[str]]:
        """A folder's files, and the names of the folders in it."""
        files, folders = [], []
        with _stat_within(folder) as stat_of:
            for name in sorted(os.listdir(folder)):
                path = self._names.as_text(prefix + name)
                try:
                    status = stat_of(name)
                except OSError as error:
                    if error.errno not in (errno.ENOENT, errno.ELOOP):  # gone, or a link to nothing
                        files.append(unreadable(path))
                    continue
                if stat.S_ISREG(status.st_mode):  # opening a pipe or a device would hang the run
                    files.append(Item(path, status.st_size, status.st_mtime, _version(status)))
                elif stat.S_ISDIR(status.st_mode) and not hidden_folder(name):
                    folders.append(name)
        return files, folders

    def fetch(self, item: Item, target: Path) -> None:
        source = self.root / self._names.original(item.path)
        try:
            upload = source.open("rb")
        except FileNotFoundError:
            raise
        except OSError as error:
            raise InboxError(_refusal(item.path, error)) from None
        with upload, target.open("wb") as copy:
            while block := _read(upload, item):
                copy.write(block)
        if _version(source.stat()) != item.version:
            raise StillChanging(f"{item.path} is still being written.")


@contextmanager
def _stat_within(folder: str) -> Iterator[Callable[[str], os.stat_result]]:
    """By name within the open folder, which spares the system the whole path each time. Windows cannot."""
    if os.stat not in os.supports_dir_fd:
        yield lambda name: os.stat(os.path.join(folder, name))
        return
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield partial(os.stat, dir_fd=handle)
    finally:
        os.close(handle)


def _read(upload: BinaryIO, item: Item) -> bytes:
    """A failing card or share spoils one upload, whereas a failure to write stops the run."""
    try:
        return upload.read(BLOCK)
    except OSError as error:
        raise InboxError(f"{item.path} cannot be read: {error.strerror}. Upload it again.") from None


def _version(status: os.stat_result) -> str:
    # The change time catches a copy that kept the old size and modification time.
    return f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"


def _refusal(what: str, error: OSError) -> str:
    # Windows gives the same error for a file that Excel or a copy under way holds.
    mend = "Close any program that has it open, and let the user who runs welltrace read it."
    return f"{what} cannot be read: {error.strerror}. {mend}"
