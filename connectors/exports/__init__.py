"""Feed a store's tables to a database, or write them as files for other programs."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from connectors.exports.errors import ExportError as ExportError
    from connectors.exports.feed import export as export

# Every run reads the journal, and most have no need of Arrow or SQLAlchemy.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"errors": ["ExportError"], "feed": ["export"]}
)
