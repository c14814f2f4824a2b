"""Wells' names as people write them."""

import re


def spelling(name: str) -> str:
    """`MW-1` and `mw 1` are one name, but `MW1-1` is not `MW11`."""
    return re.sub(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)", "", name).casefold()
