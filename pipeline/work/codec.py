"""Values to JSON and back, and the digests that key them."""

import hashlib
import json
from typing import Any, TypeVar

import cattrs
import numpy as np

from solvers.problem import Floats

T = TypeVar("T")

_converter = cattrs.Converter()
_converter.register_structure_hook_func(lambda kind: kind == Floats, lambda v, _: np.array(v, dtype=float))


def encode(value: object) -> bytes:
    # Arrays and numpy scalars both have `tolist`.
    return json.dumps(_converter.unstructure(value), default=lambda v: v.tolist()).encode()


def decode(data: bytes, kind: type[T]) -> T:
    return structure(json.loads(data), kind)


def structure(plain: Any, kind: type[T]) -> T:
    return _converter.structure(plain, kind)


def digest(*values: object) -> str:
    """A key for settings and other small values. Not for arrays or sets, whose `repr` is not faithful."""
    return hashlib.sha256(repr(values).encode(errors="backslashreplace")).hexdigest()
