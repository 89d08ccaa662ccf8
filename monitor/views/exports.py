"""Tables as CSV that a spreadsheet cannot mistake for formulas, and the journal's exports."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import orjson

from betawatch.monitor.alerts.documents import entry_document
from betawatch.monitor.store.service import Service
from betawatch.storage import journal

_PAGE = 1000
_JOURNAL_HEADER = ("id", "at", "monitor", "alert_id", "action", "actor", "comment", "details")
_SIGNS = "=+\\-@\uff1d\uff0b\uff0d\uff20"  # some spreadsheets take the full-width forms too
# A spreadsheet set to another separator starts a new cell after a semicolon, tab or line break.
_FORMULA = re.compile(rf"^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[^\S\t\r\n]*\"*[{_SIGNS}])")


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would compute gets an apostrophe in front. Numbers stay numbers."""
    return _lines([header]) + _lines(rows)


def journal_csv(service: Service, monitor: str | None = None) -> Iterator[str]:
    yield _lines([_JOURNAL_HEADER])
    for page in _journal_pages(service, monitor):
        yield _lines([entry[key] for key in _JOURNAL_HEADER] for entry in page)


def journal_jsonl(service: Service, monitor: str | None = None) -> Iterator[str]:
    for page in _journal_pages(service, monitor):
        yield "".join(f"{_json(entry)}\n" for entry in page)


def _journal_pages(service: Service, monitor: str | None) -> Iterator[list[dict[str, Any]]]:
    """Oldest first. No connection is held while a slow reader takes a page."""
    after = 0
    while True:
        with service.database.read() as connection:
            entries = journal.entries(connection, monitor=monitor, after=after, limit=_PAGE)
        if not entries:
            return
        yield [entry_document(entry) for entry in entries]
        after = entries[-1].id


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, dict | list | tuple):
        value = _json(value)
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def _json(value: object) -> str:
    """On one line even for readers that also split at Unicode's line separators."""
    text = orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return re.sub("[\x85\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", text)
