"""What every part of the configuration shares: strict keys, durations, relative paths."""

import os
import re
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    model_validator,
)

from betawatch.monitor.support.errors import UserError, suggest

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = r"(\d+(?:\.\d+)?)\s*(ms|[smhdw])\s*"
_LONGEST = timedelta(days=36_500)


class Section(BaseModel):
    """A table of the configuration. An unknown key is an error that suggests the nearest."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise UserError(f"unknown key {key!r}. {suggest(key, cls.model_fields)}")
        return given


def parse_duration(text: object) -> timedelta:
    if isinstance(text, timedelta):
        return text
    if isinstance(text, str) and re.fullmatch(f"(?:{_PART})+", text.strip()):
        seconds = sum(float(count) * _SECONDS[unit] for count, unit in re.findall(_PART, text))
        if 0 < seconds <= _LONGEST.total_seconds():
            return timedelta(seconds=seconds)
    raise UserError(f'{text!r} is not a duration. Write one like "30s", "5m", "1h30m" or "2d".')


def config_folder(info: ValidationInfo) -> Path:
    """The folder at which relative paths start."""
    return Path((info.context or {}).get("folder", "."))


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    return config_folder(info) / os.path.expanduser(path)  # noqa: PTH111 (Path's raises for ~nobody)


Duration = Annotated[timedelta, BeforeValidator(parse_duration)]
LocalPath = Annotated[Path, AfterValidator(_from_config_folder)]
