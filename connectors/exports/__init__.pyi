from .errors import ExportError as ExportError
from .feed import export as export
