"""How far a watch has come with its rows, as plain data. Times are stamps of its axis."""

from dataclasses import dataclass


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


@dataclass(frozen=True)
class Coverage:
    """Of the rows that have an outcome: how many were `seen` and `judged`, and the recent share.

    While too few of the recent ones can be judged, `problem` says why.
    """

    seen: int = 0
    judged: int = 0
    recent: float = 1.0
    problem: str | None = None
