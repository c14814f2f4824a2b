"""Prefect flows and the command line."""

import os

import lazy_loader

# The public names are in __init__.pyi. Prefect takes seconds to import, so only those who use it pay.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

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
