"""The terms that read the time: `trend()`, the calendar's categories and `season()`."""

import math
import re

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.data.files.gregorian import DAY, HOUR, MINUTE
from betawatch.monitor.data.formula.clock import YEAR, Clock
from betawatch.monitor.data.formula.frame import Frame, number_text
from betawatch.monitor.data.formula.nodes import Node
from betawatch.monitor.data.formula.tokens import Tokens
from betawatch.monitor.support.timeaxis import SECOND

CALENDAR = {
    "hour": [str(hour) for hour in range(24)],
    "weekday": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
    "month": ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
}
_UNITS = {"s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}
_UNITS |= {"mo": round(YEAR / 12), "q": round(YEAR / 4), "y": round(YEAR)}
_DURATION = re.compile(rf"(\d{{1,9}}(?:\.\d+)?) ?({'|'.join(_UNITS)})")
_SEASON = 'Write it as in season(12) or season("1y", harmonics=3).'
_THURSDAY = 3  # 1970-01-01


class Trend(Node):
    def __init__(self) -> None:
        super().__init__("trend()")
        self.spaced = True

    def _compute(self, frame: Frame) -> Floats:
        return frame.spacing.steps(frame.clock)


class CalendarPart(Node):
    """A category, whose values are places among `labels`."""

    def __init__(self, part: str) -> None:
        super().__init__(f"{part}()")
        self._part, self.labels = part, CALENDAR[part]

    def codes(self, clock: Clock) -> Ints:
        clock.need_dates(self.label)
        if self._part == "month":
            return clock.months()[0] % 12
        return clock.walls // HOUR % 24 if self._part == "hour" else _weekdays(clock)

    def _compute(self, frame: Frame) -> Floats:
        return self.codes(frame.clock).astype(np.float64)


def _weekdays(clock: Clock) -> Ints:
    return (clock.walls // DAY + _THURSDAY) % 7


class Wave(Node):
    """One sine or cosine of a season. `period` is a duration if `dated`, and else in steps."""

    def __init__(self, written: str, period: float, dated: bool, wave: str, harmonic: int) -> None:
        super().__init__(f"season({written})[{wave}{harmonic}]")
        self.spaced = True
        self._period, self._dated, self._wave, self._harmonic = period, dated, wave, harmonic

    def _compute(self, frame: Frame) -> Floats:
        spacing, clock = frame.spacing, frame.clock
        places, length = clock.along(spacing.scale), self._period * spacing.step
        if self._dated:
            clock.need_dates(self.label.partition("[")[0])
            length = spacing.length_of(self._period)
            places = clock.walls if spacing.scale == "stamps" else places
        steps = length / self._harmonic / spacing.step
        # Regular rows show one wave of two steps, not two, and no faster one.
        if math.isclose(steps, 2) and self._wave == "cos":
            return np.cos(np.pi * spacing.steps(clock))
        if steps < 2 or math.isclose(steps, 2):
            return np.zeros(frame.length)
        angles = places % length * (2 * np.pi * self._harmonic / length)
        return np.sin(angles) if self._wave == "sin" else np.cos(angles)


def season(tokens: Tokens) -> list[Node]:
    """The waves of a season whose opening bracket has just been taken."""
    with tokens.nested():
        tokens.keyword("period")
        written, period, dated = _period(tokens)
        harmonics = _harmonics(tokens) if tokens.accept(",") else 2
    return [
        Wave(written, period, dated, wave, harmonic)
        for harmonic in range(1, harmonics + 1)
        for wave in ("sin", "cos")
        if dated or 2 * harmonic < period or (2 * harmonic == period and wave == "cos")
    ]


def _period(tokens: Tokens) -> tuple[str, float, bool]:
    token = tokens.take()
    if token.kind == "number" and 2 <= float(token.text) < math.inf:
        return number_text(float(token.text)), float(token.text), False
    duration = _DURATION.fullmatch(token.text.strip().lower()) if token.kind == "text" else None
    if not duration or not float(duration[1]):
        cause = f"a season's period is 2 or more rows, or a duration in {', '.join(_UNITS)}"
        raise tokens.error(cause, _SEASON)
    count = float(duration[1])
    return number_text(count) + duration[2], count * _UNITS[duration[2]], True


def _harmonics(tokens: Tokens) -> int:
    tokens.keyword("harmonics")
    token, most = tokens.take(), MAX_COEFFICIENTS // 2
    if token.kind != "number" or float(token.text) not in range(1, most + 1):
        raise tokens.error(f"harmonics is not a whole number from 1 to {most}", _SEASON)
    return int(float(token.text))
