"""Why a run could not be made."""

from connectors.inbox import InboxError
from connectors.store import StoreError

COULD_NOT_RUN = 2  # the exit status


class ServiceError(Exception):
    """A worker, server, cluster, schedule or recipient that cannot be used. The message says the mend."""


# The operator's to mend, and worded for them. Any other error is a fault of ours.
RUN_ERRORS = (InboxError, StoreError, ServiceError)
