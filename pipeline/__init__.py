"""The stages between an upload and a signed result."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used, so that an idle run loads no stage.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
