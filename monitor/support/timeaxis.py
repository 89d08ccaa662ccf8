"""What a monitor's integer time stamps mean, and how people read and write them."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Literal, cast, get_args
from zoneinfo import ZoneInfo

Grain = Literal["counter", "year", "quarter", "month", "day", "instant"]

SECOND = 1_000_000
DAY = 86_400 * SECOND
DECIMALS = 6  # those that a counter with fractions keeps
_FRACTIONAL = "decimal"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_stamp(moment: datetime) -> int:
    """Microseconds since 1970 in UTC: the form in which every time is stored."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def to_moment(stamp: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(stamp))


@dataclass(frozen=True)
class TimeAxis:
    """A counter's stamp is its value. Any other is a UTC instant: a date is midnight in `zone`.

    A counter with fractions has its point moved right by `decimals` places.
    """

    grain: Grain
    zone: str = "UTC"
    decimals: int = 0

    @property
    def stored(self) -> str:
        """The grain, as `stored_axis` takes it."""
        return _FRACTIONAL if self.decimals else self.grain

    def merged(self, other: TimeAxis) -> TimeAxis:
        """The finer of the two, since a later row can show that the grain is not so coarse."""
        return max(self, other, key=lambda axis: get_args(Grain).index(axis.grain))

    def moment(self, stamp: int) -> datetime:
        return to_moment(stamp).astimezone(ZoneInfo(self.zone))

    def iso(self, stamp: int) -> str | int | float:
        """For JSON: ISO 8601, or a counter's value."""
        if self.grain == "counter":
            return int(stamp) / 10.0**self.decimals if self.decimals else int(stamp)
        moment = self.moment(stamp)
        return moment.isoformat() if self.grain == "instant" else moment.date().isoformat()

    def label(self, stamp: int) -> str:
        """For people: no finer than the data, and with the zone when there is a time of day."""
        if self.grain == "counter":
            return f"{Decimal(int(stamp)).scaleb(-self.decimals).normalize():f}"
        moment = self.moment(stamp)
        match self.grain:
            case "year":
                return f"{moment:%Y}"
            case "quarter":
                return f"{moment:%Y}Q{(moment.month + 2) // 3}"
            case "month":
                return f"{moment:%Y-%m}"
            case "day":
                return f"{moment:%Y-%m-%d}"
        return moment.strftime("%Y-%m-%d %H:%M:%S %Z" if moment.second else "%Y-%m-%d %H:%M %Z")


def stored_axis(grain: str | None, zone: str) -> TimeAxis:
    """A definition has no grain until it has rows, and then no time needs one."""
    if grain == _FRACTIONAL:
        return TimeAxis("counter", zone, DECIMALS)
    return TimeAxis(cast(Grain, grain or "instant"), zone)


def midnight_in(zone: str) -> int:
    """A moment at which a day begins there."""
    return to_stamp(datetime(2001, 1, 1, tzinfo=ZoneInfo(zone)))
