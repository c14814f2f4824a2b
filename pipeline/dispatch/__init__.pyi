from .by_kind import dispatch as dispatch
