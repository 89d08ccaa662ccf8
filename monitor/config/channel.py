"""One [channels.NAME] table."""

import base64
import re
from datetime import timedelta
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.settings import Duration, Section

Severity = Literal["info", "warning", "critical"]

ENCODED_SECRET = "whsec_"
_KINDS = ("webhook", "apprise", "alertmanager", "pagerduty")
_BELONGS_TO = {"secret": "webhook", "expire_after": "alertmanager", "pagerduty_url": "pagerduty"}
# Long, or letters mixed with digits or capitals. Hiding a plain word would garble messages.
_TOKEN = re.compile(r".{20,}|(?=.*[\dA-Z])(?=.*[A-Za-z])(?![A-Z][a-z]*$).{8,}")


def _remember_parts(address: str, rest: str) -> None:
    """Remember the address's password, and whatever in `rest` may be a token."""
    passwords = re.findall(r"://[^:/@]*:([^/]*)@", address)
    passwords += re.findall(r"[?&](?:pass\w*|\w*(?:token|key|secret))=([^&]*)", address)
    for part in (*passwords, *filter(_TOKEN.fullmatch, re.split(r"[/:@?&=,]", rest))):
        secrets.remember(part)
        secrets.remember(unquote(part))


def _web_address(address: str) -> str:
    address = address.strip()
    try:
        parts = urlsplit(address)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not address.isprintable():
        raise UserError('write a web address, like "https://hooks.example.org/models".')
    _remember_parts(address, f"{parts.path}?{parts.query}")
    return address


WebAddress = Annotated[str, AfterValidator(_web_address)]


class ChannelSpec(Section):
    webhook: WebAddress | None = Field(default=None, repr=False)
    secret: str | None = Field(default=None, repr=False)
    apprise: str | None = Field(default=None, repr=False)
    alertmanager: WebAddress | None = Field(default=None, repr=False)
    expire_after: Duration = timedelta(hours=1)
    pagerduty: str | None = Field(default=None, repr=False)
    pagerduty_url: WebAddress = "https://events.pagerduty.com/v2/enqueue"
    min_severity: Severity = "info"
    group: bool | None = None
    retry_for: Duration = timedelta(days=1)

    @field_validator("secret")
    @classmethod
    def _usable_secret(cls, secret: str) -> str:
        encoded = secret.removeprefix(ENCODED_SECRET)
        if not encoded:
            raise UserError("it is empty. Give a secret, or remove the key to send unsigned.")
        if encoded != secret and not _is_base64(encoded):
            raise UserError(f"what follows {ENCODED_SECRET} must be base64. Copy it again.")
        secrets.remember(encoded)
        return secret

    @field_validator("apprise")
    @classmethod
    def _apprise_address(cls, address: str) -> str:
        address = address.strip()
        if not re.fullmatch(r"[\w+-]+://.*", address) or re.search(r"[\s,]\w+://", address):
            raise UserError(
                'write one Apprise URL, like "slack://A/B/C". Give each URL its own channel.'
            )
        secrets.remember(address)
        _remember_parts(address, address.partition("://")[2])
        return address

    @field_validator("expire_after")
    @classmethod
    def _outlasts_a_resend(cls, span: timedelta) -> timedelta:
        if span < timedelta(minutes=2):
            raise UserError('open alerts would expire between resends. Write "2m" or more.')
        return span

    @field_validator("pagerduty")
    @classmethod
    def _routing_key(cls, key: str) -> str:
        key = key.strip()
        if not re.fullmatch(r"[\w-]+", key):
            raise UserError("write the integration key. An address goes in `pagerduty_url`.")
        secrets.remember(key)
        return key

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise UserError(f"a channel takes exactly one of {', '.join(_KINDS)}.")
        for key, kind in _BELONGS_TO.items():
            if key in self.model_fields_set and kind != self.kind:
                raise UserError(f"`{key}` only goes with `{kind}`. Remove it.")
        if self.group and self.kind == "alertmanager":
            raise UserError(
                "Alertmanager does its own grouping. Remove `group`, and put the label "
                "`incident` in its route's `group_by`."
            )
        return self

    @property
    def groups(self) -> bool:
        """Whether it gets one message for an incident. People do, and programs must ask."""
        return self.kind in ("apprise", "pagerduty") if self.group is None else self.group

    @property
    def kind(self) -> str:
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @property
    def target(self) -> str:
        """The address or key that its kind was given."""
        return str(getattr(self, self.kind))


def _is_base64(text: str) -> bool:
    bare = text.rstrip("=")
    try:
        return bool(base64.b64decode(bare + "=" * (-len(bare) % 4), validate=True))
    except ValueError:
        return False
