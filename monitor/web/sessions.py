"""The token, and the cookie that stands in for it in a browser."""

import base64
import hmac
from datetime import datetime, timedelta

COOKIE = "betawatch_session"
LASTS = timedelta(hours=12)


def is_token(given: bytes, token: str) -> bool:
    return hmac.compare_digest(given.strip(), token.encode())


def issue(token: str, name: str, now: datetime) -> str:
    """Signed with the token, so it holds across restarts and ends when the token is changed."""
    claim = f"{int((now + LASTS).timestamp())}.{name.encode().hex()}"
    return f"{claim}.{_signature(token, claim)}"


def name_in_cookie(token: str, cookie: str, now: datetime) -> str | None:
    """None unless it is genuine and still in date."""
    claim, _, signature = cookie.rpartition(".")
    if not hmac.compare_digest(signature.encode(), _signature(token, claim).encode()):
        return None
    expires, _, name = claim.partition(".")
    return bytes.fromhex(name).decode() if now.timestamp() < int(expires) else None


def name_in_header(token: str, authorization: str) -> str | None:
    """None unless it holds the token; empty if it names nobody. Feed readers only know Basic."""
    scheme, _, given = authorization.encode("latin-1").partition(b" ")
    name = b""
    if scheme.lower() == b"basic":
        try:
            name, _, given = base64.b64decode(given).partition(b":")
        except ValueError:
            return None
    elif scheme.lower() != b"bearer":
        return None
    return name.decode(errors="replace") if is_token(given, token) else None


def _signature(token: str, claim: str) -> str:
    return hmac.new(token.encode(), f"session 1 {claim}".encode(), "sha256").hexdigest()
