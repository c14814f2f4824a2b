"""Feed a store's tables to a database, or write them as files for other programs."""

import lazy_loader

# Every run reads the journal, and most have no need of Arrow or SQLAlchemy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
