"""Who may do what: the [tokens.NAME] tables and the [proxy] table."""

import unicodedata
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from betawatch.monitor.support import secrets, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.settings import Section

Role = Literal["read", "push", "operate"]


def is_own_name(actor: str) -> bool:
    """Whether a reader of the journal would take this name for the service's own."""
    letters = (c for c in unicodedata.normalize("NFKC", actor) if c.isprintable())
    return wording.one_line("".join(letters)).casefold() == "betawatch"


def check_actor(actor: str) -> str:
    if is_own_name(actor):
        raise UserError("The name betawatch marks what the service does itself. Use another.")
    return actor


class TokenSpec(Section):
    secret: str = Field(repr=False)
    role: Role

    @field_validator("secret")
    @classmethod
    def _fits_a_header(cls, secret: str) -> str:
        secret = secret.strip()
        if not secret or not secret.isprintable():
            raise UserError("write one line of long random text, as `openssl rand -hex 32` gives.")
        secrets.remember(secret)
        return secret


def _network(given: object) -> IPv4Network | IPv6Network:
    if isinstance(given, str):
        with suppress(ValueError):
            return ip_network(given, strict=False)
    raise UserError(f'{given!r} is not an IP address or range. Write one like "10.0.0.0/24".')


_Network = Annotated[IPv4Network | IPv6Network, PlainValidator(_network)]
_OneOrMany = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)


class ProxySpec(Section):
    addresses: Annotated[list[_Network], _OneOrMany]
    user_header: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_-]+$")
    role: Literal["read", "operate"] = "read"
    operators: Annotated[list[str], _OneOrMany] = Field(default=[])

    @model_validator(mode="after")
    def _roles_need_names(self) -> Self:
        if self.user_header is None and self.model_fields_set & {"role", "operators"}:
            raise UserError("roles are for the people whom the proxy names. Set `user_header`.")
        return self
