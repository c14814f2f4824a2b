import errno
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import fsspec
import paramiko
import pytest

from connectors.inbox import InboxError, StillChanging, open_inbox
from connectors.inbox import remote as remote_inbox
from connectors.inbox.local import url_to_path
from connectors.redact import public, stands_for
from flows.orchestration.server import free_port


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(remote_inbox, "RETRY_WAITS_S", (0.01, 0.01))


def write(path, data=b"level"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def paths(inbox):
    return [item.path for item in inbox.listing()]


@pytest.fixture(params=["folder", pytest.param("s3", marks=pytest.mark.slow), "sftp"])
def place(request, tmp_path):
    """An inbox of each kind, with ways to upload to it and to delete from it."""
    if request.param == "s3":
        bucket = request.getfixturevalue("bucket")
        bucket.put_object(Key="uploads/", Body=b"")
        bucket.put_object(Key="uploads-old/other.csv", Body=b"")
        return (
            open_inbox(f"s3://{bucket.name}/uploads/"),
            lambda path, data=b"level": bucket.put_object(Key=f"uploads/{path}", Body=data),
            lambda path: bucket.Object(f"uploads/{path}").delete(),
        )
    server = request.getfixturevalue("sftp") if request.param == "sftp" else None
    folder = server.uploads if server else tmp_path / "uploads"
    folder.mkdir(exist_ok=True)
    return (
        open_inbox(server.url if server else str(folder)),
        lambda path, data=b"level": write(folder / path, data),
        lambda path: (folder / path).unlink(),
    )


def test_odd_names_are_listed_and_fetched_and_hidden_folders_are_not(place, tmp_path):
    inbox, upload, _ = place
    assert paths(inbox) == []
    names = ["a/b/MW [1]*.csv", "MW #2?.csv", "Süd 50%25+.csv", "a::b.csv"]
    for name in [*names, ".sync/old.csv", "a/__MACOSX/b.csv"]:
        upload(name, name.encode())
    upload("empty.csv", b"")
    assert paths(inbox) == sorted([*names, "empty.csv"])
    for item in inbox.listing():
        inbox.fetch(item, tmp_path / "copy")
        assert (tmp_path / "copy").read_bytes() == item.path.encode() * (item.path in names)


def test_a_listing_is_fresh_and_only_changed_files_change_version(place):
    inbox, upload, delete = place
    for name in "abc":
        upload(name)
    before = inbox.listing()
    upload("b", b"level, longer")
    delete("c")
    upload("d")
    assert [item.path for item in inbox.listing() if item not in before] == ["b", "d"]
    assert paths(inbox) == ["a", "b", "d"]


def test_a_file_that_grows_or_vanishes_after_the_listing(place, tmp_path):
    inbox, upload, delete = place
    upload("a")
    upload("b")
    growing, vanishing = inbox.listing()
    upload("a", b"level and more")
    delete("b")
    with pytest.raises(StillChanging):
        inbox.fetch(growing, tmp_path / "copy")
    with pytest.raises(FileNotFoundError):
        inbox.fetch(vanishing, tmp_path / "copy")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_our_own_full_disk_is_not_blamed_on_the_upload(place):
    inbox, upload, _ = place
    upload("a")
    with pytest.raises(OSError) as raised:
        inbox.fetch(inbox.listing()[0], Path("/dev/full"))
    assert raised.value.errno == errno.ENOSPC


@pytest.mark.skipif(sys.platform != "linux", reason="needs links, pipes and names that are not UTF-8")
def test_links_pipes_and_undecodable_names_in_a_folder(tmp_path):
    root = tmp_path / "inbox"
    for file in (root / "site/a.csv", tmp_path / "elsewhere/b.csv", root / os.fsdecode(b"S\xfcd.csv")):
        write(file)
    links = {"site/loop": root, "above": tmp_path, "alias": root / "site", "self": root / "self"}
    for name, target in (links | {"dangling": root / "gone", "linked": tmp_path / "elsewhere"}).items():
        (root / name).symlink_to(target)
    os.mkfifo(root / "pipe.csv")
    inbox = open_inbox(str(root))
    assert paths(inbox) == ["S\\xfcd.csv", "linked/b.csv", "site/a.csv"]
    inbox.fetch(inbox.listing()[0], tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == b"level"


def test_a_folder_that_cannot_be_read_is_reported_and_the_rest_listed(tmp_path, monkeypatch):
    write(tmp_path / "private/a.csv")
    write(tmp_path / "b.csv")
    listdir = os.listdir

    def refusing(path):  # permissions do not bind root, who often runs the tests
        if str(path).endswith("private"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return listdir(path)

    monkeypatch.setattr(os, "listdir", refusing)
    inbox = open_inbox(str(tmp_path))
    assert paths(inbox) == ["b.csv", "private"]
    with pytest.raises(InboxError, match="private cannot be read"):
        inbox.fetch(inbox.listing()[1], tmp_path / "copy")


def test_a_folder_is_listed_alike_where_it_cannot_be_opened_as_on_windows(tmp_path, monkeypatch):
    write(tmp_path / "site/a.csv")
    expected = open_inbox(str(tmp_path)).listing()
    monkeypatch.setattr(os, "supports_dir_fd", set())
    assert open_inbox(str(tmp_path)).listing() == expected != []


def test_a_folder_is_listed_without_fsspec(tmp_path):
    script = "import sys, connectors.inbox as i; i.open_inbox('.').listing(); print('fsspec' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "False\n"


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("no/such/folder", "does not exist"),
        (__file__, "is a file"),
        ("", "no name"),
        ("nonesuch://crew:hunter2@127.0.0.1/x", "unknown kind"),
        ("sftp://127.0.0.1:hunter2/x@127.0.0.1/x", "%2F"),
        ("s3://key:hunter2/x@bucket/x", "AWS_ACCESS_KEY_ID"),
    ],
)
def test_an_inbox_that_cannot_be_opened(location, message):
    with pytest.raises(InboxError, match=message) as raised:
        open_inbox(location)
    assert "hunter2" not in str(raised.value)


def test_a_missing_package_names_the_extra(monkeypatch):
    def missing(protocol):
        raise ImportError("Install s3fs to access S3")

    monkeypatch.setattr(fsspec, "get_filesystem_class", missing)
    with pytest.raises(InboxError, match=r"pip install 'welltrace\[s3\]'"):
        open_inbox("s3://bucket")


@pytest.mark.slow
def test_s3_lists_past_one_page(bucket):
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends

    names = [f"site {n % 3}/{n:04}.csv" for n in range(1100)]
    for name in names:  # straight into the server's memory: as requests they take half a minute
        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object(bucket.name, name, b"level")
    assert bucket.meta.client.list_objects_v2(Bucket=bucket.name)["IsTruncated"]
    assert paths(open_inbox(f"s3://{bucket.name}")) == sorted(names)


@pytest.mark.slow
def test_s3_keys_that_are_no_file_names(bucket, tmp_path):
    keys = ["../up.csv", "a//b.csv", "a", "a/c.csv"]
    for key in keys:
        bucket.put_object(Key=f"in/{key}", Body=key.encode())
    inbox = open_inbox(f"s3://{bucket.name}/in")
    assert paths(inbox) == sorted(keys)
    for item in inbox.listing():
        inbox.fetch(item, tmp_path / "copy")
        assert (tmp_path / "copy").read_bytes() == item.path.encode()


@pytest.mark.parametrize(
    ("tail", "message"), [("-x", "does not exist"), ("/typo", "does not exist"), ("/a", "is a file")]
)
@pytest.mark.slow
def test_a_mistyped_s3_url_is_not_an_empty_inbox(bucket, tail, message):
    bucket.put_object(Key="a", Body=b"level")
    with pytest.raises(InboxError, match=message):
        open_inbox(f"s3://{bucket.name}{tail}").listing()


def test_sftp_reconnects_when_the_connection_drops(sftp, tmp_path):
    write(sftp.uploads / "a.csv", bytes(range(256)) * 1000)
    inbox = open_inbox(sftp.url)
    [item] = inbox.listing()
    sftp.connections[0].close()
    inbox.fetch(item, tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == bytes(range(256)) * 1000
    assert sftp.logins == 2


def test_sftp_reports_a_refused_folder_and_survives_a_loop(sftp, tmp_path):
    write(sftp.uploads / "private/a.csv")
    write(sftp.uploads / "b.csv")
    (sftp.uploads / "loop").symlink_to(sftp.uploads)
    inbox = open_inbox(sftp.url)
    assert paths(inbox) == ["b.csv", "private"]
    with pytest.raises(InboxError, match="private cannot be read: permission denied"):
        inbox.fetch(inbox.listing()[1], tmp_path / "copy")


def test_a_wrong_password_is_tried_once_and_never_shown(sftp):
    inbox = open_inbox(sftp.url.replace("hunter2", "hunter3"))
    with pytest.raises(InboxError, match="Check the login") as raised:
        inbox.listing()
    assert sftp.logins == 1
    assert "hunter" not in f"{inbox.name} {raised.value}"


def test_a_known_host_with_a_new_key_never_sees_the_password(sftp, tmp_path):
    old = paramiko.ECDSAKey.generate()
    write(
        tmp_path / ".ssh/known_hosts",
        f"[127.0.0.1]:{sftp.port} {old.get_name()} {old.get_base64()}\n".encode(),
    )
    with pytest.raises(InboxError, match="does not match"):
        open_inbox(sftp.url).listing()
    assert sftp.logins == 0


@pytest.mark.parametrize("other_key", [paramiko.ECDSAKey.generate, lambda: paramiko.RSAKey.generate(1024)])
def test_a_first_host_key_is_shown_once_and_any_other_refused(sftp, tmp_path, caplog, other_key):
    write(tmp_path / ".ssh/known_hosts", b"# mine, with no line end")
    for _ in range(2):
        assert open_inbox(sftp.url).listing() == []
    assert caplog.text.count(sftp.key.fingerprint) == 1
    assert (tmp_path / ".ssh/known_hosts").read_text().startswith("# mine, with no line end\n[127.0.0.1]")
    sftp.key = other_key()
    with pytest.raises(InboxError, match="does not match"):
        open_inbox(sftp.url).listing()
    assert sftp.logins == 2


def test_unknown_hosts_can_be_refused_outright(sftp, tmp_path, monkeypatch):
    monkeypatch.setitem(fsspec.config.conf, "sftp", {})
    fsspec.config.set_conf_env(fsspec.config.conf, {"FSSPEC_SFTP_HOST_KEY_POLICY": "reject"})
    with pytest.raises(InboxError, match="unknown servers are refused") as raised:
        open_inbox(sftp.url).listing()
    assert sftp.key.fingerprint in str(raised.value)
    assert sftp.logins == 0 and not (tmp_path / ".ssh").exists()


def test_a_host_key_that_cannot_be_remembered_is_not_trusted(sftp, tmp_path):
    write(tmp_path / ".ssh")
    with pytest.raises(InboxError, match="cannot be remembered"):
        open_inbox(sftp.url).listing()
    assert sftp.logins == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
def test_sftp_lists_and_fetches_names_that_are_not_utf8(sftp, tmp_path):
    for name in (b"S\xfcd.csv", b"H\xf6he/a.csv", b"plain.csv"):
        write(sftp.uploads / os.fsdecode(name), name)
    inbox = open_inbox(sftp.url)
    assert paths(inbox) == ["H\\xf6he/a.csv", "S\\xfcd.csv", "plain.csv"]
    for item in inbox.listing():
        inbox.fetch(item, tmp_path / "copy")
        assert (tmp_path / "copy").read_bytes().decode(errors="backslashreplace") == item.path


@pytest.mark.parametrize(
    ("url", "path"),
    [
        ("file:///C:/Field%20data/in", r"C:\Field data\in"),
        ("file://localhost/c:/in", r"C:\in"),
        ("file://C:\\in", r"C:\in"),
        ("file://nas/share/in", r"\\nas\share\in"),
        ("file:////nas/share/in", r"\\nas\share\in"),
    ],
)
def test_file_urls_as_windows_reads_them(url, path):
    assert PureWindowsPath(url_to_path(url, windows=True)) == PureWindowsPath(path)


def test_a_file_url_may_be_escaped_or_plain(tmp_path):
    write(tmp_path / "Süd 50%25/a.csv")
    for url in ((tmp_path / "Süd 50%25").as_uri(), f"file://{tmp_path}/Süd 50%25"):
        assert paths(open_inbox(url)) == ["a.csv"]


def test_a_server_that_is_down(sftp):
    with pytest.raises(InboxError, match="Check the server"):
        open_inbox(sftp.url.replace(str(sftp.port), str(free_port()))).listing()


@pytest.mark.parametrize(
    ("location", "shown"),
    [
        ("sftp://crew:p@ss/w#rd?@host:22/in", "sftp://crew@host:22/in"),
        ("sftp://crew:12/ab@host/in", "sftp://crew@host/in"),
        ("sftp://crew:/ab@host/in", "sftp://crew@host/in"),
        ("sftp://crew@host:22/in", "sftp://crew@host:22/in"),
        ("az://logs/in?sig=abc", "az://logs/in"),
        ("/data/what?:a@b", "/data/what?:a@b"),
    ],
)
def test_secrets_are_taken_out_of_urls(location, shown):
    assert public(location) == shown


@pytest.mark.parametrize(
    ("shortened", "same"),
    [
        ("postgresql://crew@db/wells", True),
        ("postgresql://crew@db/wells?options=-csearch_path%3Dhydro", True),
        ("postgresql://crew@db/wells?options=-csearch_path%3Dother", False),
        ("postgresql://crew@db/wells?host=elsewhere", False),
        ("postgresql://crew@elsewhere/wells", False),
    ],
)
def test_which_urls_stand_for_one_with_a_password(shortened, same):
    assert stands_for(shortened, "postgresql://crew:pw@db/wells?options=-csearch_path%3Dhydro") is same
