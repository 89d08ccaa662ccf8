"""The `source = {...}` table of a monitor's configuration."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import parse_qsl, unquote

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from betawatch.monitor.data.files.decoding import text_encoding
from betawatch.monitor.data.origins import Mode
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.settings import Duration, LocalPath, Section, config_folder

_PLAIN_HEADERS = {"accept", "accept-encoding", "accept-language", "content-type", "user-agent"}
_SECRET_PARAMETER = re.compile(r"pass|pwd|secret|token|key|sig|auth|credential", re.IGNORECASE)
_SQLITE_FILE = re.compile(r"(sqlite(?:\+\w+)?:///)(?!file:)([^?]+)(.*)", re.DOTALL)


class Pulled(Section):
    """`mode` says what a read holds. The store keeps it apart from where the rows are."""

    mode: Mode | None = Field(default=None, exclude=True)


class SavedTable(Pulled):
    """What settles a file that is ambiguous by itself."""

    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        return name and text_encoding(name)


class FileSpec(SavedTable):
    kind: ClassVar[str] = "file"

    file: LocalPath

    def describe(self) -> str:
        return secrets.scrub(f"file {self.file}" + (f", sheet {self.sheet}" if self.sheet else ""))


class SqlSpec(Pulled):
    kind: ClassVar[str] = "sql"

    sql: str = Field(repr=False)
    table: str | None = Field(default=None, min_length=1)
    query: str | None = Field(default=None, min_length=1)
    params: dict[str, bool | int | float | str | datetime | date] = Field(default={}, repr=False)
    overlap: int = Field(default=100, ge=1)
    reread: Duration = timedelta(hours=1)
    timeout: Duration = timedelta(minutes=2)

    @field_validator("sql")
    @classmethod
    def _database_address(cls, address: str, info: ValidationInfo) -> str:
        if not re.match(r"[\w+]+://", address):
            raise UserError('write a database address, like "postgresql://user:password@host/db".')
        _remember_credentials(address)
        if sqlite := _SQLITE_FILE.fullmatch(address):
            folder = str(config_folder(info).absolute()).replace("%", "%25").replace("?", "%3F")
            return f"{sqlite[1]}{Path(folder, sqlite[2])}{sqlite[3]}"
        return address

    @model_validator(mode="after")
    def _table_or_query(self) -> Self:
        if (self.table is None) == (self.query is None):
            raise UserError("give either `table` or `query` beside `sql`.")
        if self.params and self.query is None:
            raise UserError("`params` fill the :names of a `query`; a `table` takes none.")
        return self

    def describe(self) -> str:
        return secrets.scrub(f"{f'table {self.table}' if self.table else 'a query'} in {self.sql}")


class UrlSpec(SavedTable):
    kind: ClassVar[str] = "url"

    url: str = Field(repr=False)
    headers: dict[str, str] = Field(default={}, repr=False)
    timeout: Duration = timedelta(seconds=60)
    retries: int = Field(default=2, ge=0, le=10)
    paged: bool = True

    @field_validator("url")
    @classmethod
    def _web_address(cls, address: str) -> str:
        if not re.fullmatch(r"https?://[^/?#\s]+[^\r\n]*", address, re.IGNORECASE):
            raise UserError("write an address that starts with http:// or https://.")
        _remember_credentials(address)
        return address

    @field_validator("headers")
    @classmethod
    def _sendable_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        headers = {name: value.strip() for name, value in headers.items()}
        for name, value in headers.items():
            if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
                raise UserError(f"{name!r} cannot be the name of a header.")
            if not (value.isascii() and value.isprintable()):
                raise UserError(f"the header {name} must be one line of ASCII text.")
            if name.lower() not in _PLAIN_HEADERS:
                secrets.remember(value)
                secrets.remember(value.rpartition(" ")[2])  # the token of "Bearer TOKEN"
        return headers

    @model_serializer(mode="wrap")
    def _as_stored(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """The store keeps a hash of this, and would take a key that it never had for an edit."""
        return {key: value for key, value in dump(self).items() if (key, value) != ("paged", True)}

    def describe(self) -> str:
        return secrets.scrub(re.sub(r"(?<=://)[^/?#]*@", "", self.url, count=1))


class PushSpec(Section):
    kind: ClassVar[str] = "push"
    mode: Literal["increments"] | None = Field(default=None, exclude=True)

    push: Literal[True]

    def describe(self) -> str:
        return "rows pushed to the API"


def _remember_credentials(address: str) -> None:
    if found := re.match(r"[^/]*//[^:/@]*:([^@]*(?:@[^/@?]*)*)@", address):
        # A driver takes what follows an unescaped @ for the host, and names it in its error.
        for secret in (found[1], unquote(found[1]), found[1].partition("@")[2]):
            secrets.remember(secret)
    for name, value in parse_qsl(address.partition("?")[2]):
        if _SECRET_PARAMETER.search(name):
            secrets.remember(value)


_SPECS = (FileSpec, SqlSpec, UrlSpec, PushSpec)


def _choose_spec(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, _SPECS):
        return given
    if not isinstance(given, dict):
        raise UserError('a source is a table, like { file = "data.csv" }.')
    named = [spec for spec in _SPECS if spec.kind in given]
    if len(named) == 1:
        return named[0].model_validate(given, context=info.context)
    known = {key for spec in _SPECS for key in spec.model_fields}
    for key in given.keys() - known:
        raise UserError(f"unknown key {key!r}. {suggest(key, [spec.kind for spec in _SPECS])}")
    raise UserError("a source takes exactly one of `file`, `sql`, `url` and `push`.")


SourceSpec = Annotated[FileSpec | SqlSpec | UrlSpec | PushSpec, BeforeValidator(_choose_spec)]
