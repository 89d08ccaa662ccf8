"""The whole configuration file."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import quote, unquote, urlsplit

from pydantic import Field, ValidationInfo, field_validator, model_validator

from betawatch.monitor.config.access import ProxySpec, TokenSpec, is_own_name
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.support.errors import NotFoundError, UserError, suggest
from betawatch.monitor.support.settings import LocalPath, Section, config_folder

GROUP_SEPARATOR = ":"
LONGEST_NAME = 200
_SQLITE = "sqlite:///"


class Config(Section):
    database: str = Field(default=f"{_SQLITE}betawatch.db", validate_default=True, repr=False)
    broker: str | None = Field(default=None, repr=False, pattern=r"^rediss?://")
    host: str = "127.0.0.1"
    port: int = Field(default=8480, ge=0, le=65535)
    public_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    reports: LocalPath | None = None
    log_format: Literal["text", "json"] = "text"
    monitors: dict[str, MonitorConfig] = Field(default={})
    channels: dict[str, ChannelSpec] = Field(default={})
    tokens: dict[str, TokenSpec] = Field(default={})
    proxy: ProxySpec | None = None

    @field_validator("database")
    @classmethod
    def _anchor_sqlite_file(cls, address: str, info: ValidationInfo) -> str:
        file = address.removeprefix(_SQLITE)
        if file in (address, "", ":memory:"):
            return address
        folder = quote(str(config_folder(info).absolute()), safe="/\\:")
        return f"{_SQLITE}{Path(folder, file)}"

    @field_validator("public_url")
    @classmethod
    def _readable_address(cls, address: str | None) -> str | None:
        try:
            urlsplit(address or "")
        except ValueError:
            raise UserError('write an address, like "https://example.org/betawatch".') from None
        return address

    @field_validator("tokens")
    @classmethod
    def _tokens_tell_people_apart(cls, tokens: dict[str, TokenSpec]) -> dict[str, TokenSpec]:
        owners: dict[str, str] = {}
        for name, token in tokens.items():
            if is_own_name(name):
                raise UserError(f"{name!r} is the service's own name. Give the token another.")
            if not name.strip() or not name.isprintable() or len(name) > LONGEST_NAME:
                raise UserError(f"{name!r} cannot name a token. Use 1 to {LONGEST_NAME} letters.")
            if (owner := owners.setdefault(token.secret, name)) != name:
                raise UserError(f"{owner!r} and {name!r} have one secret. Give each its own.")
        return tokens

    @model_validator(mode="after")
    def _names_fit_together(self) -> Self:
        if not self.monitors:
            raise UserError("there is no [monitors.NAME] table. `betawatch init` writes one.")
        if self.broker and self.database.startswith("sqlite"):
            raise UserError('workers share PostgreSQL. Set database = "postgresql://…" too.')
        for name, monitor in self.monitors.items():
            self._check_name(name)
            for channel in monitor.notify:
                if channel not in self.channels:
                    raise UserError(
                        f"monitor {name!r} notifies {channel!r}, but there is no such "
                        f"[channels] table. {suggest(channel, self.channels)}"
                    )
        return self

    def _check_name(self, name: str) -> None:
        if not name.strip(". ") or "\0" in name or len(name) > LONGEST_NAME:
            raise UserError(f"{name!r} cannot name a monitor. Use 1 to {LONGEST_NAME} characters.")
        for end in (i for i, letter in enumerate(name) if letter == GROUP_SEPARATOR):
            if (other := self.monitors.get(name[:end])) and other.group_by:
                raise UserError(f"{name!r} could be a group of {name[:end]!r}. Rename one of them.")

    def definition(self, name: str) -> MonitorConfig:
        if name not in self.monitors:
            raise NotFoundError(f"No monitor is named {name!r}. {suggest(name, self.monitors)}")
        return self.monitors[name]

    @property
    def sqlite_file(self) -> Path | None:
        file = self.database.removeprefix(_SQLITE).partition("?")[0]
        named = self.database.startswith(_SQLITE) and file not in ("", ":memory:")
        return Path(unquote(file)) if named else None

    @property
    def base_url(self) -> str:
        """Where people reach the dashboard."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        own = f"http://{f'[{host}]' if ':' in host else host}:{self.port}"
        return (self.public_url or own).rstrip("/")

    @property
    def path_prefix(self) -> str:
        """The path of `public_url`, decoded: empty, or like "/betawatch"."""
        parts = unquote(urlsplit(self.public_url or "").path).split("/")
        return "".join(f"/{part}" for part in parts if part)

    def link(self, monitor: str) -> str:
        return f"{self.base_url}/monitors/{quote(monitor, safe=GROUP_SEPARATOR)}"
