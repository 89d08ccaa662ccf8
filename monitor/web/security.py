"""Who may reach the service: where it may listen, and which browser requests are its own."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from betawatch.monitor.config.root import Config
from betawatch.monitor.support.errors import UserError

_DEFAULT_PORTS = {"http": 80, "https": 443}


def is_guarded(config: Config, token: str | None) -> bool:
    """Whether a request has to show who makes it."""
    sign_on = config.proxy and config.proxy.user_header
    return bool((token or "").strip() or config.tokens or sign_on)


def check_access(config: Config, token: str | None) -> None:
    if not is_guarded(config, token) and not _is_loopback(config.host):
        raise UserError(
            f"Listening on {config.host or 'every address'} would let other machines read and "
            "resolve alerts. Set BETAWATCH_TOKEN to a long random text, add a [tokens.NAME] "
            "table, or listen on 127.0.0.1."
        )
    for name, named in config.tokens.items():
        if named.secret == (token or "").strip():
            raise UserError(f"The token {name!r} is BETAWATCH_TOKEN too. Give it its own secret.")


def is_own_host(headers: Headers, public_url: str | None) -> bool:
    """False for a site that has pointed its own name at this machine."""
    host = _origin(f"http://{headers.get('host', '')}")[1]
    return _is_loopback(host) or (public_url is not None and host == _origin(public_url)[1])


def is_from_another_site(method: str, headers: Headers, public_url: str | None) -> bool:
    """Whether a browser made this request for another site. Following a link here is allowed."""
    if "origin" in headers:
        origin = _origin(headers["origin"])
        # A proxy may have taken off TLS, so the scheme is not ours to know.
        own = [_origin(f"{origin[0]}://{headers.get('host', '')}"), _origin(public_url or "")]
        if not origin[1] or origin not in own:
            return True
    if headers.get("sec-fetch-site", "none") in ("same-origin", "none"):
        return False
    purpose = (headers.get("sec-fetch-mode"), headers.get("sec-fetch-dest", "document"))
    return not (method == "GET" and purpose == ("navigate", "document"))


def _origin(url: str) -> tuple[str, str, int | None]:
    """Scheme, host and port; the host is empty if the address cannot be read."""
    try:
        parts = urlsplit(url)
        return parts.scheme, parts.hostname or "", parts.port or _DEFAULT_PORTS.get(parts.scheme)
    except ValueError:
        return "", "", None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"
