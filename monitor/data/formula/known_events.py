"""Which rows lie in a holiday or another known event."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.data.event_files import Event, EventFile, read_events
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.numbers import read_cell
from betawatch.monitor.data.formula.frame import Frame, number_text
from betawatch.monitor.data.holiday_spans import holiday_spans
from betawatch.monitor.support.errors import UserError

COARSE = ("month", "quarter", "year")  # such a row is dated the 1st, and is no holiday for that
Found = tuple[tuple[Event, Ints], ...]  # each event that has rows, and their positions


@dataclass(frozen=True)
class KnownEvents:
    """`recorded` are those of a stored audit, which no later calendar or file may alter."""

    holidays: str | None = None
    file: Path | None = None
    group_by: str | None = None
    zone: str = "UTC"
    date_format: str | None = None
    recorded: tuple[Event, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.holidays or self.file or self.recorded)

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.group_by,) if self.file and self.group_by else ()

    def _listed(self) -> EventFile:
        if not self.file:
            return EventFile()
        return read_events(self.file, self.group_by, self.zone, self.date_format)

    def edition(self) -> list[str]:
        """It differs once the country or the file's events do."""
        if not self.file:
            return [self.holidays] if self.holidays else []
        try:
            return [self.holidays or "", _digest(self._listed())]
        except UserError:  # which `among` raises, where it is some monitor's trouble
            return ["unreadable"]

    def among(self, frame: Frame) -> Found:
        if not (self and frame.length):
            return ()
        walls = frame.clock.walls
        events = [*self.recorded, *self._of_file(frame), *self._holidays(frame)]
        order = np.argsort(walls, kind="stable")  # clocks go back once a year
        ends = np.array([(e.first, e.last + 1) for e in events], np.int64).reshape(-1, 2)
        spans, found = np.searchsorted(walls[order], ends), []
        for number in np.flatnonzero(spans[:, 0] < spans[:, 1]).tolist():
            event, at = events[number], np.sort(order[slice(*spans[number])])
            if event.group is not None and self.group_by:
                labels, codes = frame.categories(self.group_by)
                at = at[
                    np.array([*(each == _label(event.group) for each in labels), False])[codes[at]]
                ]
            if len(at):
                found.append((replace(event, group=None), at))
        return tuple(sorted(found, key=lambda each: each[0].first))

    def _of_file(self, frame: Frame) -> Iterator[Event]:
        listed, clock = self._listed(), frame.clock
        if listed.events and (listed.counts is None) == clock.counts:
            have = (
                "count, but its events have dates"
                if clock.counts
                else "are dates, but its own only count"
            )
            raise UserError(f"{self.file}: the rows' times {have}. Write both alike.")
        scale = 10.0 ** (clock.axis.decimals - (listed.counts or 0))
        for event in listed.events:
            yield (
                event
                if scale == 1
                else replace(
                    event, first=round(event.first * scale), last=round(event.last * scale)
                )
            )

    def _holidays(self, frame: Frame) -> tuple[Event, ...]:
        clock = frame.clock
        if not self.holidays or clock.axis.grain in COARSE:
            return ()
        if clock.counts:
            raise UserError(
                "`holidays` needs dates, but the times only count. Name a column of dates as "
                "`time` (--time)."
            )
        first, last = (clock.axis.moment(clock.times[end]).year for end in (0, -1))
        return holiday_spans(self.holidays, max(first - 1, 1), min(last + 1, 9999))


@lru_cache(maxsize=64)
def _digest(listed: EventFile) -> str:
    return sha256(repr(listed).encode()).hexdigest()[:16]


def _label(group: str) -> str:
    cell = read_cell(group)
    return number_text(cell) if isinstance(cell, float) else cell_text(group)
