"""How far a watch has come with its rows, as plain data. Times are stamps of its axis."""

from dataclasses import dataclass

from betawatch.monitor.data.ripeness import COMPLETE, Ripeness


@dataclass(frozen=True)
class Waiting:
    """The rows that wait: `unripe` ones, and ripe ones whose outcome is `absent`, or is known
    while their period is `incomplete`."""

    unripe: int = 0
    absent: int = 0
    incomplete: int = 0
    after: float | None = None  # `outcome_after`, in seconds
    through: int | None = None  # this and the next two are those of `Ripeness`
    least: float = COMPLETE
    width: int = 1
    basis: int = 0  # the outcomes from which `least` was learnt
    newest: int | None = None  # no row is later. None if the rows have never been counted.
    tally: tuple[tuple[int, int, int], ...] = ()  # the time, rows and outcomes of large periods

    @property
    def rows(self) -> int:
        return self.unripe + self.absent + self.incomplete

    @property
    def ripeness(self) -> Ripeness:
        return Ripeness(self.through, self.least, self.width)

    def known(self, stored: int) -> int:
        """How many of all the stored rows are ripe and have their outcome."""
        return stored - self.unripe - self.absent


@dataclass(frozen=True)
class Position:
    """What the stored periods hold."""

    last: int | None = None  # the time of the last usable row
    stored: int = 0  # rows
    usable: int = 0
    periods: int = 0
    days: int = 0  # on which there are periods
    by_day: bool = False  # whether its days are stored and watched too
    p: int = 0  # regressors
    midnight: int | None = None  # a moment at which its days begin
    gap: int = 0  # the longest recent step from one time to the next
    waiting: Waiting = Waiting()
    excused: int = 0  # rows of known events that have their outcome
    lead: int = 0  # how far the newest row was ahead of `last`, when that last moved on

    @property
    def set_aside(self) -> int:
        return self.stored - self.usable - self.excused - self.waiting.rows


@dataclass(frozen=True)
class Coverage:
    """Of the rows that have an outcome: how many were `seen` and `judged`, and the recent share.

    While too few of the recent ones can be judged, `problem` says why.
    """

    seen: int = 0
    judged: int = 0
    recent: float = 1.0
    problem: str | None = None
