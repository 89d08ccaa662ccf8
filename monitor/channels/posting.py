"""One HTTP POST with a deadline, and what its answer means for a retry."""

import asyncio
import ssl
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx

from betawatch.monitor.channels.message import SEND_SECONDS, SendError

_WORTH_RETRYING = (408, 425, 429)  # and every 5xx
_LONGEST_WAIT = 86_400
_ENOUGH_BYTES = 2000


def post(url: str, body: bytes, now: datetime, headers: Mapping[str, str] | None = None) -> None:
    """Post JSON. Redirects are not followed, since they would hand the message to another host."""
    sent = {"content-type": "application/json", "user-agent": "betawatch", **(headers or {})}
    try:
        response, text = asyncio.run(_exchange(url, body, sent))
    except TimeoutError:
        raise SendError(f"No answer came within {SEND_SECONDS} seconds.") from None
    except httpx.InvalidURL:
        raise SendError("The address cannot be used. Correct it.", permanent=True) from None
    except httpx.HTTPError as error:
        raise SendError(f"The request failed: {_root_cause(error)}") from None
    if not response.is_success:
        status = response.status_code
        detail = "Give the address that it redirects to." if 300 <= status < 400 else text
        raise SendError(
            f"It answered {status} {response.reason_phrase}. {detail}",
            permanent=status < 500 and status not in _WORTH_RETRYING,
            retry_after=_retry_after(response.headers.get("retry-after", ""), now),
        )


async def _exchange(url: str, body: bytes, headers: dict[str, str]) -> tuple[httpx.Response, str]:
    # httpx times each read apart, so a server that drips bytes would outlast the outbox's lease.
    async with (
        asyncio.timeout(SEND_SECONDS),
        httpx.AsyncClient(verify=_trusted(), timeout=None) as client,
        client.stream("POST", url, content=body, headers=headers) as response,
    ):
        start = b"" if response.is_success else await anext(response.aiter_bytes(), b"")
        return response, start[:_ENOUGH_BYTES].decode(errors="replace")


@cache
def _trusted() -> ssl.SSLContext:
    """Loading the certificates takes longer than most sends."""
    return httpx.create_ssl_context()


def _root_cause(error: BaseException) -> str:
    """Such as "Connection refused", where httpx says only that all attempts failed."""
    text = type(error).__name__
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLWantReadError):
            break
        text = type(cause).__name__ if isinstance(cause, ConnectionError) else str(cause) or text
        cause = cause.__cause__ or cause.__context__
    return text


def _retry_after(header: str, now: datetime) -> float:
    """In seconds, from either form of the header; zero if it is absent or unreadable."""
    try:
        if header.isdigit():
            return min(float(header), _LONGEST_WAIT)
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0
    wait = moment.replace(tzinfo=moment.tzinfo or UTC) - now
    return min(max(wait.total_seconds(), 0), _LONGEST_WAIT)
