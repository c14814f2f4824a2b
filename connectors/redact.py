"""Keep the passwords and tokens that URLs carry out of messages, logs and the store."""

import re
from urllib.parse import parse_qsl, unquote

# Greedy up to the last "@", since people paste passwords with "@", "/" or "#" in them unescaped.
_LOGIN = re.compile(r"://(?P<user>[^:/]*):(?P<password>.*)@", re.DOTALL)
_OPTION = re.compile(
    r"[?&;][^=&;]*(?:pass|pwd|secret|token|key|sig|credential)[^=&;]*=([^&;]+)", re.IGNORECASE
)


def public(location: str) -> str:
    """A URL without its password or its query, where tokens go. A path is left as it is."""
    if "://" not in location:
        return location
    return _LOGIN.sub(r"://\g<user>@", location).partition("?")[0]


def stands_for(shortened: str, whole: str) -> bool:
    """Whether a URL is `whole` without its password, and without some or all of its query."""
    address, _, query = shortened.partition("?")
    given, all_given = (set(parse_qsl(text)) for text in (query, whole.rpartition("?")[2]))
    return address == public(whole) and given <= all_given


def explain(error: BaseException, location: str) -> str:
    """A library's error on one line, with the secrets of `location` taken out."""
    text = str(error).replace(location, public(location))
    login = _LOGIN.search(location)
    secrets = [login["password"]] if login else []
    secrets += _OPTION.findall(unquote(location)) + _OPTION.findall(location)
    for secret in sorted(
        {form for raw in secrets for form in (raw, unquote(raw)) if form}, key=len, reverse=True
    ):
        text = text.replace(secret, "***")
    return " ".join(text.split()) or type(error).__name__
