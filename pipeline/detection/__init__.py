"""Flags for the readings that are not the water's, and the tests in those that are."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
