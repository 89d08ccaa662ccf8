"""Splits written times into fields.

A cell's shape is its text with every digit replaced by 0. A column has few shapes, so each is
parsed once, into a matrix that takes the digits of all its cells to their fields in one product.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.data.files.cells import clean

# The rows of a table of fields. OFFSET is in minutes, FORM holds the flags below.
YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, MICRO, OFFSET, FORM = range(9)
# A bare number uses the same rows, as floats hold only 15 digits exactly.
BILLIONS, UNITS, FRACTION = YEAR, MONTH, DAY
FRACTION_DIGITS = 12

DATE, NUMBER, ZONED, UNORDERED, DOTTED, SHORT_YEAR, NEGATIVE = (1 << bit for bit in range(7))
PAIR = 1 << 7  # a year and a bare number, which is its month or its week
CLOCKED = 1 << 8

_SLICE = 32_768
_LONGEST = 80
_ZEROS = str.maketrans("123456789", "0" * 9)
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9},
}

_Y, _YY = "(?P<year>0000)", "(?P<year>0000|00)"
_M, _D = "(?P<month>00?)", "(?P<day>00?)(?:st|nd|rd|th|er)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_WEEK = r"(?:w|wk|week|kw|cw)[-. ]?(?P<week>00?)"
_GAP = r"(?:[-/., ]{0,2}| de )"
_DATES = (
    rf"{_Y}[-/. 年] ?{_M}[-/. 月] ?{_D}[日.]?",
    rf"{_Y}(?P<month>00)(?P<day>00)",
    rf"{_M}(?P<unordered>[-/. ]) ?(?P<day>00?)(?P=unordered) ?{_YY}",
    rf"{_Y}(?:(?P<pair>[-/_ ])|[m年]|[- ]m){_M}月?",
    rf"{_M}(?P<pair>[-/]){_Y}",
    rf"{_Y}[-/:. ]?q(?P<quarter>0)",
    rf"q(?P<quarter>0)[-/ ']{{0,2}}{_YY}",
    rf"(?P<quarter>0)q[- ]?{_YY}",
    rf"{_Y}-?w(?P<week>00)(?:-?(?P<day>0))?",
    rf"{_Y}[-/_, ]{{0,2}}{_WEEK}",
    rf"{_WEEK}[-/_,. ]{{1,2}}{_Y}",
    rf"{_D}{_GAP}{_NAME}{_GAP}{_YY}",
    rf"{_NAME}{_GAP}{_D}[-/, ]{{1,2}}{_YY}",
    rf"{_NAME}{_GAP}'?{_YY}",
    rf"{_Y}{_GAP}{_NAME}(?:{_GAP}{_D})?",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:[t_:]|,? +|, at | at )(?P<hour>00?)"
    r"(?:[:.]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<micro>0{1,6})0*)?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:utc|gmt)?(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?(?:\[.+\]| utc)?"
    r"| ?(?P<zone>[a-z]{1,5}))?"
    r"(?: - .+)?)?"  # an interval counts from its start
)
_PATTERNS = [re.compile(_WEEKDAY + day + _CLOCK, re.IGNORECASE) for day in _DATES]
_NUMBER = re.compile(r"(?P<sign>[-+]?)(?:(?P<grouped>0{1,3}(?:,000)+)|(0{1,19})(?:[.,](0*))?)")
# Which field a group of digits adds to, and by what factor.
_FIELDS = {
    **{"year": (YEAR, 1), "month": (MONTH, 1), "quarter": (MONTH, 3), "week": (MONTH, 1)},
    **{"day": (DAY, 1), "hour": (HOUR, 1), "minute": (MINUTE, 1), "second": (SECOND, 1)},
    **{"hours": (OFFSET, 60), "minutes": (OFFSET, 1)},
}


@dataclass(frozen=True, eq=False)
class _Shape:
    """A cell's fields are `weights @ its character codes + base`."""

    weights: Floats
    base: Floats
    half_day: str = ""
    weekly: bool = False


def split_times(texts: Sequence[str], zone: str) -> Ints:
    """The fields of each text, one column each. FORM is 0 where a text looks like no time."""
    fields = np.zeros((FORM + 1, len(texts)), dtype=np.int64)
    for start in range(0, len(texts), _SLICE):
        _split_slice(texts[start : start + _SLICE], zone, fields[:, start : start + _SLICE])
    return fields


def looks_like_time(text: str) -> bool:
    return _parse_shape(text.translate(_ZEROS), "UTC") is not None


def _split_slice(texts: Sequence[str], zone: str, fields: Ints) -> None:
    joined = "\n".join(texts)
    if not joined.isascii() or joined.count("\n") >= len(texts):
        texts = [" ".join(unicodedata.normalize("NFKC", clean(text)).split()) for text in texts]
        joined = "\n".join(texts)
    shapes = joined.translate(_ZEROS)
    first = shapes[: len(texts[0])]
    if shapes + "\n" == (first + "\n") * len(texts):
        fields[:] = _read_alike(texts, first, zone)
        return
    alike = defaultdict(list)
    for index, shape in enumerate(shapes.split("\n")):
        alike[shape].append(index)
    for shape, indices in alike.items():
        fields[:, indices] = _read_alike([texts[index] for index in indices], shape, zone)


def _read_alike(texts: Sequence[str], shape_text: str, zone: str) -> Floats | int:
    shape = _parse_shape(shape_text, zone) if len(shape_text) <= _LONGEST else None
    if shape is None:
        return 0
    codes = np.frombuffer("".join(texts).encode("ascii", "replace"), dtype=np.uint8)
    fields = shape.weights @ codes.reshape(len(texts), -1).T + shape.base
    if shape.half_day:
        hour = fields[HOUR]
        fields[HOUR] = np.where(hour > 12, hour, hour % 12 + (12 if shape.half_day == "p" else 0))
    if shape.weekly:
        fields[:HOUR] = week_days(fields[:HOUR].astype(np.int64))
    return fields


def week_days(weeks: Ints) -> Ints:
    """From rows of ISO year, week and weekday, those of year, month and day."""
    distinct, places = np.unique(weeks, axis=1, return_inverse=True)
    days = np.array([_day_of_week(*week) for week in distinct.T.tolist()], dtype=np.int64)
    return days.reshape(-1, 3)[places.ravel()].T


def _day_of_week(year: int, week: int, weekday: int) -> tuple[int, ...]:
    try:
        return date.fromisocalendar(year, week, weekday).timetuple()[:3]
    except (ValueError, OverflowError):
        return year, 0, 0


@lru_cache(maxsize=1024)
def _parse_shape(shape: str, zone: str) -> _Shape | None:
    span = len(shape) - len(shape.lstrip()), len(shape.rstrip())
    if number := _NUMBER.fullmatch(shape, *span):
        return _number_shape(number)
    matches = (pattern.fullmatch(shape, *span) for pattern in _PATTERNS)
    return next(filter(None, (_date_shape(match, zone) for match in matches if match)), None)


def _number_shape(match: re.Match[str]) -> _Shape:
    weights, base = np.zeros((FORM + 1, len(match.string))), np.zeros(FORM + 1)
    span = match.span("grouped" if match["grouped"] else 3)
    whole = [at for at in range(*span) if match.string[at] == "0"]
    for power, at in enumerate(reversed(whole)):
        weights[UNITS if power < 9 else BILLIONS, at] = 10 ** (power if power < 9 else power - 9)
    for place, at in enumerate(range(*match.span(4))[:FRACTION_DIGITS], start=1):
        weights[FRACTION, at] = 10 ** (FRACTION_DIGITS - place)
    base[FORM] = NUMBER | (NEGATIVE if match["sign"] == "-" else 0)
    return _Shape(weights, _for_codes(weights, base))


def _date_shape(match: re.Match[str], zone: str) -> _Shape | None:
    parts = {name: text.lower() for name, text in match.groupdict().items() if text}
    month = _month_number(parts["name"]) if "name" in parts else -2 if "quarter" in parts else 0
    offset = _zone_minutes(zone).get(parts["zone"]) if "zone" in parts else 0
    if month is None or offset is None or ("hour" in parts and "day" not in parts):
        return None
    weights, base = np.zeros((FORM + 1, len(match.string))), np.zeros(FORM + 1)
    fields = _FIELDS | {"micro": (MICRO, 10 ** (6 - len(parts.get("micro", ""))))}
    for name in parts.keys() & fields.keys():
        field, factor = fields[name]
        for power, at in enumerate(reversed(range(*match.span(name)))):
            weights[field, at] = factor * 10**power
    if parts.get("sign") == "-":
        weights[OFFSET] *= -1
    base[[MONTH, DAY, OFFSET, FORM]] = month, "day" not in parts, offset, _date_form(parts)
    return _Shape(weights, _for_codes(weights, base), parts.get("half", ""), "week" in parts)


def _date_form(parts: dict[str, str]) -> int:
    holds = {
        DATE: True,
        ZONED: "zone" in parts or "sign" in parts,
        PAIR: "pair" in parts,
        CLOCKED: "hour" in parts,
        UNORDERED: "unordered" in parts,
        DOTTED: parts.get("unordered") == ".",
        SHORT_YEAR: len(parts["year"]) == 2,
    }
    return sum(flag for flag, applies in holds.items() if applies)


def _for_codes(weights: Floats, base: Floats) -> Floats:
    shifted: Floats = base - ord("0") * weights.sum(axis=1)
    return shifted[:, None]


def _month_number(word: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


@lru_cache
def _zone_minutes(zone: str) -> dict[str, float]:
    """Abbreviations that mean one thing, and those of the monitor's own zone."""
    minutes: dict[str, float] = {name: 60 * hours for name, hours in _ZONE_HOURS.items()}
    for month in (1, 7):
        moment = datetime(2025, month, 1, tzinfo=ZoneInfo(zone))
        minutes[str(moment.tzname()).lower()] = _offset_seconds(moment) / 60
    return minutes


def _offset_seconds(moment: datetime) -> float:
    offset = moment.utcoffset()
    return offset.total_seconds() if offset else 0
