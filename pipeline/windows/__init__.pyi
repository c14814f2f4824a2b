from .problem import cut as cut
