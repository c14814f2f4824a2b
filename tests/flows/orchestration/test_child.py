import os

from flows.orchestration.child import child
from tests.flows.runs import eventually
from tests.pipeline.run.support import ROOT

WAITING = """
import sys, threading
from pathlib import Path
from flows.orchestration.child import when_told_to_stop

told = threading.Event()
when_told_to_stop(told.set)
Path(sys.argv[1]).write_text(f"input: {sys.stdin.read()!r}")
told.wait()
"""


def test_a_child_has_no_input_to_wait_on_and_still_stops_in_order(tmp_path):
    (tmp_path / "waiting.py").write_text(WAITING)
    note = tmp_path / "note"
    with child("waiting", str(note), {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}) as process:
        assert eventually(lambda: note.exists() and note.read_text()) == "input: ''"
        assert process.poll() is None
    assert process.returncode == 0
