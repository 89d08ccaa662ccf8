"""Which column holds the times."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from betawatch.monitor.data.files import timenumbers
from betawatch.monitor.data.files import timeshapes as shapes
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.dayorder import ORDERS
from betawatch.monitor.data.files.headers import unnamed
from betawatch.monitor.data.files.names import find_column
from betawatch.monitor.data.files.state import Reading
from betawatch.monitor.data.files.timeparts import is_clock, join_parts
from betawatch.monitor.data.files.times import by_pattern, time_texts

_SAMPLE = 200
_NOTHING, _COUNT, _CALENDAR = range(3)
_CURE = "Name another with `time` (--time)."


def choose_time(columns: Mapping[str, Sequence[Any]], reading: Reading) -> str | None:
    """The column that the layout names, or else one that plainly holds times."""
    wanted = reading.layout.time
    if wanted is None:
        merits = {name: _merit(name, cells, reading) for name, cells in columns.items()}
        best = max(merits, key=merits.__getitem__)
        if merits[best][0]:
            reading.notice(f"Took the times from the column {best!r}. {_CURE}")
            return best
        reading.notice("No column plainly holds times, so the rows were numbered from 1.")
        return None
    found, first = find_column(columns, wanted), unnamed(0)
    stands_in = not found and reading.one_off and first in columns
    if stands_in and _merit(first, columns[first], reading)[0] == _CALENDAR:
        reading.notice(f"There is no column {wanted!r}, so the unnamed first one gave the times.")
        return first
    return found or wanted


def clock_key(columns: Mapping[str, Sequence[Any]], time: str, reading: Reading) -> str | None:
    """The key that holds the time of day, if the time column holds dates alone."""
    layout = reading.layout
    if layout.time_parts or layout.date_format not in (None, *ORDERS) or time not in columns:
        return None
    for name in layout.key:
        cells = columns.get(find_column(columns, name) or name, ())[:_SAMPLE]
        if sum(is_clock(cell_text(cell)) for cell in cells) > timenumbers.NEARLY_ALL * len(cells):
            texts = join_parts({time: columns[time][:_SAMPLE], name: cells}, as_written=False)
            if sum(map(shapes.looks_like_time, texts)) > timenumbers.NEARLY_ALL * len(texts):
                return name
    return None


def _merit(name: str, cells: Sequence[Any], reading: Reading) -> tuple[int, bool]:
    pattern = reading.layout.date_format or ""
    texts = by_pattern(cells[:_SAMPLE], pattern) if "%" in pattern else time_texts(cells[:_SAMPLE])
    fields = shapes.split_times(texts, reading.layout.timezone)
    suggestive = name == unnamed(0) or timenumbers.names_a_time(name)
    if 2 * np.count_nonzero(fields[shapes.FORM] & shapes.DATE) > len(texts):
        return _CALENDAR, suggestive
    bare = np.flatnonzero(fields[shapes.FORM] & shapes.NUMBER)
    if 2 * len(bare) <= len(texts):
        return _NOTHING, False
    # Only up to the first interruption, after which another table may follow.
    runs = np.split(bare, np.flatnonzero(np.diff(bare) > 1) + 1)
    numbers = timenumbers.Numbers.of(fields[:, next((run for run in runs if len(run) > 1), bare)])
    steps = np.sign(np.diff(numbers.whole + numbers.fraction / 10**shapes.FRACTION_DIGITS))
    # A year that repeats for each of its months is not the rows' time.
    if abs(steps.sum()) < 0.8 * len(steps):
        return _NOTHING, False
    if timenumbers.guess_kind(numbers, name) != "counter":
        return (_CALENDAR if suggestive else _NOTHING), False
    counts = not numbers.fraction.any() and np.ptp(steps if len(steps) else [0]) == 0
    return (_COUNT if counts and (suggestive or name.lower() in ("t", "step")) else _NOTHING), False
