"""Writes monitors as a configuration file."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import orjson


def config_text(monitors: Mapping[str, Mapping[str, Any]]) -> str:
    tables = [
        f"[monitors.{_key(name)}]\n" + "".join(f"{_pair(*item)}\n" for item in settings.items())
        for name, settings in monitors.items()
    ]
    return "\n".join(tables)


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)


def _value(value: str | Sequence[Any] | Mapping[str, Any]) -> str:
    if isinstance(value, str):
        return _quoted(re.sub(r"\$(?=\{[A-Za-z_]\w*\})", "$$", value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    return f"[{', '.join(map(_value, value))}]"


def _quoted(text: str) -> str:
    """A JSON string is a TOML string, but for DEL."""
    return orjson.dumps(text).decode().replace("\x7f", "\\u007f")
