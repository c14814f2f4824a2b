"""Prefect flows and the command line."""

import os
from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from flows.flow import RunFailed as RunFailed
    from flows.flow import welltrace_flow as welltrace_flow

# Prefect takes seconds to import, so only those who ask for the flow pay for it.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"flow": ["RunFailed", "welltrace_flow"]}
)

# Prefect reports its use unless told not to, and reads these when it is imported. Set here, they come
# before every import of it that this package makes, and reach the processes that it starts.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",  # its own 20 s fails on a busy machine
}.items():
    os.environ.setdefault(_name, _value)
