"""What every export raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from connectors.store import FileInUse, StoreError


class ExportError(Exception):
    """An export that could not be made. The message names the target, the cause and the mend."""


@contextmanager
def explained(target: str) -> Iterator[None]:
    """Turn the faults of the store and of the disk into an `ExportError`."""
    try:
        yield
    except StoreError as error:
        raise ExportError(str(error)) from None
    except FileInUse as error:
        raise ExportError(f"Could not export: {error}") from None
    except OSError as error:
        mend = (
            "Close any program that has it open, and check that you may write there."
            if isinstance(error, PermissionError)
            else "Check its path, and that there is room."
        )
        raise ExportError(f"Could not export to {target}: {error.strerror or error}. {mend}") from None
