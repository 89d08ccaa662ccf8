"""A column of written times as stamps."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.files import timenumbers
from betawatch.monitor.data.files import timeshapes as shapes
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.dayorder import FIRST_SHORT_YEAR, ORDERS, in_order, settle_order
from betawatch.monitor.data.files.gregorian import MINUTE, grain_of, wall_times
from betawatch.monitor.data.files.state import Reading, option
from betawatch.monitor.data.files.timenumbers import COUNTS, KINDS, WEEKS, Numbers
from betawatch.monitor.data.files.zones import find_zone, to_instants
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.timeaxis import TimeAxis, to_moment, to_stamp

_WORDS = (*ORDERS, *KINDS)
_LAST_WEEK = 53
_TOO_MANY_FOR_TYPOS = 3


@dataclass(frozen=True, eq=False)
class Times:
    """A stamp means nothing where it is not `readable`. Clocks never showed a `skipped` time."""

    stamps: Ints
    readable: Mask
    newest_first: bool
    skipped: Mask | None = None


def check_date_format(date_format: str | None) -> None:
    if date_format is None or date_format in _WORDS:
        return
    if "%" not in date_format:
        raise UserError(
            f'{option("date_format")} is a pattern like "%d/%m/%Y" or one of a few words, '
            f"not {date_format!r}. {suggest(date_format, _WORDS)}"
        )
    try:
        pattern = date_format + _weekday_for(date_format)
        datetime.strptime(datetime(2001, 2, 3, tzinfo=UTC).strftime(pattern), pattern)
    except Exception as error:  # a repeated directive fails inside `re`
        raise UserError(f"{option('date_format')} is no valid pattern: {error}.") from None


def time_texts(cells: Sequence[Any]) -> Sequence[str]:
    try:
        "".join(cells)
    except TypeError:
        held = list(cells)  # so that no two share an id
        distinct = dict(zip(map(id, held), held, strict=True))
        texts = {number: cell_text(cell) for number, cell in distinct.items()}
        return list(map(texts.__getitem__, map(id, held)))
    return cells


def by_pattern(cells: Sequence[Any], pattern: str) -> list[str]:
    """The cells in ISO form, or empty where they do not follow the strftime pattern."""
    texts = time_texts(cells)
    parsed = {text: _strptime(text, pattern) for text in set(texts)}
    pairs = zip(cells, texts, strict=True)
    return [text if isinstance(cell, date) else parsed[text] for cell, text in pairs]


def _weekday_for(pattern: str) -> str:
    """What a pattern with a week lacks: without a day, strptime ignores the week."""
    return " %u" if re.search("%[UWV]", pattern) and not re.search("%[aAuwdj]", pattern) else ""


def _strptime(text: str, pattern: str) -> str:
    text = cell_text(text)
    if weekday := _weekday_for(pattern):
        text, pattern = f"{text} {7 if '%U' in pattern else 1}", pattern + weekday
    try:
        return datetime.strptime(text, pattern).isoformat()
    except ValueError:
        return ""


def to_times(
    fields: Ints, text_at: Callable[[int], str], series_at: Callable[[int], str], reading: Reading
) -> Times:
    """Read split times by the conventions of `reading`, and settle those that are still open."""
    forms = int(np.bitwise_or.reduce(fields[shapes.FORM]))
    walls, readable = _dates(fields, forms, text_at, reading)
    zoned = fields[shapes.FORM] & shapes.ZONED != 0
    if forms & shapes.ZONED:
        walls -= fields[shapes.OFFSET] * MINUTE
    if forms & shapes.NUMBER:
        bare = np.flatnonzero(fields[shapes.FORM] & shapes.NUMBER)
        numbers = Numbers.of(fields[:, bare])
        if kind := _number_kind(numbers, int(readable.sum()), text_at(int(bare[0])), reading):
            walls[bare], readable[bare] = KINDS[kind](numbers)
            zoned[bare] = kind.startswith("epoch")
    if reading.conventions.numbers in COUNTS or reading.conventions.grain == "counter":
        readable &= fields[shapes.FORM] & shapes.NUMBER != 0
    known = walls[readable]
    steps = known[1:] - known[:-1]
    newest_first = not reading.appended and int(np.sign(steps).sum()) < 0
    if len(known):
        _refine_grain(known, zoned[readable], reading)
    if reading.layout.timezone == "UTC" or reading.conventions.grain == "counter":
        return Times(walls, readable, newest_first)
    local, exists = np.flatnonzero(readable & ~zoned)[:: -1 if newest_first else 1], readable.copy()
    if len(local):
        walls[local], exists[local] = to_instants(
            walls[local], lambda index: series_at(int(local[index])), reading
        )
    return Times(walls, exists, newest_first, skipped=readable & ~exists)


def _dates(
    fields: Ints, forms: int, text_at: Callable[[int], str], reading: Reading
) -> tuple[Ints, Mask]:
    if not forms & shapes.DATE:
        return np.zeros(fields.shape[1], dtype=np.int64), np.zeros(fields.shape[1], dtype=bool)
    ordered = fields[: shapes.MICRO]
    if forms & (shapes.UNORDERED | shapes.SHORT_YEAR):
        ordered = in_order(fields, settle_order(fields, text_at, reading))
    if forms & shapes.PAIR and _are_weeks(fields, text_at, reading):
        ordered, pairs = ordered.copy(), fields[shapes.FORM] & shapes.PAIR != 0
        ordered[:3, pairs] = shapes.week_days(ordered[:3, pairs])
    walls, real = wall_times(ordered)
    real &= fields[shapes.FORM] & shapes.DATE != 0
    if forms & shapes.SHORT_YEAR and not reading.conventions.grain and real.any():
        first = int(real.argmax())
        reading.notice(
            f"Two-digit years were read as {FIRST_SHORT_YEAR} to {FIRST_SHORT_YEAR + 99}: "
            f"{text_at(first)!r} is {to_moment(walls[first]):%Y-%m-%d}. "
            f"If that is wrong, write years in full or set {option('date_format')}."
        )
    return walls + fields[shapes.MICRO], real


def _are_weeks(fields: Ints, text_at: Callable[[int], str], reading: Reading) -> bool:
    """Whether 2021-05 is a week. Times that were once read as months stay so."""
    conventions, date_format = reading.conventions, reading.layout.date_format
    pairs = np.flatnonzero(fields[shapes.FORM] & shapes.PAIR)
    if date_format == WEEKS:
        conventions.numbers = WEEKS
    elif not (conventions.grain or conventions.numbers or date_format == "yyyymm"):
        late = np.intersect1d(fields[shapes.MONTH, pairs], np.arange(13, _LAST_WEEK + 1))
        # Some calendars have a thirteenth month, or a few, for a year's total or its adjustments.
        runs_on = len(late) > _TOO_MANY_FOR_TYPOS + 1
        if runs_on or timenumbers.names_a_week(conventions.time or ""):
            conventions.numbers = WEEKS
            reading.notice(
                f"Times such as {text_at(int(pairs[0]))!r} were read as ISO weeks, each dated by "
                f'its Monday. If they are months, set {option("date_format")} to "yyyymm".'
            )
    return conventions.numbers == WEEKS


def _number_kind(numbers: Numbers, dates: int, example: str, reading: Reading) -> str:
    """Empty if the numbers are strays in a column of dates."""
    conventions, name = reading.conventions, reading.conventions.time or ""
    if reading.layout.date_format in KINDS:
        conventions.numbers = str(reading.layout.date_format)
    if conventions.numbers:
        return conventions.numbers
    among_dates = dates >= len(numbers.whole) or conventions.grain not in (None, "counter")
    kind = timenumbers.guess_kind(numbers, "date" if among_dates else name)
    if among_dates and (kind == "counter" or (kind == "year" and conventions.grain != "year")):
        return ""
    walls, fits = KINDS[kind](numbers)
    if kind == "counter" and fits.mean() < timenumbers.NEARLY_ALL:
        kind = "decimal"
        walls, fits = KINDS[kind](numbers)
        reading.notice(
            f"The times in {name!r} were read as plain numbers. If they are dates, "
            f'set {option("date_format")} to their pattern, or to "epoch" or "excel".'
        )
    if not fits.any():
        return ""
    conventions.numbers = kind
    if kind == "excel" or kind.startswith("epoch"):
        reading.notice(
            f"Times such as {example.strip()} were read as {kind} times, from "
            f"{to_moment(walls[fits].min()):%Y-%m-%d}. "
            f'If they only count, set {option("date_format")} to "counter".'
        )
    elif kind == "counter" and timenumbers.could_be_excel(numbers):
        reading.notice(
            f"Times such as {example.strip()} were read as a count. "
            f'If they are Excel dates, set {option("date_format")} to "excel".'
        )
    return kind


def _refine_grain(walls: Ints, zoned: Mask, reading: Reading) -> None:
    conventions, zone = reading.conventions, reading.layout.timezone
    if conventions.numbers in COUNTS:
        conventions.grain = "counter"
    if conventions.grain in ("counter", "instant"):
        return
    if zone != "UTC" and zoned.any():
        if grain_of(_walls_in(walls[zoned][:2], zone)) == "instant":
            conventions.grain = "instant"
            return
        walls = np.concatenate([walls[~zoned], _walls_in(np.unique(walls[zoned]), zone)])
    found = TimeAxis(grain_of(walls))
    conventions.grain = found.merged(TimeAxis(conventions.grain or "year")).grain


def _walls_in(stamps: Ints, zone: str) -> Ints:
    moments = (to_moment(stamp).astimezone(find_zone(zone)) for stamp in stamps.tolist())
    return np.array([to_stamp(moment.replace(tzinfo=UTC)) for moment in moments])
