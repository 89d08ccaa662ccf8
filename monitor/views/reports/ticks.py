"""Round numbers and round dates for an axis."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import SECOND, TimeAxis, to_stamp

_MOST_TIMES = 8
_DAY = 86_400
_MONTH = 30.44 * _DAY
_SECONDS = (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200)
_DAYS = (1, 2, 4, 7, 14)
_MONTHS = (1, 2, 3, 6)
_FORMS = (
    (60, "{:%H:%M:%S}"),
    (_DAY / 4, "{:%H:%M}"),
    (_DAY, "{:%m-%d %H:%M}"),
    (math.inf, "{:%Y-%m-%d}"),
)
_FINEST = {"year": 12 * _MONTH, "quarter": 3 * _MONTH, "month": _MONTH, "day": _DAY, "instant": 0}


def value_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    step = _round_step((high - low) / most)
    digits = 2 + math.floor(math.log10(max(abs(low), abs(high), step) / step))
    values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, wording.number(value, digits)) for value in values]


def time_ticks(axis: TimeAxis, first: int, last: int) -> list[tuple[int, str]]:
    """Falls back on the two ends when too few round times lie between them."""
    if axis.grain == "counter":
        step = int(_round_step(max(1, (last - first) / _MOST_TIMES)))
        ticks = [
            (count, axis.label(count)) for count in range(first + -first % step, last + 1, step)
        ]
    else:
        seconds = max((last - first) / SECOND / _MOST_TIMES, _FINEST[axis.grain])
        moments = _round_moments(axis.moment(first), axis.moment(last), seconds)
        stamps = [(to_stamp(moment), form.format(moment)) for moment, form in moments]
        ticks = [
            (stamp, axis.label(stamp) if axis.grain == "quarter" and "-" in text else text)
            for stamp, text in stamps
            if first <= stamp <= last
        ]
    return ticks if len(ticks) > 1 else [(end, axis.label(end)) for end in sorted({first, last})]


def _round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 … in any decade that is at least so large."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * k for k in (1, 2, 5, 10) if decade * k >= least * (1 - 1e-9))


def _round_moments(
    first: datetime, last: datetime, seconds: float
) -> Iterator[tuple[datetime, str]]:
    """Wall-clock times at least so far apart, each with the format that suits it."""
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    if step := next((s for s in (*_SECONDS, *(d * _DAY for d in _DAYS)) if s >= seconds), None):
        start, stop = (int((end - midnight).total_seconds()) // step for end in (first, last))
        form = next(form for below, form in _FORMS if step < below)
        for count in range(start, stop + 1):
            moment = midnight + timedelta(seconds=count * step)
            yield moment, form
        return
    months = next((m for m in _MONTHS if m * _MONTH >= seconds), 0)
    months = months or 12 * int(_round_step(max(1, seconds / _MONTH / 12)))
    start, stop = (12 * end.year + end.month - 1 for end in (first, last))
    for month in range(start + -start % months, stop + 1, months):
        moment = midnight.replace(year=month // 12, month=month % 12 + 1, day=1)
        yield moment, "{:%Y-%m}" if months < 12 else "{:%Y}"
