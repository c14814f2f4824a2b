"""fsspec's SFTP file system, made fit to run unattended."""

import logging
import weakref
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from connectors.inbox.items import InboxError

# A silent server would otherwise hold the store's lock for good.
TIMEOUT_S = 60.0


class _FirstUse(paramiko.MissingHostKeyPolicy):
    """Trust a server's first key and remember it, as OpenSSH's `accept-new` does; or refuse it."""

    def __init__(self, refuse: bool) -> None:
        self.refuse = refuse

    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        known = Path.home() / ".ssh" / "known_hosts"
        unknown = f"The SFTP server {hostname}, with the {key.get_name()} key {key.fingerprint}, is not known"
        mend = f"Check that fingerprint, and add the key to {known}."
        if self.refuse:
            raise InboxError(f"{unknown}, and unknown servers are refused. {mend}")
        try:
            known.parent.mkdir(mode=0o700, exist_ok=True)
            unended = known.exists() and known.read_bytes()[-1:] not in (b"", b"\n")
            with known.open("a", encoding="utf-8") as file:
                file.write("\n" * unended + f"{hostname} {key.get_name()} {key.get_base64()}\n")
        except OSError as error:
            raise InboxError(f"{unknown}, and cannot be remembered: {error.strerror}. {mend}") from None
        logging.getLogger("welltrace").warning(
            "%s. It is remembered in %s, and any other key will be refused.", unknown, known
        )


class _AnyNames(paramiko.SFTPClient):
    """paramiko fails a whole folder on one name that is not UTF-8. This keeps its bytes, as `os` does."""

    def _request(self, kind: int, *arguments: Any) -> tuple[int, paramiko.Message]:
        kind, answer = super()._request(kind, *arguments)
        answer.get_text = lambda: answer.get_string().decode("utf-8", "surrogateescape")
        return kind, answer

    def listdir_iter(self, path: str) -> list[paramiko.SFTPAttributes]:
        return self.listdir_attr(path)  # the original reads its answers past `_request`

    def _adjust_cwd(self, path: str) -> bytes:
        return super()._adjust_cwd(path.encode("utf-8", "surrogateescape"))


class _Sftp(SFTPFileSystem):
    cachable = False

    def __init__(self, host: str | None, host_key_policy: str | None = None, **login: Any) -> None:
        """fsspec gives `host_key_policy` from its configuration, such as FSSPEC_SFTP_HOST_KEY_POLICY."""
        if host_key_policy not in (None, "reject", "auto_add", "warning"):
            raise InboxError(
                f'FSSPEC_SFTP_HOST_KEY_POLICY is "{host_key_policy}". Write reject, or unset it.'
            )
        self._policy = _FirstUse(refuse=host_key_policy == "reject")
        super().__init__(host, **login)

    def _connect(self) -> None:
        self.client = paramiko.SSHClient()
        weakref.finalize(self, self.client.close)
        self.client.load_system_host_keys()
        self.client.set_missing_host_key_policy(self._policy)
        try:
            self.client.connect(self.host, **{"timeout": TIMEOUT_S, **self.ssh_kwargs})
        except paramiko.BadHostKeyException as error:
            raise InboxError(
                f"The key {error.key.fingerprint} of the SFTP server {self.host} does not match the one that "
                "is remembered. If its keeper confirms the change, take the old one from ~/.ssh/known_hosts."
            ) from None
        self.ftp = _AnyNames.from_transport(self.client.get_transport())
        self.ftp.get_channel().settimeout(TIMEOUT_S)

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path  # never a URL here, and "#" and "?" belong to the name

    def _open(self, path: str, mode: str = "rb", **options: Any) -> Any:
        upload = self.ftp.open(path, mode)
        upload.prefetch()  # or every 32 kB waits for a round trip
        return upload


def connect(url: str) -> tuple[SFTPFileSystem, str]:
    """The server's files, and the inbox's path among them."""
    address = urlsplit(url)
    login = {"username": address.username, "password": address.password}
    given = {key: unquote(value) for key, value in login.items() if value}
    return _Sftp(address.hostname, port=address.port or 22, **given), unquote(address.path).rstrip("/")
