"""What every HTTP request that the service makes has in common."""

import ssl
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx


@cache
def certificates() -> ssl.SSLContext:
    """Loading them takes far longer than most requests."""
    return httpx.create_ssl_context()


def header_time(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def retry_after(headers: httpx.Headers, now: datetime) -> float:
    """The seconds that a server asks for, as a count or a date; zero if it asks for none."""
    asked = headers.get("retry-after", "")
    if moment := header_time(asked):
        return max((moment - now).total_seconds(), 0)
    return float(asked) if asked.isdecimal() else 0
