"""Every plot: described as a `Sheet`, and drawn in `drawing`. The same input gives the same bytes."""

import lazy_loader

# The names are in __init__.pyi. The process that only plans a run should not load matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
