"""`Lookout`: rows in, news out, in bounded space."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.lookout import scanning, usual
from betawatch.core.lookout.periods import Closed, Filling
from betawatch.core.lookout.scanning import DEPARTURE, LENGTHS, RATIO, SHARED
from betawatch.core.lookout.shifts import SIZE, STEP
from betawatch.core.lookout.track import HELD, Kind, Track
from betawatch.core.sequential.budget import thresholds

DAY = 86_400_000_000
_YEAR = 365 * DAY
_WORST_DAY = 16  # times what five days share: within a day, only a shift beyond this is news
_PLAIN_GAUGES = 9  # the longest of these judges, on periods before any change still being found
_PLAIN_CROWDING = 1.1  # rows to a period


@dataclass(frozen=True)
class Settings:
    """`midnight` is a time at which a day begins, in microseconds; None when time is a counter.

    Nothing is news in the first `warmup` rows, or below `min_effect` standard deviations.
    """

    alpha: float = 0.05
    horizon: int | None = None
    warmup: int = 0
    min_effect: float | None = None
    midnight: int | None = None


@dataclass(frozen=True)
class News:
    """Since the time `start` the stream has moved, or is `back` from its episode.

    In an episode, `away` and `was` are how far it is and was from the regime that it left, and
    `size` is how far it moved, give or take `doubt`; all are in the response's units.
    """

    start: int
    back: bool = False
    size: float = 0.0
    away: float = 0.0
    was: float = 0.0
    doubt: float = 0.0


@dataclass(frozen=True)
class Level:
    """The stream as periods of one kind: its distinct times, or its days."""

    filling: Filling
    track: Track
    by_day: bool


@dataclass(frozen=True)
class _Pass:
    """A level after it has `taken` some rows, with its readings after each."""

    level: Level
    taken: int
    readings: Floats
    news: News | None


class Lookout:
    """Watches a regression on `p` regressors; it adds the intercept itself.

    Rows of one time are one period. A stream with several times a day is watched by the day too.
    After news it must be told of the `turn` that its owner makes of it. The same rows and turns
    give the same state, however they were batched.
    """

    def __init__(self, p: int, settings: Settings) -> None:
        self.settings, self.p, self.rows = settings, p, 0
        self.fine, self.days = (Level(Filling.empty(p), Track.empty(p), by) for by in (False, True))

    @property
    def periods(self) -> int:
        return self.fine.track.seen

    @property
    def periods_needed(self) -> int:
        return usual.FEWEST + self.p + LENGTHS[0]

    @property
    def age(self) -> int:
        """Since its last turn, in the longest periods that it is watched by."""
        return self._longest.seen - max(self._longest.born, self._longest.came_back)

    @property
    def overdue(self) -> int:
        """By how many such periods its episode has become too long to be called one."""
        track = self._longest
        return track.seen - track.left_at - track.patience

    @property
    def _longest(self) -> Track:
        return (self.days if self.days.track.seen else self.fine).track

    @property
    def ratio(self) -> float:
        return float(max(level.track.ratios.max() for level in (self.fine, self.days)))

    @property
    def noise(self) -> float:
        """The rows' long-run standard deviation, or 0 while it is not known."""
        return float(self.fine.track.lessons[0, 0, usual.ROW_NOISE])

    @property
    def is_crowded(self) -> bool:
        """Whether rows share periods, so that nothing which counts each as evidence is valid."""
        return self.rows > _PLAIN_CROWDING * (self.periods + 1)

    @property
    def is_plain(self) -> bool:
        """Whether the errors have behaved as independent, thin-tailed noise, a row to a period."""
        learnt = [
            level for level in self.fine.track.lessons[:_PLAIN_GAUGES, 0] if level[usual.NOISE]
        ]
        if not learnt or self.is_crowded:
            return False
        return bool(learnt[-1][usual.PLAIN])

    def scan(self, y: Floats, X: Floats, times: Ints, old: int = 0) -> tuple[Floats, News | None]:
        """Take in rows up to the first that brings news, and give the ratio after each.

        Of the first `old` rows, only as many periods as it can hold are looked at.
        """
        rows, days = np.column_stack([X, y]), None
        young = np.where(self.rows + np.arange(len(y)) < self.settings.warmup, np.inf, 0.0)
        floors = young
        if self.settings.midnight is not None:
            days = self._pass(self.days, rows, times, young, old)
            floors = young[: days.taken] + _WORST_DAY * days.readings[SHARED]
        fine = self._pass(self.fine, rows, times, floors, old)
        ratios, news = fine.readings[RATIO], fine.news
        if days is not None:
            if fine.taken < days.taken:
                days = self._pass(self.days, rows, times, young[: fine.taken], old)
            ratios = np.maximum(ratios, days.readings[RATIO])
            self.days, news = days.level, news or days.news
        self.fine, self.rows = fine.level, self.rows + fine.taken
        return ratios, news

    def skip(self, y: Floats, X: Floats, times: Ints) -> None:
        """Take in rows without looking at them. A turn must follow."""
        rows, levels = np.column_stack([X, y]), [self.fine, self.days]
        for at, level in enumerate(levels[: 1 + (self.settings.midnight is not None)]):
            filling, closed = level.filling.take(rows, times, *self._labels(level, times))
            track = level.track.copy()
            track.append(closed)
            track.trim()
            levels[at] = Level(filling, track, level.by_day)
        (self.fine, self.days), self.rows = levels, self.rows + len(y)

    def turn(self, kind: Kind, time: int) -> None:
        """From that time on the stream is as `kind` says."""
        fine, days = self.fine.track.copy(), self.days.track.copy()
        fresh = fine.home < 0
        fine.turn(kind, time)
        if days.seen:
            days.turn(kind, time)
        if kind == "away" and fresh:  # the level that saw enough of the change judges its end
            seen_by_day = days.awaits_return and days.seen - days.born >= LENGTHS[0] - 1
            (fine if seen_by_day else days).episode[DEPARTURE] = 0.0
        self.fine, self.days = replace(self.fine, track=fine), replace(self.days, track=days)

    def appraise(self, time: int) -> News:
        """Of a change at that time which something else has found."""
        track = self.fine.track
        start = min(int(np.searchsorted(track.times, time)), max(len(track.times) - 2, 0))
        return replace(_moved(track, start, 0), start=time) if track.seen else News(time)

    def _labels(self, level: Level, times: Ints) -> tuple[Ints, bool]:
        labels = (times - (self.settings.midnight or 0)) // DAY if level.by_day else times
        return labels, level.by_day

    def _pass(self, level: Level, rows: Floats, times: Ints, floors: Floats, old: int) -> _Pass:
        """Over as many rows as there are floors. `level` is left as it was."""
        settings, track, taken, news = self.settings, level.track, len(floors), None

        def periods() -> tuple[Filling, Closed]:
            return level.filling.take(
                rows[:taken], times[:taken], *self._labels(level, times[:taken])
            )

        filling, closed = periods()
        before = np.array([[track.ratios.max()], [scanning.shared_noise(track.gauges)]])
        readings, closed_by = before, closed.closed_by
        if len(closed_by):
            track = track.copy()
            track.append(closed)
            if skipped := max(int(np.searchsorted(closed_by, old)) - HELD, 0):
                closed_by = closed_by[skipped:]
                track.relearn(len(closed_by))
            numbers = np.arange(track.seen - len(closed_by), track.seen, dtype=float)
            evidence = thresholds(settings.alpha, settings.horizon, numbers)
            terms = np.array(
                [0, 0 if settings.midnight is None else _YEAR, 0, settings.min_effect or 0], float
            )
            scanned, (kind, gauge, j) = track.scan(evidence, floors[closed_by], terms)
            readings, last = np.hstack([before, scanned]), scanned.shape[1] - 1
            if kind != scanning.NOTHING:
                taken = int(closed_by[last]) + 1
                track.trim(len(closed_by) - int(np.searchsorted(closed_by, taken)))
                filling = periods()[0]
                news = _came_back(track) if kind == scanning.BACK else _left(track, gauge, j)
            track.trim()
            closed_by = closed_by[: last + 1]
        by_row = readings[:, np.searchsorted(closed_by, np.arange(taken), "right")]
        return _Pass(Level(filling, track, level.by_day), taken, by_row, news)


def _came_back(track: Track) -> News:
    j, step, hold, _ = track.episode.tolist()
    first = max(
        len(track.times) - 3 * LENGTHS[int(hold)], track.held_at(max(track.left_at + 3, track.born))
    )
    start = track.date(first, track.era_fits[track.home], track.lessons[0], int(j), step, -1)
    return News(int(track.times[start]), back=True)


def _left(track: Track, gauge: int, j: int) -> News:
    held, length = len(track.times), LENGTHS[gauge]
    fit, lesson = track.fits[gauge], track.lessons[gauge]
    step = track.stretch(held - length, held, fit, lesson, j)[0][STEP]
    first = max(held - 2 * length - LENGTHS[0], track.held_at(max(track.born + 3, track.came_back)))
    return _moved(track, track.date(first, fit, lesson, j, step, 1), gauge)


def _moved(track: Track, start: int, gauge: int) -> News:
    held, lesson = len(track.times), track.lessons[gauge]

    def distance(first: int, stop: int, fit: Floats) -> float:
        return float(abs(track.farthest(first, stop, fit, lesson)[1][SIZE]))

    news = News(int(track.times[start]), size=distance(start, held, track.fits[gauge]))
    if track.home < 0:
        return replace(news, away=news.size)
    news = replace(news, doubt=lesson[0, usual.WANDER] * np.sqrt(LENGTHS[gauge] / (held - start)))
    home, first = (
        track.era_fits[track.home],
        max(track.held_at(track.born), 3 * start - 2 * held - 10),
    )
    return replace(news, away=distance(start, held, home), was=distance(first, start, home))
