"""The flow's parameters, which the server stores and a worker on another machine may be given."""

import os
from contextlib import suppress
from pathlib import Path

from connectors.exports.errors import ExportError
from connectors.exports.target import parse_target
from connectors.inbox import local_folder
from connectors.redact import stands_for
from flows.errors import ServiceError

# Parameters that may hold a password, and the variables that carry them whole to a scheduled run.
SECRETS = {"inbox": "WELLTRACE_INBOX", "export": "WELLTRACE_EXPORT"}


def with_secret(parameter: str, value: str | Path) -> str:
    """The whole URL from the environment, if the parameter is that URL without its secrets."""
    whole = os.environ.get(SECRETS[parameter], "")
    return whole if "://" in whole and stands_for(str(value), whole) else str(value)


def refuse_relative(inbox: str, store: str, export: str | None) -> None:
    """A work pool runs the flow in a temporary folder, which it then deletes with all that it holds."""
    paths = {"inbox": local_folder(inbox), "store": Path(store)}
    with suppress(ExportError):  # the export says so itself, after the run
        paths["export"] = parse_target(export).path if export else None
    for name, path in paths.items():
        if path and not path.expanduser().is_absolute():
            raise ServiceError(
                f"The {name} {path} is a relative path, which under a work pool lies in a temporary folder. "
                "Give its whole path."
            )
