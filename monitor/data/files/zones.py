"""Wall times in a zone as instants, through the hours that clocks skip and repeat."""

from collections.abc import Callable
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.files.gregorian import DAY, HOUR
from betawatch.monitor.data.files.state import Reading, option
from betawatch.monitor.support.errors import UserError

_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)
_LONGEST_REPEAT = 2 * HOUR


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        cure = f'Set {option("timezone")} to a name like "Europe/Berlin".'
        raise UserError(f"There is no time zone {name!r}. {cure}") from None


def to_instants(
    walls: Ints, series_at: Callable[[int], str], reading: Reading
) -> tuple[Ints, Mask]:
    """The stamps of wall times given in the order of their writing, and which of them exist."""
    zone = find_zone(reading.layout.timezone)
    days, day_of = np.unique(walls // DAY * DAY, return_inverse=True)
    at_start = np.array([_offset(day, zone) for day in days.tolist()])
    stamps, exists = walls - at_start[day_of], np.ones(len(walls), dtype=bool)
    if reading.conventions.grain != "instant":
        return stamps, exists
    at_end = np.array([_offset(day + DAY, zone, fold=1) for day in days.tolist()])
    repeats = _Repeats(walls, zone, reading)
    for index in np.flatnonzero((at_start != at_end)[day_of]).tolist():
        wall = int(walls[index])
        first, second = _offset(wall, zone), _offset(wall, zone, fold=1)
        exists[index] = first >= second
        again = first > second and repeats.is_second(series_at(index), wall)
        stamps[index] = wall - (second if again else first)
    reading.conventions.repeated_hour = repeats.since(int(walls.max()) - DAY)
    return stamps, exists


def _offset(wall: int, zone: ZoneInfo, fold: int = 0) -> int:
    moment = (_EPOCH + wall * _MICROSECOND).replace(fold=fold)
    return (zone.utcoffset(moment) or timedelta()) // _MICROSECOND


class _Repeats:
    """Follows each series through the repeated hour: its latest time, and if it has gone back."""

    def __init__(self, walls: Ints, zone: ZoneInfo, reading: Reading) -> None:
        self._progress = dict(reading.conventions.repeated_hour)
        self._read_as: dict[tuple[str, int], bool] = {}
        if self._progress and not reading.appended:
            earliest = int(walls.min())
            before = earliest < min(latest for latest, _ in self._progress.values())
            if before and _offset(earliest, zone) == _offset(earliest, zone, fold=1):
                self._progress = {}  # these rows tell the hour again from its start

    def is_second(self, series: str, wall: int) -> bool:
        latest, gone_back = self._progress.get(series, (wall - DAY, False))
        if abs(wall - latest) >= _LONGEST_REPEAT:
            latest, gone_back = wall - 1, False
        gone_back = gone_back or wall < latest
        self._progress[series] = [max(wall, latest), gone_back]
        second = bool(gone_back or wall == latest) and not self._read_as.get((series, wall))
        self._read_as[series, wall] = second
        return second

    def since(self, wall: int) -> dict[str, list[int]]:
        return {series: state for series, state in self._progress.items() if state[0] >= wall}
