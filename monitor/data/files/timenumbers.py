"""What bare numbers in a time column mean: years, YYYYMM, Excel dates, epoch times or a count."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.files import timeshapes as shapes
from betawatch.monitor.data.files.gregorian import DAY, EARLIEST, LATEST, wall_times
from betawatch.monitor.support.timeaxis import DECIMALS, SECOND

_ONE = 10**shapes.FRACTION_DIGITS
_EXCEL_EPOCH = 25_569  # 1970-01-01 as a serial date
_TICKS = {"epoch": 1, "epoch_ms": 10**3, "epoch_us": 10**6, "epoch_ns": 10**9}
_PACKED = ("yyyymm", "yyyymmdd", "yyyymmddhh", "yyyymmddhhmm", "yyyymmddhhmmss")
NEARLY_ALL = 0.9
_MOST_MISTYPED = 10  # dates in a far year, which must not turn all the others into a count
WEEKS = "yyyyww"
COUNTS = ("counter", "decimal")

_COUNTER_WORDS = re.compile(
    r"\b(id|idx|index|row|step|seq|sequence|counter|count|n|no|nr|num|number|obs|tick|i"
    r"|iter|iteration|batch|trial|run)\b"
)
_CALENDAR_WORDS = re.compile(
    r"date|time|datum|fecha|zeit|yyyy|日|\b(day|week|month|quarter|year|yr|period|ts|dt|ds|at|when"
    r"|epoch|data|jahr|monat|tag|jour|mois|année|año|mes)\b"
)
WEEK_WORDS = re.compile(r"week(?!day)|woche|semaine|semana|settimana|\b(wk|kw|yyyyww)\b")


@dataclass(frozen=True, eq=False)
class Numbers:
    """Each is `whole + fraction / 10**12`, with both parts of the same sign."""

    whole: Ints
    fraction: Ints

    @classmethod
    def of(cls, fields: Ints) -> "Numbers":
        sign = np.where(fields[shapes.FORM] & shapes.NEGATIVE, -1, 1)
        size = fields[shapes.BILLIONS] * 10**9 + fields[shapes.UNITS]
        # A number that overflows gets a fraction, so that it is no counter's value.
        return cls(sign * size, sign * np.where(size < 0, 1, fields[shapes.FRACTION]))


def names_a_counter(name: str) -> bool:
    return bool(_COUNTER_WORDS.search(words_of(name))) and not names_a_time(name)


def names_a_time(name: str) -> bool:
    return bool(_CALENDAR_WORDS.search(words_of(name)))


def names_a_week(name: str) -> bool:
    return bool(WEEK_WORDS.search(words_of(name)))


def guess_kind(numbers: Numbers, name: str) -> str:
    """The key of `KINDS` that a column of this name most plainly holds."""
    if names_a_counter(name):
        return "counter"
    whole, fraction = numbers.whole, numbers.fraction
    if whole.min() >= (1000 if names_a_time(name) else 1800) and whole.max() <= 2100:
        if fraction.all() and _year_dot_month(numbers)[1].all():
            return "yyyy.mm"
        return "year" if _years(numbers)[1].mean() >= NEARLY_ALL else "decimal_year"
    middle = float(np.median(np.abs(whole)))
    # Without the name, only the jump at a year's end tells weeks from a count.
    turns = 1e5 < middle < 1e6 and np.ptp(whole // 100) > 0 and _year_weeks(numbers)[1].all()
    for kind in (WEEKS, *_PACKED[1:]) if names_a_week(name) else (*_PACKED, *[WEEKS] * int(turns)):
        year = middle / 10 ** (len(kind) - 4)
        if 1600 <= year <= 2200 and KINDS[kind](numbers)[1].mean() >= NEARLY_ALL:
            return kind
    if could_be_excel(numbers) and (names_a_time(name) or fraction.any()):
        return "excel"
    return next((kind for kind, ticks in _TICKS.items() if 1e8 <= middle / ticks < 5e9), "counter")


def could_be_excel(numbers: Numbers) -> bool:
    """Serial dates from 1900 on, most after 1954 and nearly all by 2064; a count starts lower."""
    whole = numbers.whole
    mistyped = min(_MOST_MISTYPED, (1 - NEARLY_ALL) * len(whole))
    later = np.count_nonzero(whole >= 60_000)
    return bool(whole.min() > 366 and later <= mistyped and np.median(whole) > 20_000)


def words_of(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()


def _counter(numbers: Numbers) -> tuple[Ints, Mask]:
    return numbers.whole, numbers.fraction == 0


def _decimal(numbers: Numbers) -> tuple[Ints, Mask]:
    fraction = np.rint(numbers.fraction / (_ONE / 10**DECIMALS)).astype(np.int64)
    return numbers.whole * 10**DECIMALS + fraction, np.abs(numbers.whole) < 10 ** (18 - DECIMALS)


def _year_weeks(numbers: Numbers) -> tuple[Ints, Mask]:
    fields = np.zeros((6, len(numbers.whole)), dtype=np.int64)
    fields[0], fields[1], fields[2] = *np.divmod(numbers.whole.clip(0, 10**6), 100), 1
    fields[:3] = shapes.week_days(fields[:3])
    walls, real = wall_times(fields)
    return walls, real & (numbers.fraction == 0)


def _months(year: Ints, month: Ints) -> tuple[Ints, Mask]:
    fields = np.zeros((6, len(year)), dtype=np.int64)
    fields[0], fields[1], fields[2] = year, month, 1
    return wall_times(fields)


def _years(numbers: Numbers) -> tuple[Ints, Mask]:
    """1990.25 is April 1990, as R writes it."""
    twelfths = numbers.fraction * 12 / _ONE
    month = np.rint(twelfths).astype(np.int64)
    walls, real = _months(numbers.whole, month + 1)
    return walls, real & (np.abs(twelfths - month) < 0.05)


def _decimal_years(numbers: Numbers) -> tuple[Ints, Mask]:
    """The day on which the fraction falls, be it written for that day's start or its noon."""
    january = np.ones_like(numbers.whole)
    (start, real), (end, _) = _months(numbers.whole, january), _months(numbers.whole + 1, january)
    days = (numbers.fraction / _ONE * (end - start) / DAY + 0.25).astype(np.int64)
    return start + days * DAY, real


def _year_dot_month(numbers: Numbers) -> tuple[Ints, Mask]:
    month, rest = np.divmod(numbers.fraction, _ONE // 100)
    walls, real = _months(numbers.whole, month)
    return walls, real & (rest == 0)


def _packed(digits: int, numbers: Numbers) -> tuple[Ints, Mask]:
    fields = np.zeros((6, len(numbers.whole)), dtype=np.int64)
    fields[2] = 1
    rest = numbers.whole
    for field in range(digits // 2 - 2, 0, -1):
        rest, fields[field] = np.divmod(rest, 100)
    fields[0] = rest
    walls, real = wall_times(fields)
    return walls, real & (numbers.fraction == 0)


def _excel(numbers: Numbers) -> tuple[Ints, Mask]:
    seconds = np.rint(numbers.fraction * (DAY / SECOND / _ONE)).astype(np.int64)
    walls = (numbers.whole - _EXCEL_EPOCH) * DAY + seconds * SECOND
    # Excel counts a 29 February 1900, so its first 60 days are off.
    return walls, (numbers.whole > 60) & (numbers.whole < _EXCEL_EPOCH + LATEST // DAY)


def _epoch(ticks: int, numbers: Numbers) -> tuple[Ints, Mask]:
    seconds, rest = np.divmod(numbers.whole, ticks)
    micros = np.rint((rest + numbers.fraction / _ONE) * (SECOND / ticks)).astype(np.int64)
    return seconds * SECOND + micros, (seconds >= EARLIEST // SECOND) & (seconds < LATEST // SECOND)


# Each gives the wall times, and which numbers fit. Those of an epoch are in UTC.
KINDS: dict[str, Callable[[Numbers], tuple[Ints, Mask]]] = {
    "counter": _counter,
    "decimal": _decimal,
    WEEKS: _year_weeks,
    "year": _years,
    "decimal_year": _decimal_years,
    "yyyy.mm": _year_dot_month,
    **{kind: partial(_packed, len(kind)) for kind in _PACKED},
    "excel": _excel,
    **{kind: partial(_epoch, ticks) for kind, ticks in _TICKS.items()},
}
