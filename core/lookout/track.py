"""One stream of periods: those held, what they have taught, and the eras that they fall in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.lookout import scanning, usual, windows
from betawatch.core.lookout.fitting import fit_regime, has_glitches
from betawatch.core.lookout.periods import MEANS, Closed
from betawatch.core.lookout.scanning import DEPARTURE, LENGTHS, Gauges
from betawatch.core.lookout.shifts import SIZE, STEP, SUPPORT
from betawatch.core.lookout.usual import NOISE, Past

# The stream leaves for an episode, or moves on within one; comes back; starts an accepted regime;
# or stays where it is, which is no longer an episode.
Kind = Literal["away", "back", "accept", "stay"]

HELD = usual.MEMORY + LENGTHS[-1]
_GROSS_EPISODE = 2.5  # standard deviations
_NEXT_DRIFT = 1.1  # times a mild move, for the next to be news, on a stream that wanders
_MOST_DRIFT = 1.7  # standard deviations
_LONGEST_EPISODE = 365  # periods; what outlasts this, or its home twice over, is a regime
_FLAPPING = 160  # periods of calm, within which a relapse is part of the same trouble
_LEVEL_FIRST = 1.1  # a slope must explain a shift this much better than the level does
_REACH_IN_SPREADS = 2.5  # a normal regressor's longest lever
_TELLS_A_RETURN = 0.25  # of the departure: a larger error in the old fit could make up all of it
_SLOPES_SHARE = 0.25  # of a change of level: what a new era's slopes may be expected to move


@dataclass
class Track:
    """`seen` periods have passed, of which the last are held. The present era began at `born`.

    An episode began at `left_at`, when the era `home` ended; outside one, `home` is -1.
    `drift` is how far this stream has been seen to wander, in noise, and until when that counts.
    """

    table: Floats
    times: Ints
    eras: Ints
    odd: Ints
    era_fits: Floats
    prior: Floats
    fits: Floats
    doubts: Floats
    lessons: Floats
    ratios: Floats
    episode: Floats
    drift: Floats
    seen: int = 0
    born: int = 0
    present: int = 0
    home: int = -1
    home_wanders: int = 0
    patience: int = 0
    left_at: int = 0
    came_back: int = -_FLAPPING

    @classmethod
    def empty(cls, p: int) -> Track:
        count, none = len(LENGTHS), np.zeros(0, np.int64)
        return cls(
            table=np.zeros((0, MEANS + 3 * p)), times=none, eras=none, odd=none,
            era_fits=np.zeros((1, 1 + 3 * p)), prior=np.zeros(2 * p),
            fits=np.zeros((count, 1 + 3 * p)), doubts=np.zeros((count, 1 + p, 1 + p)),
            lessons=np.zeros((count, 1 + 2 * p, usual.FIELDS)), ratios=np.zeros(count),
            episode=np.zeros(4), drift=np.zeros(2),
        )  # fmt: skip

    def copy(self) -> Track:
        return replace(self, **{k: v.copy() for k, v in vars(self).items() if hasattr(v, "copy")})

    @property
    def past(self) -> Past:
        held = self.table, self.times, self.eras, self.odd
        return Past(*held, self.era_fits, self.prior, self.present)

    @property
    def gauges(self) -> Gauges:
        return Gauges(self.fits, self.doubts, self.lessons, self.ratios)

    def held_at(self, number: int) -> int:
        """Where the period of that number is held, or 0 if it is forgotten."""
        return max(number - self.seen + len(self.times), 0)

    def append(self, closed: Closed) -> None:
        count = len(closed.times)
        self.table = np.concatenate([self.table, closed.table])
        self.times = np.concatenate([self.times, closed.times])
        self.eras = np.concatenate([self.eras, np.full(count, self.present)])
        self.odd = np.concatenate([self.odd, np.full(count, 0)])
        self.seen += count

    def trim(self, unwanted: int = 0) -> None:
        """Forget the oldest periods, and that many of the newest."""
        stop = len(self.times) - unwanted
        kept = slice(max(stop - HELD, 0), stop)
        self.table, self.times = self.table[kept], self.times[kept]
        self.eras, self.odd, self.seen = self.eras[kept], self.odd[kept], self.seen - unwanted

    def relearn(self, unseen: int = 0) -> None:
        """As of that many periods ago."""
        self.ratios[:] = 0.0
        stop, age = len(self.times) - unseen, self.seen - unseen - self.born
        scanning.relearn(self.past, stop, age, 0, self.gauges)

    def scan(self, evidence: Floats, floors: Floats, terms: Floats) -> tuple[Floats, list[int]]:
        """The last periods, one for each floor, up to the first news. See `scanning.scan`."""
        past, gauges, offset = self.past, self.gauges, self.seen - len(self.times)
        numbers = np.arange(self.seen - len(floors), self.seen)
        asked = np.column_stack([evidence, floors, self.drift[0] * (numbers < self.drift[1])])
        readings, found = np.zeros((len(floors), 2)), np.zeros(3, np.int64)
        first = at = len(self.times) - len(floors)
        work = self._scratch()
        while at < len(self.times) and found[0] == scanning.NOTHING:
            n = offset + at + 1
            scanning.relearn(past, at + 1, n - self.born, n, gauges)
            stop = min(at + scanning.until_lesson(n - self.born, n), len(self.times))
            at = scanning.scan(
                past, at, stop, offset, self.came_back, gauges, asked[at - first :], terms,
                self.era_fits[self.home], self.episode, readings[at - first :], found, work,
            )  # fmt: skip
            if found[0] == scanning.BACK and not self._home_reaches(at):
                found[0] = scanning.NOTHING
        return readings[: at - first].T, found.tolist()

    def _home_reaches(self, stop: int) -> bool:
        """False if its fit is so wild by now that it may just be crossing the stream's path."""
        first, p = max(stop - HELD, 0), len(self.prior) // 2
        own = first + np.flatnonzero(
            (self.eras[first:stop] == self.home) & (self.odd[first:stop] == 0)
        )
        if not len(own) or (
            self.seen - len(self.times) + first > 0 and own[0] == first
        ):  # the fit saw more than is held
            return True
        fit, doubt = np.zeros(1 + 3 * p), np.zeros((p + 1, p + 1))
        fit_regime(self.table, own, np.zeros(2 * p), False, fit, doubt)
        away = np.append(1.0, self.table[stop - 1, MEANS : MEANS + p] - fit[1 + 2 * p :])
        lesson, j = self.lessons[0], int(self.episode[scanning.DIRECTION])
        size = abs(self.episode[DEPARTURE]) * (
            lesson[j, usual.REACH] / _REACH_IN_SPREADS if j else 1
        )
        error = lesson[0, NOISE] * np.sqrt(abs(away @ doubt @ away))
        return bool(error <= max(lesson[0, NOISE], _TELLS_A_RETURN * size))

    def _scratch(self, rows: int = LENGTHS[-1]) -> Floats:
        return np.empty((windows.SHIFT + 1, max(rows, self.fits.shape[1], 4)))

    def stretch(
        self, start: int, stop: int, fit: Floats, lesson: Floats, j: int
    ) -> tuple[Floats, Floats]:
        """Its shift, and the levers, errors and numbers of its periods."""
        work = self._scratch(len(self.times))
        count = windows.shift_of(self.past, start, stop, fit, lesson, j, windows.AGAINST_FIT, work)
        return work[windows.SHIFT, :4], work[: windows.SPARE, :count]

    def farthest(self, start: int, stop: int, fit: Floats, lesson: Floats) -> tuple[int, Floats]:
        """The direction in which these periods lie farthest from the fit, and that shift."""
        shifts = np.zeros((len(lesson), 4))
        for j in np.flatnonzero(lesson[:, NOISE]).tolist():
            shifts[j] = self.stretch(start, stop, fit, lesson, j)[0]
        merits = np.abs(shifts[:, SIZE]) * (shifts[:, SUPPORT] >= 2)
        merits[0] *= _LEVEL_FIRST
        best = int(merits.argmax())
        return best, shifts[best]

    def date(self, first: int, fit: Floats, lesson: Floats, j: int, step: float, sign: int) -> int:
        """The period from which errors are nearer `step` along j than 0; with sign -1, farther."""
        levers, errors, numbers = self.stretch(first, len(self.times), fit, lesson, j)[1]
        if len(numbers) < 3:
            return min(first, len(self.times) - 1)
        moved = step * levers
        limit = np.abs(moved) / 2 + lesson[j, usual.LIMIT]
        gains = sign * moved * np.clip(errors - moved / 2, -limit, limit)
        return int(numbers[np.cumsum(gains[::-1])[::-1][:-2].argmax()])

    def turn(self, kind: Kind, time: int) -> None:
        start = int(np.searchsorted(self.times, time))
        self.relearn()
        if kind == "back":
            self._come_back(start)
        elif kind != "stay":
            self._leave(start, episode=kind == "away")
        if kind != "away":
            self.home, self.episode[:] = -1, 0.0
        kept = np.unique([*self.eras.tolist(), self.present, *[self.home] * (self.home >= 0)])
        self.era_fits, self.eras = self.era_fits[kept], np.searchsorted(kept, self.eras)
        self.present = int(np.searchsorted(kept, self.present))
        self.home = int(np.searchsorted(kept, self.home)) if self.home >= 0 else -1
        self.relearn()

    def _come_back(self, start: int) -> None:
        if self.home < 0:
            return
        first, lesson = min(self.held_at(self.left_at), start), self.lessons[0]
        size = self.farthest(first, start, self.era_fits[self.home], lesson)[1][SIZE]
        again = self.came_back > 0 and self.left_at - self.came_back < usual.MEMORY
        mild = abs(size) < _GROSS_EPISODE * lesson[0, NOISE] and (self.home_wanders or again)
        self.odd[first:start] = not mild  # on a stream that wanders, a mild one is usual
        self.odd[start:], self.prior[:] = 0, 0.0
        # An episode that outlasted the memory of its home is, for the noise, an era of its own.
        if np.count_nonzero(self.eras[-usual.MEMORY :] == self.home) < usual.FEWEST + len(
            self.prior
        ):
            self.odd[first:start] = 0
            self._leave(start, episode=False)
            return
        self.eras, self.present = np.minimum(self.eras, self.home), self.home
        self.born = self.seen - len(self.times) + int(np.argmax(self.eras == self.home))
        self.came_back = self.seen - len(self.times) + start

    def _leave(self, start: int, *, episode: bool) -> None:
        p, held, lesson = len(self.prior) // 2, len(self.times), self.lessons[0]
        own = np.flatnonzero((self.eras[:start] == self.present) & (self.odd[:start] == 0))
        fit, self.born = self.era_fits[self.present], self.seen - held + start
        if len(own):
            robust = has_glitches(self.table, np.arange(start))
            doubt = np.zeros((p + 1, p + 1))
            fit_regime(self.table, own[-usual.MEMORY :], self.prior, robust, fit, doubt)
            j, shift = self.farthest(start, held, fit, lesson)
            if lesson[0, NOISE]:
                room = max(abs(shift[SIZE]) / lesson[0, NOISE] * (1 if j else _SLOPES_SHARE), 1)
                weights = (lesson[1 : 1 + p, usual.REACH] / _REACH_IN_SPREADS / room) ** 2
                weights /= 1.0 + weights * doubt.diagonal()[1:]  # no surer than the old fit was
                self.prior = np.append(fit[1 : 1 + p], weights)
            wanders = self._wanders(own, fit, lesson)
            if episode and wanders and abs(shift[SIZE]) < _GROSS_EPISODE * lesson[0, NOISE]:
                # A new era hides the wander that led to it, so each such move would be news.
                standing = self.drift[0] * (self.seen < self.drift[1])
                size = max(
                    min(_NEXT_DRIFT * abs(shift[SIZE]) / lesson[0, NOISE], _MOST_DRIFT), standing
                )
                self.drift[:] = size, self.seen + usual.MEMORY
            if episode and self.home < 0:
                self._begin_episode(held - start, len(own), j, shift[STEP])
                self.home_wanders = int(wanders)
            if len(own) < usual.FEWEST + p and start > len(own):
                self.odd[own] = 1  # too few to have a fit that their errors can be told from
        self.present = len(self.era_fits)
        self.era_fits = np.vstack([self.era_fits, fit])
        self.eras[start:], self.odd[start:] = self.present, 0

    def _wanders(self, own: Ints, fit: Floats, lesson: Floats) -> bool:
        """Whether the errors of these periods persist."""
        errors = self.stretch(own[0], own[-1] + 1, fit, lesson, 0)[1][windows.ERRORS]
        errors = errors.clip(-lesson[0, usual.LIMIT], lesson[0, usual.LIMIT])
        return bool(errors[1:] @ errors[:-1] > usual.PLAIN_RHO * (errors @ errors))

    def _begin_episode(self, length: int, home_length: int, j: int, step: float) -> None:
        """Calm must last longer than it took to see the change, and twice any recent lull."""
        self.home, self.left_at = self.present, self.born
        lull = self.left_at - self.came_back
        self.patience = min(2 * home_length, _LONGEST_EPISODE) if lull >= _FLAPPING else HELD
        wanted = max(length, LENGTHS[0], 2 * lull + LENGTHS[2] if lull < _FLAPPING else 0)
        hold = min(int(np.searchsorted(LENGTHS, wanted, "right")), len(LENGTHS) - 1)
        self.episode[:] = j, step, hold, self.seen + LENGTHS[hold] // 2

    @property
    def awaits_return(self) -> bool:
        return bool(self.episode[DEPARTURE])
