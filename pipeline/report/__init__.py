"""The static HTML report. Each function gives {path within the store: bytes}."""

import lazy_loader

# The names are in __init__.pyi. The process that only plans a run should not load Jinja.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
