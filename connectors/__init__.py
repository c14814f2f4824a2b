"""The edges: logger readers, the inbox, the Parquet store and exports."""

import lazy_loader

# The public names are in __init__.pyi. Each is imported when first used, so that an idle run loads no reader.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
