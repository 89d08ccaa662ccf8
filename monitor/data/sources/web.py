"""An HTTP or HTTPS address as a source."""

import io
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import blake2b

import httpx

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.formats import read_chunks
from betawatch.monitor.data.files.limits import MAX_DOWNLOAD_BYTES, check_bytes
from betawatch.monitor.data.files.reading import declared_code_page, naming
from betawatch.monitor.data.files.state import Ending
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import UrlSpec
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.outbound import certificates, header_time, retry_after

FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30.0
_MOST_REDIRECTS = 10
_TRANSIENT = {408, 425, 429, 500, 502, 503, 504}
_CURES = {
    **dict.fromkeys((401, 403), "Check the credentials in `headers`."),
    **dict.fromkeys((404, 410), "Check the address."),
}


@dataclass(frozen=True)
class _Download:
    body: bytes
    headers: httpx.Headers


class _TransientError(UserError):
    def __init__(self, message: str, pause: float = 0.0) -> None:
        super().__init__(message)
        self.pause = pause


def pull_address(spec: UrlSpec, session: Session) -> Iterator[Batch]:
    origin, position = spec.describe(), session.position
    with naming(origin):
        download = _download_with_retries(spec, position.get("conditions", {}))
        if download is None:
            return
        digest = blake2b(download.body, digest_size=16).hexdigest()
        reached = {"conditions": _conditions(download.headers), "digest": digest}
        batch = None
        if digest != position.get("digest"):
            reading = session.reading(origin, spec)
            reading.max_bytes, conventions = MAX_DOWNLOAD_BYTES, reading.conventions
            declared = declared_code_page(download.headers.get("content-type", ""))
            conventions.code_page = declared or conventions.code_page
            conventions.repeated_hour = {}
            reading.takes_last = lambda ending: ending is not Ending.SHORT
            batch = to_batch(read_chunks(download.body, reading), reading)
    if reached != position:
        yield session.advance(batch, reached)


def _download_with_retries(spec: UrlSpec, conditions: Mapping[str, str]) -> _Download | None:
    """None if the server says that nothing has changed."""
    with httpx.Client(verify=certificates()) as client:
        for attempt in range(spec.retries):
            try:
                return _download(client, spec, conditions)
            except _TransientError as error:
                if error.pause > _LONGEST_PAUSE_SECONDS:
                    raise
                backoff = min(FIRST_PAUSE_SECONDS * 2**attempt, _LONGEST_PAUSE_SECONDS)
                time.sleep(max(error.pause, backoff))
        return _download(client, spec, conditions)


def _download(
    client: httpx.Client, spec: UrlSpec, conditions: Mapping[str, str]
) -> _Download | None:
    deadline = time.monotonic() + spec.timeout.total_seconds()
    try:
        url = home = httpx.URL(spec.url)
        for _ in range(_MOST_REDIRECTS + 1):
            headers = httpx.Headers({"Accept-Encoding": "gzip", "User-Agent": "betawatch"})
            headers.update(conditions)
            if _same_origin(url, home):
                headers.update(spec.headers)
                url = url.copy_with(userinfo=home.userinfo) if home.userinfo else url
            with client.stream("GET", url, headers=headers, timeout=_left(deadline)) as response:
                if not response.has_redirect_location:
                    return _receive(response, deadline)
                url = url.join(response.headers["location"])
    except httpx.TimeoutException:
        cure = "Check the server, or raise `timeout`."
        seconds = spec.timeout.total_seconds()
        raise _TransientError(f"It did not answer in full within {seconds:g} s. {cure}") from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError) as error:
        raise UserError(f"The request cannot be made ({error}). Check the address.") from None
    except (httpx.HTTPError, UnicodeError) as error:
        raise _TransientError(f"The connection failed ({error}). Check the server.") from None
    raise UserError(f"It redirects more than {_MOST_REDIRECTS} times. Give the final address.")


def _receive(response: httpx.Response, deadline: float) -> _Download | None:
    status = response.status_code
    if status == httpx.codes.NOT_MODIFIED:
        return None
    if not response.is_success:
        answer = f"The server answered {status} {httpx.codes.get_reason_phrase(status)}."
        if status in _TRANSIENT:
            raise _TransientError(
                f"{answer} The next poll tries again.",
                retry_after(response.headers, datetime.now(UTC)),
            )
        raise UserError(f"{answer} {_CURES.get(status, 'Check the address and `headers`.')}")
    check_bytes(int(response.headers.get("content-length", 0)), MAX_DOWNLOAD_BYTES)
    body = io.BytesIO()
    # Raw, so that a compressed body is unpacked under the limit, like a gzip file.
    for piece in response.iter_raw():
        check_bytes(body.tell() + len(piece), MAX_DOWNLOAD_BYTES)
        _left(deadline)
        body.write(piece)
    return _Download(body.getvalue(), response.headers)


def _left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise httpx.ReadTimeout("out of time")
    return seconds


def _same_origin(url: httpx.URL, home: httpx.URL) -> bool:
    upgraded = (home.scheme, home.port, url.scheme, url.port) == ("http", None, "https", None)
    return url.host == home.host and (
        upgraded or (url.scheme, url.port) == (home.scheme, home.port)
    )


def _conditions(headers: httpx.Headers) -> dict[str, str]:
    """The headers with which to ask for the table only if it has changed."""
    if (tag := headers.get("etag", "")) and tag.isascii():
        return {"If-None-Match": tag}
    modified, now = (header_time(headers.get(name, "")) for name in ("last-modified", "date"))
    # It counts whole seconds, so a table that has just changed could change again unseen.
    if modified and now and now - modified > timedelta(seconds=1):
        return {"If-Modified-Since": headers["last-modified"]}
    return {}
