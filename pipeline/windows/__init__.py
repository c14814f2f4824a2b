"""Cutting a test from the wells that saw it, free of flagged readings and of the background."""

import lazy_loader

# The name is in __init__.pyi, and is imported when first used, so that planning a run loads no scipy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
