"""One [monitors.NAME] table."""

import math
import re
from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    field_serializer,
    field_validator,
    model_validator,
)

from betawatch.monitor.config.schedule import ScheduleField, parse_schedule
from betawatch.monitor.data.deployed import Deployed
from betawatch.monitor.data.files.times import check_date_format
from betawatch.monitor.data.formula import Formula, Given, KnownEvents
from betawatch.monitor.data.holiday_spans import check_country
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.missing import missing_codes
from betawatch.monitor.data.outcomes import without_outcomes
from betawatch.monitor.data.sources import SourceSpec
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.settings import Duration, LocalPath, Section, parse_duration

Method = Literal["calibrated", "V", "Q"]
Condition = Literal["bias", "noise", "stuck"]
_DAYS = {"y": 365.25, "mo": 365.25 / 12}


def check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(available_timezones())
        raise UserError(f"unknown time zone {name!r}. {suggest(name, known)}") from None
    return name


def parse_span(given: object) -> timedelta:
    """A duration, which may also be in months or years."""
    if long := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*(y|mo)\s*", str(given)):
        given = f"{float(long[1]) * _DAYS[long[2]]:f}d"
    try:
        return parse_duration(given)
    except UserError:
        raise UserError('write a span like "60d", "12mo" or "2y".') from None


def _one_or_many(given: Any) -> Any:
    if not isinstance(given, str | list | tuple):
        raise UserError("write a name in quotes, or a list of them.")
    return (given,) if isinstance(given, str) else given


Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]
Probability = Annotated[float, Field(ge=1e-6, le=0.5)]
RowCount = Annotated[int, Field(ge=1, le=10**12, strict=True)]


class MonitorConfig(Section):
    formula: str
    time: str | tuple[str, ...]
    source: SourceSpec
    poll: ScheduleField = parse_schedule("1m")
    audit: ScheduleField = parse_schedule("1d")
    notify: Names = ()
    alpha: Probability = 0.05
    fleet_alpha: Probability | None = None
    horizon: RowCount | None = None
    warmup: RowCount | None = None
    method: Method = "calibrated"
    covariance: Literal["plugin", "design", "uncorrelated", "homoscedastic"] | None = None
    kappa: Annotated[float, Field(ge=0, le=0.5)] | None = None
    trim: RowCount | None = None
    forecast: str | None = None
    expect: dict[str, float] | None = None
    benchmark: str | None = None
    model_version: str | None = None
    outcomes: SourceSpec | None = None
    outcome_after: Annotated[timedelta, BeforeValidator(parse_span)] | None = None
    holidays: Annotated[str, AfterValidator(check_country)] | None = None
    events: LocalPath | None = None
    missing: tuple[str, ...] = ()
    also_alert: Annotated[tuple[Condition, ...], BeforeValidator(_one_or_many)] = ()
    min_effect: float | Literal["auto"] = "auto"
    group_by: str | None = None
    key: Names = ()
    timezone: Annotated[str, AfterValidator(check_zone)] = "UTC"
    date_format: str | None = None
    stale_after: Duration | Literal["auto", "never"] = "auto"
    failing_after: timedelta | None = None
    keep: timedelta | None = None
    rebaseline: Literal["manual", "auto"] = "manual"
    owner: str = ""
    labels: dict[str, Annotated[str, Field(coerce_numbers_to_str=True)]] = Field(default={})

    @field_validator("formula")
    @classmethod
    def _parses(cls, text: str) -> str:
        Formula.parse(text)
        return text

    @field_validator("time", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> object:
        """One name stays a plain string, so that stored settings show no edit."""
        names = tuple(_one_or_many(given))
        if not names or not all(isinstance(name, str) for name in names):
            raise UserError("write a column's name in quotes, or a list of them.")
        return names[0] if len(names) == 1 else names

    @field_validator("date_format")
    @classmethod
    def _known_format(cls, date_format: str | None) -> str | None:
        check_date_format(date_format)
        return date_format

    @field_validator("min_effect", mode="before")
    @classmethod
    def _auto_or_number(cls, given: Any) -> object:
        with suppress(TypeError, ValueError):
            if given == "auto" or 0 <= float(given) < math.inf:
                return given
        raise UserError('write "auto", or 0 or more standard deviations.')

    @field_validator("stale_after", mode="before")
    @classmethod
    def _word_or_duration(cls, given: object) -> object:
        return given if given in ("auto", "never") else parse_duration(given)

    @field_validator("failing_after", mode="before")
    @classmethod
    def _zero_or_duration(cls, given: object) -> timedelta:
        return timedelta() if re.fullmatch(r"0[smhdw]?", str(given)) else parse_duration(given)

    @field_validator("keep", mode="before")
    @classmethod
    def _years_or_duration(cls, given: object) -> timedelta | None:
        if given == "forever":
            return None
        try:
            return parse_span(given)
        except UserError:
            raise UserError('write a span like "90d", "18mo" or "2y", or "forever".') from None

    @field_validator("missing", mode="before")
    @classmethod
    def _codes(cls, given: object) -> tuple[str, ...]:
        return missing_codes(given)

    @field_validator("outcomes")
    @classmethod
    def _is_pulled(cls, source: SourceSpec | None) -> SourceSpec | None:
        if source and source.kind == "push":
            raise UserError("leave it out, and push each outcome with its row's time and key.")
        if source and source.mode:
            raise UserError("leave `mode` out. The outcome that was read last always counts.")
        return source

    @field_serializer("outcomes")
    def _without_secrets(self, source: SourceSpec | None) -> str | None:
        """Settings are stored and shown, and an address may hold a password."""
        return source.describe() if source else None

    @model_validator(mode="after")
    def _has_a_prediction(self) -> Self:
        if not self.deployed and "bias" in self.also_alert:
            raise UserError('also_alert = "bias" needs a prediction. Give `forecast` or `expect`.')
        return self

    @property
    def paper(self) -> dict[str, Any]:
        """The choices made for the paper's V and Q."""
        return self.model_dump(include={"covariance", "kappa", "trim"}, exclude_none=True)

    @cached_property
    def deployed(self) -> Deployed:
        return Deployed(self.forecast, self.expect, self.benchmark)

    @property
    def _version(self) -> tuple[str, ...]:
        return (self.model_version,) if self.model_version else ()

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """All that is read of the stored rows."""
        others = *self.deployed.columns, *self._version, *self.model.given.events.columns
        return tuple(dict.fromkeys([*self.model.columns, *others]))

    @cached_property
    def model(self) -> Formula:
        events = KnownEvents(
            self.holidays, self.events, self.group_by, self.timezone, self.date_format
        )
        given = Given(self.missing, events, self.deployed.columns)
        return Formula.parse(self.formula, self.key, self.timezone, given)

    @cached_property
    def layout(self) -> Layout:
        time, *parts = _one_or_many(self.time)
        needed = tuple(dict.fromkeys([*self.model.columns, *self.deployed.needed, *self._version]))
        layout = Layout(
            time, self.key, self.group_by, self.timezone, self.date_format, needed, tuple(parts)
        )
        return without_outcomes(layout, self.model.outcomes) if self.outcomes else layout
