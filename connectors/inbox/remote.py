"""An inbox behind an fsspec URL, such as s3://bucket/uploads or sftp://user@host/uploads."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import fsspec

from connectors.inbox.items import BLOCK, InboxError, Item, Names, StillChanging, hidden_folder, unreadable
from connectors.redact import explain, public

T = TypeVar("T")

# Rides out a dropped connection. A longer outage is left to the next run.
RETRY_WAITS_S = (0.5, 2.0, 5.0)
# Each back end has its own classes for a bad login; these words are in their names.
_REFUSALS = ("Authentication", "Credentials")
_S3 = ("s3", "s3a")
_SFTP = ("sftp", "ssh")
_EXTRAS = dict.fromkeys(_S3, "welltrace[s3]") | dict.fromkeys(_SFTP, "welltrace[sftp]")


class _LocalFault(Exception):
    """Carries a failure of our own disk past the retries, which are for the server's."""


class RemoteInbox:
    def __init__(self, url: str) -> None:
        self.name = public(url)
        self._url = url
        self._protocol = url.partition("://")[0].rpartition("::")[2]
        self._connection: tuple[Any, str] | None = None
        self._outage = False
        self._names = Names()
        try:
            kind = fsspec.get_filesystem_class(self._protocol)
        except ImportError as error:
            extra = _EXTRAS.get(self._protocol)
            mend = f"Install it with: pip install '{extra}'" if extra else explain(error, url)
            raise InboxError(f"The inbox {self.name} needs a package that is missing. {mend}") from None
        except ValueError:
            raise InboxError(
                f"The inbox {self.name} is of an unknown kind. Give a folder, or an s3:// or sftp:// URL."
            ) from None
        if self._protocol in _S3 and (self.name != url or "@" in url.split("/")[2]):
            raise InboxError(
                f"The inbox {self.name} takes no login or options in its URL. "
                "Set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL instead."
            )
        if self._protocol in _SFTP and re.search("://.*[/?#].*@", url):
            raise InboxError(
                f"The inbox {self.name} is ambiguous. In a password write / as %2F, ? as %3F and # as %23; "
                "in a path write @ as %40."
            )
        # Object stores serve several threads at once. An SFTP or FTP session serves one.
        self._turn = nullcontext() if kind.async_impl else threading.Lock()

    def listing(self) -> list[Item]:
        try:
            items = self._retry(f"The inbox {self.name}", _list)
        except FileNotFoundError:
            raise InboxError(f"The inbox {self.name} does not exist. Check the URL.") from None
        except NotADirectoryError:
            raise InboxError(f"The inbox {self.name} is a file. Give the folder that holds it.") from None
        return sorted(item._replace(path=self._names.as_text(item.path)) for item in items)

    def fetch(self, item: Item, target: Path) -> None:
        def copy(files: Any, root: str) -> None:
            source = f"{root}/{self._names.original(item.path)}"
            if item == unreadable(item.path):
                raise PermissionError("permission denied")
            with files.open(source, "rb") as upload:
                _save(upload, target)
            if (
                _item(item.path, files.info(source)).version != item.version
                or target.stat().st_size != item.size
            ):
                raise StillChanging(f"{item.path} is still being written.")

        self._retry(item.path, copy)

    def _connect(self) -> tuple[Any, str]:
        if self._protocol in _SFTP:
            from connectors.inbox.sftp import connect

            return connect(self._url)
        # fsspec would otherwise reuse a connection, and its listings, from an earlier run.
        files, root = fsspec.core.url_to_fs(self._url, skip_instance_cache=True, use_listings_cache=False)
        return files, root.rstrip("/")

    def _retry(self, what: str, action: Callable[[Any, str], T]) -> T:
        # Once the server is known to be down, each further file gets one try and no waits.
        waits = [] if self._outage else list(RETRY_WAITS_S)
        while True:
            try:
                with self._turn:
                    self._connection = connection = self._connection or self._connect()
                    done = action(*connection)
            except (FileNotFoundError, NotADirectoryError, StillChanging, InboxError):
                raise
            except _LocalFault as fault:
                raise fault.args[0] from None
            except Exception as error:  # each fsspec back end raises its own library's errors
                cause = explain(error, self._url).rstrip(".")
                if _refused(error):
                    raise InboxError(
                        f"{what} cannot be read: {cause}. Check the login and its rights."
                    ) from None
                self._connection = None
                if not waits:
                    self._outage = True
                    raise InboxError(f"{what} cannot be read: {cause}. Check the server.") from None
                time.sleep(waits.pop(0))
            else:
                self._outage = False
                return done


def _refused(error: Exception) -> bool:
    """A wrong login is not tried again: servers lock the account after a few."""
    kind = type(error).__name__
    return isinstance(error, PermissionError) or any(word in kind for word in _REFUSALS)


def _list(files: Any, root: str) -> list[Item]:
    if not files.async_impl:
        return list(_walk(files, root, ""))
    # An object store lists a whole tree in one series of pages.
    found = files.find(root, detail=True)
    if root in found and found[root]["type"] == "file":
        raise NotADirectoryError(root)
    if not found:
        files.ls(root)  # tells a mistyped prefix from an empty folder
    items = []
    for name, details in found.items():
        path = name.removeprefix(root + "/")
        *folders, leaf = path.split("/")
        if details["type"] == "file" and leaf and not any(map(hidden_folder, folders)):
            items.append(_item(path, details))
    return items


def _walk(files: Any, root: str, prefix: str) -> Iterator[Item]:
    """fsspec's own walk passes over a folder in silence when the connection drops."""
    if not prefix and files.info(root or "/")["type"] == "file":
        raise NotADirectoryError(root)
    for details in files.ls(f"{root}/{prefix}", detail=True):
        name = details["name"].rstrip("/").rpartition("/")[2]
        path = prefix + name
        try:
            if details["type"] == "directory" and not hidden_folder(name):
                yield from _walk(files, root, path + "/")
            # Links to files are followed. Links to folders are not, since a loop cannot be told from afar.
            target = files.info(f"{root}/{path}") if details["type"] == "link" else details
            if target["type"] == "file":
                yield _item(path, target)
        except FileNotFoundError:
            continue
        except PermissionError:
            yield unreadable(path)


def _item(path: str, details: dict[str, Any]) -> Item:
    stamp = next((details[key] for key in ("LastModified", "mtime", "last_modified") if details.get(key)), 0)
    modified = (
        stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() if isinstance(stamp, datetime) else float(stamp)
    )
    tag = details.get("ETag") or details.get("etag") or modified
    return Item(path, details["size"], modified, f"{details['size']}-{tag}")


def _save(upload: Any, target: Path) -> None:
    block, mode = b"", "wb"
    while True:
        try:
            with target.open(mode) as copy:
                copy.write(block)
        except OSError as error:
            raise _LocalFault(error) from None
        block, mode = upload.read(BLOCK), "ab"
        if not block:
            return
