"""The stages between an upload and a signed result."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.run.process import process

__all__ = ["process"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that a command which needs one stage does not load them all."""
    if name == "process":
        from pipeline.run.process import process

        return process
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
