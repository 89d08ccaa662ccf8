"""What an API's JSON says around its rows, as in {"data": [...], "next": "/rows?page=2"}."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from betawatch.monitor.data.files.formats import GZIP, unpack

# Keys are compared in lower case and by their letters alone, so `@odata.nextLink` is among them.
_SECTION = re.compile(r"links?|paging|pagination|meta(data)?|(response)?metadata|pageinfo|cursors?")
_NEXT = re.compile(
    r"(odata)?next(page|records)?(url|uri|link|href|token|cursor|offset|key)?"
    r"|has(more|next)(pages?)?|more|continuationtoken"
)
_ADDRESS = re.compile(r"https?://|\.{0,2}/|\?|[\w./-]+\?\w|[\w/-]+\.(json|csv)\w*$", re.IGNORECASE)
_DEEPEST = 2  # as in meta.pagination.next


@dataclass(frozen=True)
class Envelope:
    """`more` names a key which says that rows follow; `next` is their address, if one is given."""

    body: bytes
    empty: bool = False
    more: str | None = None
    next: str | None = None


def open_envelope(body: bytes, most_bytes: int) -> Envelope:
    """Any other kind of body comes back as it is."""
    document = _json_object((unpack(body, most_bytes) or b"") if body[:2] == GZIP else body)
    content = {key: value for key, value in document.items() if _letters(key) != "links"}
    tables = list(filter(_is_table, content.values()))
    if not tables:
        return Envelope(body)
    if any(_is_table(document[key]) for key in document.keys() - content.keys()):
        body = json.dumps(content).encode()  # a list of links must not be taken for the rows
    hints = list(_hints(document, _DEEPEST))
    if any(hint is False and _letters(key).startswith("has") for key, hint in hints):
        return Envelope(body, not any(tables))  # the last page may still name a place to go on
    addresses = (hint for _, hint in hints if isinstance(hint, str) and _ADDRESS.match(hint))
    more = next((key for key, hint in hints if hint), None)
    return Envelope(body, not any(tables), more, next(addresses, None))


def _json_object(text: bytes) -> dict[str, Any]:
    encoding = json.detect_encoding(text)
    if not text[:1000].decode(encoding, "ignore").lstrip().startswith("{"):
        return {}
    try:
        return dict(json.loads(text.decode(encoding, "replace")))
    except (ValueError, RecursionError):  # JSON Lines, or damage that the reader will name
        return {}


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(row, dict) for row in value)


def _hints(section: dict[str, Any], depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if _NEXT.fullmatch(_letters(key)):
            inner = value if isinstance(value, dict) else {}
            yield key, next((inner[k] for k in ("href", "url", "uri", "link") if k in inner), value)
        elif depth and _SECTION.fullmatch(_letters(key)):
            if isinstance(value, dict):
                yield from _hints(value, depth - 1)
            elif _is_table(value):
                yield from ((key, link.get("href")) for link in value if link.get("rel") == "next")


def _letters(key: str) -> str:
    return re.sub("[^a-z]", "", key.lower())
