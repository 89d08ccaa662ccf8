"""One answer from a web server, with its retries, redirects and limits."""

import io
import socket
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import httpx

from betawatch.monitor.data.files.limits import check_bytes
from betawatch.monitor.data.sources.specs import UrlSpec
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.outbound import client_options, retry_after

FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30.0
_MOST_REDIRECTS = 10
_TRANSIENT = {408, 425, 429, 500, 502, 503, 504}
_CURES = {
    **dict.fromkeys((401, 403), "Check the credentials in `headers`."),
    **dict.fromkeys((404, 410), "Check the address."),
}


@dataclass(frozen=True)
class Download:
    """`response` is closed: it gives the status, the headers and the final address."""

    body: bytes
    response: httpx.Response


class TransientError(UserError):
    """`pause` is the wait, in seconds, that the server asked for."""

    def __init__(self, message: str, pause: float = 0.0) -> None:
        super().__init__(message)
        self.pause = pause


class _SocksWatch:
    """Follows a request, since httpx neither times a SOCKS handshake nor words its failure."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline

    def __call__(self, event: str, info: dict[str, Any]) -> None:
        step, _, stage = event.rpartition(".")
        if not step.endswith("setup_socks5_connection"):
            return
        if stage == "started":
            line = info["stream"].get_extra_info("socket")
            self._timer = threading.Timer(_left(self._deadline), line.shutdown, [socket.SHUT_RDWR])
            self._timer.daemon = True
            self._timer.start()
            return
        self._timer.cancel()
        if stage == "failed":
            _left(self._deadline)
            raise httpx.ProxyError(f"at the SOCKS proxy: {info['exception']}")


class Downloader(ExitStack):
    """Makes the requests of one pull, whose answers together may have `most_bytes`."""

    def __init__(self, spec: UrlSpec, most_bytes: int) -> None:
        super().__init__()
        self._spec, self._most_bytes, self._received = spec, most_bytes, 0
        self._clients: dict[tuple[str, bytes], httpx.Client] = {}

    def get(self, address: httpx.URL | str, asking: Mapping[str, str]) -> Download:
        """`asking` holds the headers of a condition or a range."""
        for attempt in range(self._spec.retries):
            try:
                return self._attempt(address, asking)
            except TransientError as error:
                if error.pause > _LONGEST_PAUSE_SECONDS:
                    raise
                backoff = min(FIRST_PAUSE_SECONDS * 2**attempt, _LONGEST_PAUSE_SECONDS)
                time.sleep(max(error.pause, backoff))
        return self._attempt(address, asking)

    def head(self, address: str) -> httpx.Response | None:
        """The headers that a plain request would get, if the server gives them by themselves."""
        try:
            return self._attempt(address, {}, "HEAD").response
        except UserError:
            return None

    def _attempt(
        self, address: httpx.URL | str, asking: Mapping[str, str], method: str = "GET"
    ) -> Download:
        seconds = self._spec.timeout.total_seconds()
        deadline = time.monotonic() + seconds
        try:
            url, home = httpx.URL(address), httpx.URL(self._spec.url)
            for _ in range(_MOST_REDIRECTS + 1):
                headers = httpx.Headers({"Accept-Encoding": "gzip", "User-Agent": "betawatch"})
                headers.update(asking)
                if same_origin(url, home):
                    headers.update(self._spec.headers)
                    url = url.copy_with(userinfo=home.userinfo) if home.userinfo else url
                with self._client(url).stream(
                    method,
                    url,
                    headers=headers,
                    timeout=_left(deadline),
                    extensions={"trace": _SocksWatch(deadline)},
                ) as reply:
                    if not reply.has_redirect_location:
                        return Download(self._receive(reply, asking, deadline), reply)
                    url = url.join(reply.headers["location"])
        except httpx.TimeoutException:
            cure = "Check the server, or raise `timeout`."
            raise TransientError(
                f"It did not answer in full within {seconds:g} s. {cure}"
            ) from None
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError) as error:
            raise UserError(f"The request cannot be made ({error}). Check the address.") from None
        except (httpx.HTTPError, UnicodeError) as error:
            raise TransientError(f"The connection failed ({error}). Check the server.") from None
        raise UserError(f"It redirects more than {_MOST_REDIRECTS} times. Give the final address.")

    def _client(self, url: httpx.URL) -> httpx.Client:
        """One for each origin, since each may have its own proxy."""
        if (origin := (url.scheme, url.netloc)) not in self._clients:
            self._clients[origin] = self.enter_context(httpx.Client(**client_options(url)))
        return self._clients[origin]

    def _receive(
        self, response: httpx.Response, asking: Mapping[str, str], deadline: float
    ) -> bytes:
        status = response.status_code
        past_the_end = "Range" in asking and status == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE
        if past_the_end or (asking and status == httpx.codes.NOT_MODIFIED):
            return b""
        if not response.is_success:
            answer = f"The server answered {status} {httpx.codes.get_reason_phrase(status)}."
            if status in _TRANSIENT:
                pause = retry_after(response.headers, datetime.now(UTC))
                raise TransientError(f"{answer} A later poll tries again.", pause)
            raise UserError(f"{answer} {_CURES.get(status, 'Check the address and `headers`.')}")
        declared = int(response.headers.get("content-length", 0))
        check_bytes(self._received + declared, self._most_bytes)
        body = io.BytesIO()
        # Raw, so that a compressed body is unpacked under the limit, like a gzip file.
        for piece in response.iter_raw():
            check_bytes(self._received + body.tell() + len(piece), self._most_bytes)
            _left(deadline)
            body.write(piece)
        self._received += body.tell()
        return body.getvalue()


def _left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise httpx.ReadTimeout("out of time")
    return seconds


def same_origin(url: httpx.URL, home: httpx.URL) -> bool:
    upgraded = (home.scheme, home.port, url.scheme, url.port) == ("http", None, "https", None)
    return url.host == home.host and (
        upgraded or (url.scheme, url.port) == (home.scheme, home.port)
    )
