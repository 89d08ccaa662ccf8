"""The rows' times as a formula reads them: on the wall, and in steps of their usual spacing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.data.files.gregorian import DAY, EARLIEST, LATEST
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis

YEAR = 365.2425 * DAY
# The spacing is that of the first times alone, so that no later row changes an earlier one's value.
SETTLING_TIMES = 60
_LONGEST_MONTH = 31 * DAY


class Clock:
    def __init__(self, times: Ints, axis: TimeAxis) -> None:
        self.times, self.axis = times, axis
        dated = not len(times) or EARLIEST <= times[0] <= times[-1] < LATEST
        self.counts = axis.grain == "counter" or not dated

    def need_dates(self, term: str) -> None:
        if self.counts:
            raise UserError(
                f"{term} needs dates, but the times only count. Name a column of dates as `time` "
                "(--time), or give a period in rows, as in season(7)."
            )

    @cached_property
    def walls(self) -> Ints:
        """What clocks in the monitor's zone showed, as stamps."""
        if self.counts or self.axis.zone == "UTC":
            return self.times
        import pandas as pd

        moments = pd.DatetimeIndex(self.times.astype("M8[us]"), tz="UTC")
        local = moments.tz_convert(self.axis.zone).tz_localize(None)
        walls: Ints = local.to_numpy("M8[us]").astype(np.int64)
        # A date begins at 01:00 where clocks skip its midnight.
        return walls if self.axis.grain == "instant" else walls // DAY * DAY

    def months(self, days_later: int = 0) -> tuple[Ints, Ints]:
        """The months since 1970, and how far into its month each time lies."""
        walls = self.walls + days_later * DAY
        months = walls.astype("M8[us]").astype("M8[M]")
        return months.astype(np.int64), walls - months.astype("M8[us]").astype(np.int64)

    def along(self, scale: str) -> Ints:
        """The times on a scale on which a regular series has equal steps."""
        if scale in ("months", "month ends"):
            months, within = self.months(days_later=scale == "month ends")
            return months * _LONGEST_MONTH + within
        return self.walls if scale == "days" else self.times


@dataclass(frozen=True)
class Spacing:
    """The first time and the usual step, on one of a `Clock`'s scales."""

    scale: str
    origin: int
    step: int

    @classmethod
    def of(cls, first: Clock) -> "Spacing":
        """From the first distinct times."""
        scale = _scale(first)
        places = first.along(scale).tolist() or [0]
        return cls(scale, places[0], median_low(np.diff(places).tolist() or [1]) or 1)

    @classmethod
    def load(cls, stored: Sequence[str]) -> "Spacing":
        return cls(stored[0], int(stored[1]), int(stored[2]))

    def dump(self) -> list[str]:
        return [self.scale, str(self.origin), str(self.step)]

    def steps(self, clock: Clock) -> Floats:
        return (clock.along(self.scale) - self.origin) / self.step

    def length_of(self, duration: float) -> float:
        """A duration on this scale, on which a year of months has twelve equal ones."""
        return duration / YEAR * 12 * _LONGEST_MONTH if "month" in self.scale else duration


def _scale(first: Clock) -> str:
    if first.counts or len(first.times) < 2:
        return "stamps"
    if not first.months(days_later=1)[1].any():
        return "month ends"
    if not np.ptp(first.months()[1]):
        return "months"
    return "stamps" if median_low(np.diff(first.walls).tolist()) % DAY else "days"
