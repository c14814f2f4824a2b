"""What every kind of inbox shares: the files that it lists, and its faults."""

from pathlib import Path
from typing import NamedTuple, Protocol

BLOCK = 4 << 20
# Sync tools, file servers and archivers keep old copies of uploads in these.
_HOUSEKEEPING = frozenset(
    {"__macosx", "$recycle.bin", "#recycle", "#snapshot", "@eadir", "lost+found", "system volume information"}
)


class InboxError(Exception):
    """An inbox, or a file in it, that cannot be read. The message names it, the cause and the mend."""


class StillChanging(Exception):
    """A file changed after it was listed, so it is still being uploaded."""


class Item(NamedTuple):
    path: str  # relative to the inbox, with forward slashes
    size: int
    modified: float  # seconds since 1970
    version: str  # changes whenever the bytes may have


class Inbox(Protocol):
    name: str  # fit to be shown and stored: it holds no secret

    def listing(self) -> list[Item]:
        """Every file that is there now, by path. What cannot be read is listed, and `fetch` says why."""

    def fetch(self, item: Item, target: Path) -> None:
        """Copy a file. Raises FileNotFoundError if it has gone, StillChanging, or InboxError."""


class Names:
    """A name that is not UTF-8 cannot go into a table, so it is listed with its odd bytes as escapes."""

    def __init__(self) -> None:
        self._originals: dict[str, str] = {}

    def as_text(self, path: str) -> str:
        if path.isascii():
            return path
        try:
            data = path.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:  # Windows allows half a character in a name
            data = path.encode("utf-8", "surrogatepass")
        if (text := data.decode("utf-8", "backslashreplace")) != path:
            self._originals[text] = path
        return text

    def original(self, text: str) -> str:
        return self._originals.get(text, text)


def hidden_folder(name: str) -> bool:
    # "." and ".." can be parts of an object's key, and hide nothing.
    return (name.startswith(".") and name not in (".", "..")) or name.lower() in _HOUSEKEEPING


def unreadable(path: str) -> Item:
    """Stands in a listing for what could not be looked into, so that it is reported and not lost."""
    return Item(path, 0, 0.0, "unreadable")
