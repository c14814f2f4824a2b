"""The entry point for `prefect deploy`, under a name that no project of a user's has.

Prefect puts the project's folder first on Python's path, where a `flows` or a `pipeline.py` would hide ours.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

_PACKAGES = ("connectors", "flows", "pipeline", "solvers")
_HOME = Path(__file__).resolve().parent


def _load_flow() -> Any:
    path, theirs = list(sys.path), {name: sys.modules[name] for name in _loaded()}
    if not any(map(_hides_ours, path)) and all(map(_is_ours, theirs.values())):
        return import_module("flows").welltrace_flow
    sys.path.sort(key=_hides_ours)  # to the back, since Prefect expects to find its entry again
    for name in theirs:
        del sys.modules[name]
    flow = import_module("flows").welltrace_flow
    # A run keeps our packages. `prefect deploy` may go on to the project's own flows, which need theirs.
    if "PREFECT__FLOW_RUN_ID" not in os.environ:
        for name in _loaded():
            del sys.modules[name]
        sys.modules.update(theirs)
        sys.path[:] = path
    return flow


def _loaded() -> list[str]:
    return [name for name in sys.modules if name.partition(".")[0] in _PACKAGES]


def _hides_ours(folder: str) -> bool:
    return Path(folder).resolve() != _HOME and any(PathFinder.find_spec(name, [folder]) for name in _PACKAGES)


def _is_ours(module: Any) -> bool:
    return Path(getattr(module, "__file__", None) or "/").resolve().is_relative_to(_HOME)


welltrace_flow = _load_flow()
