"""One HTTP POST with a deadline, and what its answer means for a retry."""

import asyncio
import os
from collections.abc import Collection, Mapping
from datetime import datetime

import httpx

from betawatch.monitor.alerts.channels.message import SEND_SECONDS, SendError
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.outbound import client_options, retry_after

# Any other refusal may be a proxy's, or may pass when a deployment ends or a key is mended.
GONE = (410,)
MALFORMED_OR_GONE = (400, 410)
_ENOUGH_BYTES = 2000


def post(
    url: str,
    body: bytes,
    now: datetime,
    headers: Mapping[str, str] | None = None,
    *,
    final: Collection[int] = GONE,
) -> None:
    """Post JSON. The `final` statuses are not worth a retry.

    Redirects are not followed, since they would hand the message to another host.
    """
    sent = {"content-type": "application/json", "user-agent": "betawatch", **(headers or {})}
    try:
        response, text = asyncio.run(_exchange(url, body, sent))
    except TimeoutError:
        raise SendError(f"No answer came within {SEND_SECONDS} seconds.") from None
    except httpx.InvalidURL:
        raise SendError("The address cannot be used. Correct it.", permanent=True) from None
    except UserError as error:
        raise SendError(str(error)) from None
    except httpx.HTTPError as error:
        raise SendError(f"The request failed: {_root_cause(error)}") from None
    if not response.is_success:
        status = response.status_code
        detail = "Give the address that it redirects to." if 300 <= status < 400 else text
        raise SendError(
            f"It answered {status} {response.reason_phrase}. {detail}",
            permanent=status in final,
            retry_after=retry_after(response.headers, now),
        )


async def _exchange(url: str, body: bytes, headers: dict[str, str]) -> tuple[httpx.Response, str]:
    # httpx times each read apart, so a server that drips bytes would outlast the outbox's lease.
    async with (
        asyncio.timeout(SEND_SECONDS),
        httpx.AsyncClient(timeout=None, **client_options(httpx.URL(url))) as client,
        client.stream("POST", url, content=body, headers=headers) as response,
    ):
        start = b"" if response.is_success else await anext(response.aiter_bytes(), b"")
        return response, start[:_ENOUGH_BYTES].decode(errors="replace")


def _root_cause(error: BaseException) -> str:
    """Such as "Connection refused", where httpx says only that all attempts failed."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ConnectionError) and cause.errno:
            return os.strerror(cause.errno)
        group = cause.exceptions[0] if isinstance(cause, ExceptionGroup) else None
        cause = group or cause.__cause__ or cause.__context__
    return str(error) or type(error).__name__
