"""The first release, checked out beside the present code, for the rows that are held against it."""

import atexit
import shlex
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from benchmarks.measure import Unmeasured

RELEASE = "271f81d"


@cache
def release_python() -> str:
    """A program that is this Python, with these libraries, but imports the release's packages."""
    folder = Path(tempfile.mkdtemp(prefix="welltrace-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    bundle = folder / "release.zip"
    git = ["git", "-C", str(Path(__file__).parent.parent), "archive", "--output", str(bundle), RELEASE]
    if not shutil.which("git") or subprocess.run(git, capture_output=True).returncode:
        raise Unmeasured(f"release {RELEASE} needs git, and a clone with its history")
    shutil.unpack_archive(bundle, folder / "source")
    source, python = shlex.quote(str(folder / "source")), folder / "python"
    python.write_text(f'#!/bin/sh\nPYTHONPATH={source} exec {shlex.quote(sys.executable)} -P "$@"\n')
    python.chmod(0o755)
    return str(python)
