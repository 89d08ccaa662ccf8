"""Calendar arithmetic on whole columns. A wall time is a stamp as if its clock were in UTC."""

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.support.timeaxis import SECOND, Grain

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# Years outside these are placeholders, such as 0001-01-01 and 9999-12-31.
_FIRST_YEAR, _LAST_YEAR = 1000, 2999
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]")
    .astype("M8[us]")
    .astype(np.int64)
)
EARLIEST, LATEST = int(_MONTH_STARTS[0]), int(_MONTH_STARTS[-1])

# The bounds of year, month, day, hour, minute and second. 24:00 ends a day.
_LOWEST = np.array([[_FIRST_YEAR], [1], [1], [0], [0], [0]])
_HIGHEST = np.array([[_LAST_YEAR], [12], [31], [24], [59], [59]])
_CLOCK = np.array([HOUR, MINUTE, SECOND])


def wall_times(fields: Ints) -> tuple[Ints, Mask]:
    """From rows of year, month, day, hour, minute and second: wall times, and which are real."""
    real = ((fields >= _LOWEST) & (fields <= _HIGHEST)).all(axis=0)
    month = fields[0] * 12 + fields[1] - (_FIRST_YEAR * 12 + 1)
    midnight = _MONTH_STARTS.take(month, mode="clip") + (fields[2] - 1) * DAY
    real &= midnight < _MONTH_STARTS.take(month + 1, mode="clip")
    return midnight + _CLOCK @ fields[3:], real


def grain_of(walls: Ints) -> Grain:
    """The coarsest unit at whose starts all these wall times lie."""
    if (walls % DAY).any():
        return "instant"
    month = _MONTH_STARTS.searchsorted(walls)
    if (_MONTH_STARTS.take(month, mode="clip") != walls).any():
        return "day"
    return "month" if (month % 3).any() else "quarter" if (month % 12).any() else "year"
