"""What every HTTP request that the service makes has in common."""

import os
import re
import ssl
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from ipaddress import ip_address, ip_network
from typing import Any
from urllib.request import getproxies

import httpx

from betawatch.monitor.support.errors import UserError

LONGEST_WAIT_SECONDS = 86_400  # a longer `Retry-After` is more likely a mistake


def client_options(url: httpx.URL) -> dict[str, Any]:
    """For a client that asks this address. httpx's own reading of NO_PROXY fails on IPv6."""
    return {"verify": _certificates(trusted_path()), "proxy": _proxy(url), "trust_env": False}


def trusted_path() -> str | None:
    """The file or folder of certificates that the environment names."""
    return os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR")


@cache
def _certificates(path: str | None) -> ssl.SSLContext:
    """Loading them takes far longer than most requests."""
    try:
        return httpx.create_ssl_context()
    except OSError:
        raise UserError(f"No certificate can be read from {path}. Check SSL_CERT_FILE.") from None


def _proxy(url: httpx.URL) -> httpx.Proxy | None:
    named = getproxies()
    scheme = url.scheme if named.get(url.scheme) else "all"
    exemptions = re.findall(r"[^\s,]+", named.get("no", "").lower())
    if not named.get(scheme) or any(_exempts(entry, url) for entry in exemptions):
        return None
    address = named[scheme] if "://" in named[scheme] else f"http://{named[scheme]}"
    try:
        return httpx.Proxy(re.sub("^socks://", "socks5://", address))  # as desktops write it
    except (ValueError, httpx.InvalidURL):
        raise UserError(
            f"{scheme.upper()}_PROXY cannot be used. Write it like http://HOST:PORT or "
            "socks5://HOST:PORT, or name the server in NO_PROXY."
        ) from None


def _exempts(entry: str, url: httpx.URL) -> bool:
    """Whether an entry of NO_PROXY, a domain, an address or a network, covers this address."""
    scheme, _, host = entry.rpartition("://")
    if scheme not in ("", "all", url.scheme):
        return False
    if with_port := re.fullmatch(r"(\[.*]|[^:]*):(\d+)", host):
        host = with_port[1]
        if int(with_port[2]) != (url.port or (443 if url.scheme == "https" else 80)):
            return False
    with suppress(ValueError):
        return ip_address(url.host) in ip_network(re.sub(r"[][]", "", host), strict=False)
    domain = host.removeprefix("*")
    return host == "*" or url.host == domain or url.host.endswith(f".{domain.lstrip('.')}")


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
        seconds = (moment - now).total_seconds()
    else:
        seconds = float(asked) if asked.isdecimal() else 0
    return min(max(seconds, 0), LONGEST_WAIT_SECONDS)
