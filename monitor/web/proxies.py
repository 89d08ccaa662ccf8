"""What a proxy in front says of a request, and when it is believed."""

from ipaddress import IPv4Address, IPv6Address, IPv6Network, ip_address
from urllib.parse import quote

from fastapi import Request
from starlette.types import Scope

from betawatch.monitor.config.root import Config

_ONE_SUBSCRIBER = 64  # bits of an IPv6 address; the rest are theirs to choose


def as_the_client_asked(scope: Scope, config: Config) -> Scope:
    """With the path's prefix, whether or not the proxy took it off, and the proxy's scheme."""
    prefix, scope = config.path_prefix, dict(scope)
    if prefix and not f"{scope['path']}/".startswith(f"{prefix}/"):
        raw = scope.get("raw_path") or quote(scope["path"]).encode()
        scope |= {"path": prefix + scope["path"], "raw_path": quote(prefix).encode() + raw}
    if scope["path"] == prefix:
        scope |= {"path": f"{prefix}/", "raw_path": f"{quote(prefix)}/".encode()}
    scope["root_path"] = prefix
    # A false claim of TLS harms only the one who makes it.
    if Request(scope).headers.get("x-forwarded-proto") == "https":
        scope["scheme"] = "https"
    return scope


def client_of(request: Request, config: Config) -> str:
    """The nearest address that is not a trusted proxy's. What lies before it is only a claim."""
    client = _peer(request)
    hops = ",".join(request.headers.getlist("x-forwarded-for")).split(",")
    while hops and _is_trusted(client, config):
        if (hop := _address(hops.pop())) is None:
            break
        client = hop
    if isinstance(client, IPv6Address):
        return str(IPv6Network((int(client), _ONE_SUBSCRIBER), strict=False))
    return str(client)


def signed_on_user(request: Request, config: Config) -> str | None:
    if not (config.proxy and config.proxy.user_header and _is_trusted(_peer(request), config)):
        return None
    names = request.headers.getlist(config.proxy.user_header)
    if len(names) != 1:  # of two, one is the client's own
        return None
    try:
        return names[0].encode("latin-1").decode().strip() or None
    except UnicodeDecodeError:
        return names[0].strip()


def _peer(request: Request) -> IPv4Address | IPv6Address | None:
    return _address(request.client.host) if request.client else None


def _address(text: str) -> IPv4Address | IPv6Address | None:
    """Some proxies add the port."""
    text = text.strip()
    if text.startswith("[") or text.count(":") == 1:
        text = text.rpartition("]" if "]" in text else ":")[0].removeprefix("[")
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _is_trusted(address: IPv4Address | IPv6Address | None, config: Config) -> bool:
    networks = config.proxy.addresses if config.proxy else []
    return address is not None and any(address in network for network in networks)
