"""Reads logger exports and tables, recognised by their content."""

import lazy_loader

# The parsers load on first use, so that listing an inbox with `passed_over` stays quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
