"""The stages between an upload and a signed result."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from pipeline.deliver.figures import plot_hydrograph as plot_hydrograph
    from pipeline.deliver.figures import plot_result as plot_result
    from pipeline.deliver.figures import plot_test as plot_test
    from pipeline.run.process import process as process

# A command that needs one stage should not load them all.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "deliver.figures": ["plot_hydrograph", "plot_result", "plot_test"],
        "run.process": ["process"],
    },
)
