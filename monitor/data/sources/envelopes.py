"""What an API's JSON says around its rows, as in {"data": [...], "next": "/rows?page=2"}."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from betawatch.monitor.data.files.formats import GZIP, unpack

# Keys are compared in lower case and by their letters alone, so `@odata.nextLink` is among them.
_SECTION = re.compile(
    r"links?|paging|pagination|meta(data)?|(response)?metadata|pageinfo|cursors?|page"
)
_NEXT = re.compile(
    r"(odata)?next(page|records)?(url|uri|link|href|token|cursor|offset|key)?"
    r"|has(more|next)(pages?)?|more|continuationtoken|exceededtransferlimit|hasmorerecords"
)
_TOKEN = re.compile(r"offset|cursor|continuation|marker")  # as text; a number is the page's start
_PAGES = re.compile(r"(total|last|num|nb)pages?|pagecount|pages")
_PAGE = re.compile(r"(current)?page(number)?")
_ROWS = re.compile(r"total(count|rows|records|results|items|elements|entries|size)|odatacount")
_ANY_SUM = re.compile(r"count|total")  # of rows only where the answer also speaks of paging
_PAGING = re.compile(r"limit|offset|skip|page|perpage|pagesize")
_START = re.compile(r"offset|skip")
_ADDRESS = re.compile(r"https?://|\.{0,2}/|\?|[\w./-]+\?\w|[\w/-]+\.(json|csv)\w*$", re.IGNORECASE)
_DEEPEST = 2  # as in meta.pagination.next


class Promise(NamedTuple):
    """A number of rows, and the key or header that gives it."""

    key: str
    rows: int


@dataclass(frozen=True)
class Envelope:
    """`more` names a key which says that rows follow; `next` is their address, if one is given.

    `sign` names one that says so on a first page. `promised` counts the rows from this page on.
    """

    body: bytes
    empty: bool = False
    more: str | None = None
    next: str | None = None
    sign: str | None = None
    promised: Promise | None = None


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
    facts = dict(_facts(document, _DEEPEST))
    more = next((key for key, hint in hints if hint), None)
    tokens = (k for k, v in facts.items() if v and type(v) is str and _TOKEN.fullmatch(_letters(k)))
    promised = _promised(facts)
    sign = _later_pages(facts) or (None if hints or promised else next(tokens, None))
    return Envelope(body, not any(tables), more, next(addresses, None), sign, promised)


def _facts(section: dict[str, Any], depth: int) -> Iterator[tuple[str, int | str]]:
    for key, value in section.items():
        if type(value) in (int, str):
            yield key, int(value) if re.fullmatch(r"\d{1,9}", str(value), re.ASCII) else value
        elif depth and isinstance(value, dict) and _SECTION.fullmatch(_letters(key)):
            yield from _facts(value, depth - 1)


def _number(facts: dict[str, int | str], name: re.Pattern[str]) -> tuple[str, int] | None:
    named = ((k, v) for k, v in facts.items() if name.fullmatch(_letters(k)) and type(v) is int)
    return max(named, key=lambda fact: fact[1], default=None)


def _later_pages(facts: dict[str, int | str]) -> str | None:
    pages, page = _number(facts, _PAGES), _number(facts, _PAGE)
    return pages[0] if pages and pages[1] > max(1, page[1] if page else 1) else None


def _promised(facts: dict[str, int | str]) -> Promise | None:
    total = _number(facts, _ROWS) or (_number(facts, _PAGING) and _number(facts, _ANY_SUM))
    start = _number(facts, _START)
    return Promise(total[0], total[1] - (start[1] if start else 0)) if total else None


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
