"""A country's holidays, with the days around them."""

from functools import lru_cache
from typing import Any

import numpy as np

from betawatch.monitor.data.event_files import Event
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.timeaxis import DAY

_AROUND = 1  # days on each side
_BRIDGED = 4  # ordinary days between two holidays' own, as from Christmas to New Year


def check_country(code: str) -> str:
    _library(code, ())
    return code


def _library(code: str, years: tuple[int, ...]) -> Any:
    import holidays

    country, _, part = code.strip().upper().partition("-")
    known = holidays.registry.COUNTRIES.values()
    if country not in (codes := [each for entry in known for each in entry[1:]]):
        named = [entry[1] for entry in known if entry[0].upper() == country.replace(" ", "")]
        cure = f"Write {named[0]}." if named else 'Write a country’s code, like "US" or "US-NY".'
        raise UserError(f"no holidays are known for {code!r}. {cure}")
    kind = type(holidays.country_holidays(codes[codes.index(country)]))
    parts = {name.upper(): name for name in (*kind.subdivisions, *kind.subdivisions_aliases)}
    if part and part not in parts:
        raise UserError(f"{country} has no region {part!r}. {suggest(part, kind.subdivisions)}")
    # The names would otherwise follow the locale of the process.
    language = "en_US" if "en_US" in kind.supported_languages else kind.default_language
    return holidays.country_holidays(country, parts.get(part), years, language=language)


@lru_cache(maxsize=256)
def holiday_spans(code: str, first_year: int, last_year: int) -> tuple[Event, ...]:
    """In order. No day is in two, and a day between two belongs to the earlier."""
    days = sorted(_library(code, tuple(range(first_year, last_year + 1))).items())
    numbers = [int(np.datetime64(day, "D").astype(np.int64)) for day, _ in days]
    spans: list[Event] = []
    for at, (number, (_, name)) in enumerate(zip(numbers, days, strict=True)):
        first, stop = (number - _AROUND) * DAY, number + _AROUND + 1
        if at + 1 < len(numbers) and numbers[at + 1] - _AROUND - stop <= _BRIDGED:
            stop = max(numbers[at + 1] - _AROUND, number + 1)
        first = max(first, spans[-1].last + 1) if spans else first
        spans.append(Event(first, stop * DAY - 1, name.removesuffix(" (observed)")))
    return tuple(spans)
