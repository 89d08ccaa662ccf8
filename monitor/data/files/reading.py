"""Whole inputs read in one go: a file, an upload, a typed time."""

import codecs
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.cells import cell_text, excerpt
from betawatch.monitor.data.files.formats import read_chunks
from betawatch.monitor.data.files.limits import MAX_FILE_BYTES, MAX_UPLOAD_BYTES, check_bytes
from betawatch.monitor.data.files.numbers import OTHER_MARK
from betawatch.monitor.data.files.state import Chunk, Conventions, Progress, Reading, option
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis


def read_file(
    path: Path | str,
    layout: Layout,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Batch:
    """A finished file, for a command that looks at it once."""
    if decimal not in (None, *OTHER_MARK):
        raise UserError(f'{option("decimal")} is "." or ",", not {decimal!r}.')
    path = Path(path)
    origin = cell_text(path.name or str(path))
    reading = Reading(
        layout, origin, Conventions(), sheet, encoding, decimal, progress, one_off=True
    )
    with naming(cell_text(str(path))):
        check_bytes(path.stat().st_size, MAX_FILE_BYTES)
        batch = to_batch(read_chunks(path.read_bytes(), reading), reading)
        if not len(batch.rows):
            why = f": {batch.unusable[0].reason}" if batch.unusable else ""
            raise UserError(f"It has no rows to use{why}. Check that it was saved in full.")
    return batch


def read_upload(body: bytes, content_type: str, layout: Layout, cursor: Mapping[str, Any]) -> Batch:
    """Pushed rows, read as the pushes before them were."""
    conventions = Conventions.from_cursor(cursor)
    digest = zlib.crc32(body)
    last_digest, before_last = cursor.get("last_push", (None, {}))
    if digest == last_digest:  # sent again, and not the hour's second pass
        conventions.repeated_hour = before_last
    last_push = [digest, conventions.repeated_hour]
    reading = Reading(layout, "the upload", conventions, max_bytes=MAX_UPLOAD_BYTES, pushed=True)
    conventions.code_page = declared_code_page(content_type) or conventions.code_page
    with naming("the upload"):
        if content_type.lower().startswith("multipart/"):
            raise UserError("It is a form. Send the rows as the body, as curl --data-binary does.")
        if not body.strip():
            raise UserError("It is empty. Send a JSON list of rows, or CSV.")
        batch = to_batch(read_chunks(body, reading), reading)
    return replace(batch, cursor={**batch.cursor, "last_push": last_push})


def parse_time(text: str, axis: TimeAxis, date_format: str | None = None) -> int:
    """A typed time's stamp: in the monitor's own format, or in any that speaks for itself."""
    counts = axis.grain == "counter"
    plainly_calendar = re.fullmatch(r"\s*(?:1[6-9]|2\d)\d\d(?:\d\d){0,2}\s*", text)
    count = "decimal" if axis.decimals else "counter"
    formats = [count] if counts else [None] if plainly_calendar else []
    for attempt in formats + ([] if counts else [date_format, None]):
        reading = Reading(Layout("date", timezone=axis.zone, date_format=attempt), "")
        with suppress(UserError):
            batch = to_batch([Chunk({"date": [text]}, [1])], reading)
            if len(batch.rows) and (batch.axis.grain == "counter") == counts:
                return int(batch.rows.times[0])
    example = (
        f"a {'' if axis.decimals else 'whole '}number"
        if counts
        else "2024-03-01 or 2024-03-01T09:30"
    )
    raise UserError(f"{excerpt(text)!r} cannot be read as a time. Write it as {example}.")


def declared_code_page(content_type: str) -> str | None:
    """The charset of a Content-Type. It is often wrong, so it counts only if UTF-8 fails."""
    if charset := re.search(r'charset="?([\w-]+)', content_type, re.IGNORECASE):
        with suppress(LookupError, ValueError):
            name = codecs.lookup(charset[1]).name
            if "a,\n".encode(name) == b"a,\n" and not name.startswith(("utf", "ascii")):
                return "cp1252" if name == "iso8859-1" else name
    return None


@contextmanager
def naming(what: str) -> Iterator[None]:
    """Say in an error which input it is about."""
    try:
        yield
    except UserError as error:
        raise type(error)(f"Cannot read {what}. {error}") from None
    except FileNotFoundError:
        raise UserError(f"Cannot read {what}. There is no such file. Check the path.") from None
    except OSError as error:
        cure = "Check the path and its permissions."
        raise UserError(f"Cannot read {what}. {error.strerror}. {cure}") from None
