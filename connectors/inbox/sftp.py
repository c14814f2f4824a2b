"""fsspec's SFTP file system, made fit to run unattended."""

import weakref
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

# A silent server would otherwise hold the store's lock for good.
TIMEOUT_S = 60.0


class _Sftp(SFTPFileSystem):
    cachable = False

    def _connect(self) -> None:
        self.client = paramiko.SSHClient()
        weakref.finalize(self, self.client.close)
        self.client.load_system_host_keys()  # a known host whose key has changed is refused
        # An unknown host is accepted, unless a recent fsspec is configured with another policy.
        self.client.set_missing_host_key_policy(getattr(self, "host_key_policy", paramiko.AutoAddPolicy))
        self.client.connect(self.host, **{"timeout": TIMEOUT_S, **self.ssh_kwargs})
        self.ftp = self.client.open_sftp()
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
