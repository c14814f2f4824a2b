from .search import scan as scan
