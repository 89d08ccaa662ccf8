"""Reads the configuration file, and words whatever is wrong with it."""

import codecs
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import UserError, suggest

_VARIABLE = re.compile(r"\$(\$?)\{([A-Za-z_]\w*)\}")
_MOST_PROBLEMS = 10


def load_config(path: Path, *, reading: bool = False) -> Config:
    """For `reading` the store, the secrets of everything else may be unset."""
    tables = _read_toml(path)
    if reading:
        tables = _without_unset(tables)
    try:
        return build_config(_expand(tables, ""), path.parent)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def build_config(tables: Mapping[str, Any], folder: Path) -> Config:
    """The configuration from parsed TOML, with relative paths starting at `folder`."""
    try:
        return Config.model_validate(_with_defaults(tables), context={"folder": folder.absolute()})
    except ValidationError as error:
        problems = [_word(problem) for problem in error.errors()[:_MOST_PROBLEMS]]
        raise UserError(secrets.scrub("\n".join(problems))) from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except FileNotFoundError:
        raise UserError(
            f"There is no {path}. Write one with `betawatch init FILE FORMULA`, "
            "or name another with --config."
        ) from None
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and paths with "
            "backslashes in single quotes."
        ) from None


def _expand(value: Any, where: str) -> Any:
    """Replace ${NAME} in every string. What it stood for is treated as a secret."""
    if isinstance(value, dict):
        return {key: _expand(item, f"{where}.{key}".lstrip(".")) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, where) for item in value]

    def look_up(match: re.Match[str]) -> str:
        escaped, name = match.groups()
        if escaped:
            return match[0][1:]
        if name not in os.environ:
            raise UserError(f"{where} needs the environment variable {name}. Set it.")
        secrets.remember(os.environ[name])
        return os.environ[name]

    return _VARIABLE.sub(look_up, value) if isinstance(value, str) else value


def _without_unset(tables: dict[str, Any]) -> dict[str, Any]:
    """Stand-ins for the channels, sources and broker whose variables are unset, and no tokens."""

    def or_else(value: Any, stand_in: object) -> Any:
        try:
            _expand(value, "")
        except UserError:
            return stand_in
        return value

    def each(table: Any, change: Callable[[Any], Any]) -> Any:
        return {k: change(v) for k, v in table.items()} if isinstance(table, dict) else table

    def sourced(own: Any) -> Any:
        has_one = isinstance(own, dict) and "source" in own
        return own | {"source": or_else(own["source"], {"file": "unset"})} if has_one else own

    changes: dict[str, Callable[[Any], Any]] = {
        "channels": lambda all_: each(all_, lambda own: or_else(own, {"apprise": "unset://"})),
        "monitors": lambda all_: each(all_, sourced),
        "defaults": sourced,
        "tokens": lambda all_: or_else(all_, {}),
        "broker": lambda address: or_else(address, "redis://unset"),
    }
    return {key: changes[key](value) if key in changes else value for key, value in tables.items()}


def _with_defaults(tables: Mapping[str, Any]) -> dict[str, Any]:
    known = [*Config.model_fields, "defaults"]
    for key in tables.keys() - known:
        misplaced = key in MonitorConfig.model_fields
        cure = "Put it under [defaults] or a monitor." if misplaced else suggest(key, known)
        raise UserError(f"unknown key {key!r}. {cure}")
    rest = dict(tables)
    defaults, monitors = rest.pop("defaults", {}), rest.get("monitors", {})
    if not isinstance(defaults, dict) or not isinstance(monitors, dict):
        raise UserError("write `defaults` as [defaults], and each monitor as [monitors.NAME].")
    for key in defaults.keys() - MonitorConfig.model_fields.keys():
        raise UserError(
            f"defaults: unknown key {key!r}. {suggest(key, MonitorConfig.model_fields)}"
        )
    rest["monitors"] = {
        name: defaults | own if isinstance(own, dict) else own for name, own in monitors.items()
    }
    return rest


def _word(problem: Mapping[str, Any]) -> str:
    where = ".".join(map(str, problem["loc"]))
    if problem["type"] == "missing":
        return f"{where} is missing. Add it."
    message = "write it as a table." if problem["type"] == "model_type" else problem["msg"]
    message = message.removeprefix("Value error, ")
    return f"{where}: {message}" if where else str(message)
