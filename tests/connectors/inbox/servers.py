"""Real S3 and SFTP servers on loopback."""

import logging
import os
import socket
import threading
import uuid
from contextlib import suppress
from types import SimpleNamespace

import paramiko
import pytest

PASSWORD = "hunter2@/x"


@pytest.fixture(scope="session")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_endpoint, monkeypatch):
    import boto3

    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": s3_endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    session = boto3.Session(aws_access_key_id="dummy", aws_secret_access_key="dummy")
    return session.resource("s3", endpoint_url=s3_endpoint).create_bucket(Bucket=uuid.uuid4().hex)


class _Login(paramiko.ServerInterface):
    def __init__(self, state):
        self.state = state

    def check_auth_password(self, username, password):
        self.state.logins += 1
        return paramiko.AUTH_SUCCESSFUL if password == PASSWORD else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


class _Entry(paramiko.SFTPAttributes):
    def asbytes(self):
        return b"-rw-r--r-- " + self.filename


class _Server(paramiko.SFTPServer):
    """Takes names as bytes, as OpenSSH does."""

    def _process(self, kind, number, request):
        request.get_text = lambda: os.fsdecode(request.get_string())
        super()._process(kind, number, request)


class _Files(paramiko.SFTPServerInterface):
    """Serves one folder, read-only. Folders named "private" are refused."""

    def __init__(self, login):
        self.root = login.state.root

    def list_folder(self, path):
        if "private" in path:
            return paramiko.SFTP_PERMISSION_DENIED
        entries = (self.root / path.lstrip("/")).iterdir()
        return [_Entry.from_stat(entry.lstat(), os.fsencode(entry.name)) for entry in entries]

    def stat(self, path):
        file = self.root / path.lstrip("/")
        return paramiko.SFTPAttributes.from_stat(file.stat()) if file.exists() else paramiko.SFTP_NO_SUCH_FILE

    def open(self, path, flags, attr):
        file = self.root / path.lstrip("/")
        if not file.exists():
            return paramiko.SFTP_NO_SUCH_FILE
        handle = paramiko.SFTPHandle(flags)
        handle.readfile = file.open("rb")
        handle.stat = lambda: self.stat(path)
        return handle


@pytest.fixture
def sftp(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # so that no real keys are offered
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    url = f"sftp://crew:hunter2%40%2Fx@127.0.0.1:{port}/uploads"
    state = SimpleNamespace(root=tmp_path / "server", port=port, url=url, logins=0, connections=[])
    state.key = paramiko.ECDSAKey.generate()
    state.uploads = state.root / "uploads"
    state.uploads.mkdir(parents=True)

    def accept():
        with suppress(OSError):
            while True:
                transport = paramiko.Transport(listener.accept()[0])
                transport.add_server_key(state.key)
                transport.set_subsystem_handler("sftp", _Server, _Files)
                state.connections.append(transport)
                transport.start_server(threading.Event(), _Login(state))

    threading.Thread(target=accept, daemon=True).start()
    yield state
    with suppress(OSError):
        listener.shutdown(socket.SHUT_RDWR)
    listener.close()
    for transport in state.connections:
        transport.close()
