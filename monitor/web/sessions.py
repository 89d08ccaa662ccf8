"""A token in a header, and the cookie that stands in for it in a browser."""

import base64
import hmac
import secrets
from datetime import datetime, timedelta

COOKIE = "betawatch_session"
LASTS = timedelta(hours=12)


def is_token(given: bytes, token: str) -> bool:
    return hmac.compare_digest(given.strip(), token.encode())


def issue(token: str, name: str, now: datetime) -> str:
    """Signed with the token, so it holds across restarts and ends when the token is changed."""
    claim = f"{int((now + LASTS).timestamp())}.{name.encode().hex()}.{secrets.token_hex(16)}"
    return f"{claim}.{_signature(token, claim)}"


def is_signed_with(cookie: str, token: str) -> bool:
    claim, _, signature = cookie.rpartition(".")
    return hmac.compare_digest(signature.encode(), _signature(token, claim).encode())


def name_in_cookie(cookie: str, now: datetime) -> str | None:
    """Of a genuine cookie. None if it is out of date."""
    try:
        expires, name, *_ = cookie.split(".")
        return bytes.fromhex(name).decode() if now.timestamp() < int(expires) else None
    except ValueError:
        return None


def in_header(authorization: str) -> tuple[str, bytes] | None:
    """The name, if any, and the token. Feed readers only know Basic."""
    scheme, _, given = authorization.encode("latin-1").partition(b" ")
    name = b""
    if scheme.lower() == b"basic":
        try:
            name, _, given = base64.b64decode(given).partition(b":")
        except ValueError:
            return None
    elif scheme.lower() != b"bearer":
        return None
    return name.decode(errors="replace"), given


def _signature(token: str, claim: str) -> str:
    return hmac.new(token.encode(), f"session 1 {claim}".encode(), "sha256").hexdigest()
