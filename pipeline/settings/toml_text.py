"""Users' text as it must be written in a site file."""

import json
import re


def quoted(text: str) -> str:
    """A TOML string. JSON's escapes are TOML's too; those that a browser would alter are added."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped)


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)
