"""Keeps secrets out of logs, pages and the store."""

import re

HIDDEN = "***"
_SHORTEST = 4  # hiding a value such as "1" would garble every message
_known: set[str] = set()
_URL_PASSWORD = re.compile(r"(://[^/\s:@]*):[^\s]*@")
_URL_QUERY = re.compile(r"(\w://[^\s?'\"]*)\?[^\s'\"]+")


def remember(secret: str) -> None:
    """From now on `scrub` hides this value."""
    if len(secret) >= _SHORTEST:
        _known.add(secret)


def hide_known(text: str) -> str:
    for secret in sorted(_known, key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return text


def scrub(text: str) -> str:
    """The text without remembered secrets, and without any address's password or query."""
    text = hide_known(text)
    return _URL_QUERY.sub(rf"\1?{HIDDEN}", _URL_PASSWORD.sub(rf"\1:{HIDDEN}@", text))
