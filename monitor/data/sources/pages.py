"""An answer that comes in parts: by a next link in its headers or its JSON, or by ranges."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import httpx

from betawatch.monitor.data.files.limits import MAX_DOWNLOAD_BYTES
from betawatch.monitor.data.sources.downloads import Download, Downloader, same_origin
from betawatch.monitor.data.sources.envelopes import Envelope, Promise, open_envelope
from betawatch.monitor.data.sources.specs import UrlSpec
from betawatch.monitor.support.errors import UserError

MOST_PAGES = 5_000  # every poll reads them all, and a server may offer pages without end
_CURE = "Ask for more rows at once in the address, or set `paged = false` to read the first page."
_TOTALS = ("X-Total-Count", "X-Total", "X-WP-Total")
_RANGE = re.compile(r"(?:([a-z]\w*)[ =])?(\d+)-(\d+)/(\d+|\*)", re.IGNORECASE)


class _Range(NamedTuple):
    """A Content-Range. `stop` is the first of what follows."""

    unit: str
    start: int
    stop: int
    total: int | None

    @property
    def is_last(self) -> bool:
        return self.total is not None and self.stop >= self.total


class Pages(NamedTuple):
    bodies: list[bytes]
    promised: Promise | None = None

    def check(self, rows: int) -> None:
        if self.promised and rows < self.promised.rows:
            key, total = self.promised
            raise UserError(f"Its {key!r} counts {total:,} rows, but {rows:,} came. {_CURE}")


def read_pages(first: Download, downloader: Downloader, spec: UrlSpec) -> Pages:
    """The body of each page, or an error: never just some of them."""
    if not spec.paged or "range" in map(str.lower, spec.headers):
        return Pages([open_envelope(first.body, MAX_DOWNLOAD_BYTES).body])
    bodies, page, seen = [], first, {first.response.url}
    while True:
        parts = list(_parts(page, downloader))
        envelopes = [open_envelope(part, MAX_DOWNLOAD_BYTES) for part in parts]
        bodies += [envelope.body for envelope in envelopes]
        url = _next_address(page.response, envelopes[-1], spec)
        if url is None and len(bodies) == 1:
            return _only_page(page.response, envelopes[0])
        if url is None or (url in seen and envelopes[-1].empty):
            return Pages(bodies)
        if url in seen:
            raise UserError(f"Its pages run in a circle. {_CURE}")
        _check_count(len(bodies))
        seen.add(url)
        page = downloader.get(url, {})


def _only_page(response: httpx.Response, envelope: Envelope) -> Pages:
    """An answer that names no next page may still show that it is not whole."""
    headers = response.headers
    if envelope.empty:
        return Pages([envelope.body])
    if sign := envelope.sign or (headers.get("x-next-page") and "X-Next-Page"):
        raise _no_way_on(sign)
    counts = (Promise(name, int(n)) for name in _TOTALS if (n := headers.get(name, "")).isdecimal())
    return Pages([envelope.body], envelope.promised or next(counts, None))


def _no_way_on(key: str) -> UserError:
    return UserError(f"Its {key!r} says that more rows follow, but not where. {_CURE}")


def shows_paging(response: httpx.Response) -> bool:
    """Whether later pages may exist, now or one day, of which its `ETag` says nothing."""
    counted = any(name in response.headers for name in ("Content-Range", "X-Next-Page", *_TOTALS))
    return counted or bool(_links(response).keys() & {"next", "first", "last"})


def _next_address(response: httpx.Response, envelope: Envelope, spec: UrlSpec) -> httpx.URL | None:
    link = _links(response).get("next") or envelope.next
    if not link:
        if envelope.more and not envelope.empty:
            raise _no_way_on(envelope.more)
        return None
    try:
        url = response.url.join(link)
    except (httpx.InvalidURL, ValueError):
        raise UserError(f"The address of its next page cannot be read. {_CURE}") from None
    if not (same_origin(url, response.url) or same_origin(url, httpx.URL(spec.url))):
        origin = f"{url.scheme}://{url.netloc.decode()}"
        raise UserError(f"Its next page is on another origin, {origin}. {_CURE}")
    return url


def _links(response: httpx.Response) -> dict[str, str]:
    """By relation. httpx's own parser cuts an address at a semicolon, and keeps letter case."""
    links: dict[str, str] = {}
    for address, rest in re.findall(r"<([^>]*)>([^<]*)", response.headers.get("link", "")):
        if found := re.search(r""";\s*rel\s*=\s*(?:["']([^"']*)|([^\s,;]+))""", rest.lower()):
            links |= dict.fromkeys((found[1] or found[2] or "").split(), address)
    return links


def _parts(page: Download, downloader: Downloader) -> Iterator[bytes]:
    """Ranges of rows are each a table, and ranges of bytes are one together."""
    span = _range(page.response)
    partial = page.response.status_code == httpx.codes.PARTIAL_CONTENT
    if "next" in _links(page.response) and not (span and span.unit == "bytes"):
        span, partial = None, False
    if partial and (span is None or (span.unit == "bytes" and span.start)):
        raise UserError(f"The server sent only a part, and no way to ask for the rest. {_CURE}")
    if span is None:
        yield page.body
    elif span.unit == "bytes":
        yield b"".join(_ranges(page, span, downloader))
    else:
        yield from _ranges(page, span, downloader)


def _ranges(first: Download, span: _Range, downloader: Downloader) -> Iterator[bytes]:
    yield first.body
    count = 1
    while not span.is_last:
        _check_count(count := count + 1)
        wanted = f"{span.unit}={span.stop}-".removeprefix("=")
        part = downloader.get(first.response.url, {"Range": wanted})
        following = _range(part.response)
        if following is None and span.total is None and part.body.strip() in (b"", b"[]"):
            return
        if following is None or following.start != span.stop or following.stop <= span.stop:
            raise UserError(f"The server sent only a part, and then not the rest. {_CURE}")
        if span.unit == "bytes" and _version(part.response) != _version(first.response):
            raise UserError("It changed between two of its parts. The next poll tries again.")
        yield part.body
        span = following


def _range(response: httpx.Response) -> _Range | None:
    if not (found := _RANGE.fullmatch(response.headers.get("content-range", ""))):
        return None
    total = None if found[4] == "*" else int(found[4])
    return _Range((found[1] or "").lower(), int(found[2]), int(found[3]) + 1, total)


def _version(response: httpx.Response) -> list[str]:
    size = response.headers["content-range"].partition("/")[2]
    return [size, *(response.headers.get(name, "") for name in ("etag", "last-modified"))]


def _check_count(pages: int) -> None:
    if pages >= MOST_PAGES:
        raise UserError(f"It has more than {MOST_PAGES:,} pages. {_CURE}")
