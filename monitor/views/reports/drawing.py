"""Lays numbers out as SVG geometry, for templates/figure.html.

Charts are drawn here and not in the browser, so that they print and need no script to be seen.
Marks lie in a box of WIDTH by HEIGHT that stretches to any size; text is placed in percent.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.data.files.cells import excerpt
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.views.reports.ticks import time_ticks, value_ticks

WIDTH = 100_000
HEIGHT = 10_000
_VERSION_ROOM, _VERSION_LETTERS = WIDTH // 8, 16
_MARGIN = 0.06
_FINEST = 1e-300  # below this, floats have too few digits for round ticks

Values = Sequence[float | None]


@dataclass(frozen=True, eq=False)
class Timeline:
    """The times that a figure's charts share."""

    axis: TimeAxis
    times: Sequence[int]

    def x(self, times: ArrayLike) -> Ints:
        first, last = self.times[0], self.times[-1]
        shares = (np.asarray(times, dtype=np.int64) - first) / max(last - first, 1)
        return np.rint(shares * WIDTH).astype(np.int64)

    @cached_property
    def points(self) -> Ints:
        return self.x(self.times)

    @cached_property
    def ticks(self) -> list[tuple[int, str]]:
        ticks = time_ticks(self.axis, self.times[0], self.times[-1])
        return [(int(self.x(time)), text) for time, text in ticks]

    def labels(self) -> list[str]:
        return [self.axis.label(time) for time in self.times]


@dataclass(frozen=True)
class Scale:
    low: float
    high: float

    @classmethod
    def around(cls, *series: Values, floor: float | None = None) -> Scale:
        """Takes in all the values, with a margin except at `floor`."""
        values = np.concatenate([_floats(each) for each in series])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        margin = max(_MARGIN * (high - low), 1e-12 * abs(high))
        margin = margin if margin > _FINEST else 1.0
        return cls(low - margin if floor is None else min(floor, low), high + margin)

    def y(self, values: Values) -> Floats:
        return (self.high - _floats(values)) / (self.high - self.low) * HEIGHT

    def level(self, value: float) -> int:
        return round(float(self.y([value])[0]))

    def ticks(self, most: int) -> list[tuple[int, str]]:
        return [(self.level(value), text) for value, text in value_ticks(self.low, self.high, most)]

    def line(self, x: Ints, values: Values) -> str:
        """Path data, with a gap wherever a value is missing."""
        y = self.y(values)
        return "".join(f"M{_pairs(x[run], y[run])}" for run in _runs(np.isfinite(y)))

    def band(self, x: Ints, low: Values, high: Values) -> str:
        below, above = self.y(low), self.y(high)
        return "".join(
            f"M{_pairs(x[run], above[run])} {_pairs(x[run][::-1], below[run][::-1])}Z"
            for run in _runs(np.isfinite(below + above))
        )


@dataclass(frozen=True)
class Mark:
    """`kind` is its style; with a `name` it is in the legend."""

    kind: str
    path: str
    name: str = ""


@dataclass(frozen=True)
class Chart:
    """`readings` are what hovering shows: at each time, or from each of `steps` on."""

    title: str
    scale: Scale
    marks: Sequence[Mark]
    readings: dict[str, Values]
    size: str
    caption: str = ""
    threshold: tuple[float, str] | None = None
    steps: Sequence[int] = ()

    @cached_property
    def ticks(self) -> list[tuple[int, str]]:
        return self.scale.ticks(6 if self.size == "tall" else 5)

    def for_script(self) -> dict[str, object]:
        return {
            "range": [self.scale.low, self.scale.high],
            "readings": list(self.readings.items()),
            "steps": self.steps,
            "threshold": self.threshold and self.threshold[0],
        }


@dataclass(frozen=True)
class Flag:
    """A break at `x`, somewhere from `low` to `high`; or a known event, or a new version."""

    low: int
    x: int
    high: int
    text: str


@dataclass(frozen=True)
class Figure:
    """Charts that zoom and hover together."""

    timeline: Timeline
    charts: Sequence[Chart]
    flags: Sequence[Flag] = ()
    footnote: str = ""
    events: Sequence[tuple[int, int, str]] = ()  # the first and last time of each, and its name
    versions: Sequence[tuple[int, str]] = ()  # the time at which each new one began

    @cached_property
    def shades(self) -> list[Flag]:
        """The events that lie on the timeline."""
        spans = [(self.timeline.x(e[:2]).clip(0, WIDTH).tolist(), e[2]) for e in self.events]
        return [Flag(low, low, high, name) for (low, high), name in spans if low < high]

    @cached_property
    def releases(self) -> list[Flag]:
        """The versions that do, named where there is room. The newest always is."""
        flags, labelled = [], WIDTH + _VERSION_ROOM
        for time, name in reversed(self.versions):
            if 0 <= (x := int(self.timeline.x(time))) <= WIDTH:
                has_room = labelled - x >= _VERSION_ROOM
                labelled = x if has_room else labelled
                flags.append(Flag(x, x, x, excerpt(name, _VERSION_LETTERS) * has_room))
        return flags

    @property
    def gutter(self) -> int:
        """The characters in the longest number on any axis."""
        return max((len(text) for chart in self.charts for _, text in chart.ticks), default=1)


def _floats(values: Values) -> Floats:
    return np.array(values, dtype=float)


def _runs(present: ArrayLike) -> list[slice]:
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False)).tolist()
    return [slice(*run) for run in zip(edges[::2], edges[1::2], strict=True)]


def _pairs(x: Ints, y: Floats) -> str:
    return " ".join(map(str, np.column_stack([x, np.rint(y).astype(np.int64)]).ravel().tolist()))
