from .loggers import read_logger as read_logger
from .record import Hints as Hints
from .record import ReadError as ReadError
from .record import Record as Record
