"""An HTTP or HTTPS address as a source."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from hashlib import blake2b
from typing import Any

import httpx

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.formats import read_chunks
from betawatch.monitor.data.files.limits import MAX_DOWNLOAD_BYTES
from betawatch.monitor.data.files.reading import declared_code_page, naming
from betawatch.monitor.data.files.state import Chunk, Ending, Reading
from betawatch.monitor.data.origins import Origin, Read
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.downloads import Downloader, TransientError
from betawatch.monitor.data.sources.pages import read_pages, shows_paging
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import UrlSpec
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.outbound import LONGEST_WAIT_SECONDS, header_time
from betawatch.monitor.support.timeaxis import SECOND

REFETCH_SECONDS = 600  # for how long a 304 is trusted from a server that answers no HEAD


def pull_address(spec: UrlSpec, session: Session) -> Iterator[Batch]:
    """All pages make one batch, so that the rows of one time are never split."""
    position = session.position
    with naming(spec.describe()):
        _respect_pause(position.get("not_before", 0))
        try:
            batch, reached = _read(spec, session)
        except TransientError as error:
            if error.pause:  # kept in the cursor, where every process sees it
                yield session.advance(None, {**position, "not_before": time.time() + error.pause})
            raise UserError(str(error)) from None
    if reached != position:
        yield session.advance(batch, reached)


def _respect_pause(until: float) -> None:
    if 0 < until - time.time() <= LONGEST_WAIT_SECONDS:
        moment = wording.clock_time(int(until * SECOND))
        raise UserError(f"The server asked for no request before {moment}. Poll it less often.")


def _read(spec: UrlSpec, session: Session) -> tuple[Batch | None, Mapping[str, Any]]:
    position = session.position
    # The first page's validators say nothing of the others, and an older cursor has no count.
    conditions = position["conditions"] if position.get("pages") == 1 else {}
    with Downloader(spec, MAX_DOWNLOAD_BYTES) as downloader:
        first = downloader.get(spec.url, conditions)
        if first.response.status_code == httpx.codes.NOT_MODIFIED:
            if not (spec.paged and _may_have_grown(first.response, downloader, spec, position)):
                return None, position
            first = downloader.get(spec.url, {})
        pages = read_pages(first, downloader, spec)
    bodies = pages.bodies
    headers, digest = first.response.headers, blake2b(digest_size=16)
    for body in bodies:
        digest.update(body)
    conditions = {} if spec.paged and shows_paging(first.response) else _conditions(headers)
    reached: dict[str, Any]
    reached = {"conditions": conditions, "digest": digest.hexdigest(), "pages": len(bodies)}
    reached["promised"] = pages.promised and pages.promised.rows
    fetched = position.get("fetched") or 0
    if conditions:  # renewed only when it is due, so that an idle poll writes nothing
        reached["fetched"] = fetched if _is_recent(fetched) else time.time()
    if all(reached[key] == position.get(key) for key in ("digest", "promised")):
        return None, reached
    reading = session.reading(spec.describe(), spec)
    reading.max_bytes, conventions = MAX_DOWNLOAD_BYTES, reading.conventions
    declared = declared_code_page(headers.get("content-type", ""))
    conventions.code_page = declared or conventions.code_page
    conventions.repeated_hour = {}
    reading.takes_last = lambda ending: ending is not Ending.SHORT
    chunks = read_chunks(bodies[0], reading) if len(bodies) == 1 else _joined(bodies, reading)
    batch = to_batch(chunks, reading)
    pages.check(len(batch.rows) + len(batch.unusable))
    before = position.get("digest", "")
    origin = Origin(Read.REPLACED if before else Read.FIRST, before, mode=spec.mode)
    origin = replace(origin, place=f"{reading.origin}, ")
    return replace(batch, origin=origin), reached


def _may_have_grown(
    unchanged: httpx.Response, downloader: Downloader, spec: UrlSpec, position: Mapping[str, Any]
) -> bool:
    """A full page stays the same when a second begins, and a 304 need not repeat its `Link`."""
    if shows_paging(unchanged):
        return True
    if described := downloader.head(spec.url):
        return shows_paging(described)
    return not _is_recent(position.get("fetched") or 0)


def _is_recent(moment: float) -> bool:
    return 0 <= time.time() - moment < REFETCH_SECONDS


def _joined(bodies: Sequence[bytes], reading: Reading) -> Iterator[Chunk]:
    """Several pages as one table, whose lines are counted through."""
    before = 0
    for body in bodies:
        last = before
        for chunk in read_chunks(body, reading):
            lines = [before + line for line in chunk.lines]
            strays = [stray._replace(line=before + stray.line) for stray in chunk.strays]
            last = max([last, *lines[-1:], *(stray.line for stray in strays)])
            yield Chunk(chunk.columns, lines, strays)
        before = last
    reading.unit, reading.has_margins = None, False  # rows move from page to page


def _conditions(headers: httpx.Headers) -> dict[str, str]:
    """The headers with which to ask for the table only if it has changed."""
    if (tag := headers.get("etag", "")) and tag.isascii():
        return {"If-None-Match": tag}
    modified, now = (header_time(headers.get(name, "")) for name in ("last-modified", "date"))
    # It counts whole seconds, so a table that has just changed could change again unseen.
    if modified and now and now - modified > timedelta(seconds=1):
        return {"If-Modified-Since": headers["last-modified"]}
    return {}
