"""Weighs the evidence that the scores of the latest rows have a mean other than zero.

Windows end at the present and start on a grid that thins with age. Each is tested twice: against
the variance that was foretold, which skewed errors cannot fool, and against the variance that it
showed, which a burst of noise cannot fool. Its evidence is the lesser of the two.
"""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import kernel
from betawatch.core.online.factor import packed_size

# A window's row holds these, and then the running sums as they stood at its start.
START, EVIDENCE, ASLEEP_UNTIL, _DUE, _SUMS = range(5)
_MOST_WINDOWS = 128
_FAINT = 3.0  # evidence too weak to need the second test
_ALLOWANCE = 1.0


@dataclass
class Windows:
    """`sums` holds the scores' sum, their foretold cross-products and their realised ones."""

    sums: Floats
    open: Floats

    @classmethod
    def empty(cls, d: int) -> "Windows":
        size = d + 2 * packed_size(d)
        return cls(np.zeros(size), np.zeros((0, _SUMS + size)))

    @property
    def statistic(self) -> float:
        return float(self.open[:, EVIDENCE].max(initial=0.0))

    def scan(
        self, scores: Floats, seen: int, bars: Floats, watch: bool, statistics: Floats
    ) -> tuple[int, bool]:
        """Take in rows, stopping early if `watch` and a window that is awake reaches its bar.

        Returns the rows taken and whether it stopped for a window.
        """
        count = len(self.open)
        table = np.empty((min(count + len(scores), _MOST_WINDOWS), self.open.shape[1]))
        table[:count] = self.open
        work = np.empty(len(self.sums))
        taken, count, stopped = _scan(
            scores, seen, bars, watch, self.sums, table, count, work, statistics
        )
        self.open = table[:count]
        return taken, stopped

    def strongest_awake(self, n: int, bar: float) -> Floats | None:
        evidence = np.where(self.open[:, ASLEEP_UNTIL] <= n, self.open[:, EVIDENCE], 0.0)
        return self.open[np.argmax(evidence)] if evidence.max() >= bar else None


@kernel
def _lifetime(start: int) -> int:
    """The rounder its start, the longer a window lasts: four to a doubling of age, later two."""
    roundness = start & -start
    return roundness * (8 if roundness <= 32 else 4)


@kernel
def _squared_norm(
    sums: Floats, table: Floats, window: int, matrix: int, d: int, work: Floats
) -> tuple[float, int]:
    """S'V⁻¹S for a window, and the rank of V, whose lower triangle starts at `matrix`."""
    norm, rank, row = 0.0, 0, 2 * d
    for j in range(d):
        score = sums[j] - table[window, _SUMS + j]
        other = 2 * d
        for k in range(j):
            entry = sums[matrix + k] - table[window, _SUMS + matrix + k]
            for i in range(k):
                entry -= work[row + i] * work[other + i]
            work[row + k] = entry * work[d + k]
            other += k
        whole = pivot = sums[matrix + j] - table[window, _SUMS + matrix + j]
        for k in range(j):
            pivot -= work[row + k] ** 2
            score -= work[row + k] * work[k]
        usable = pivot > 1e-3 * whole + 1e-12 * sums[matrix + j]
        work[d + j] = 1.0 / np.sqrt(pivot) if usable else 0.0
        work[j] = score * work[d + j]
        norm += work[j] ** 2
        rank += usable
        row += j
        matrix += j + 1
    return norm, rank


@kernel
def _evidence(norm: float, rank: int) -> float:
    """Minus the log of the rate at which a chi-squared scan reaches `norm`, up to a constant."""
    if norm <= rank:
        return 0.0
    return max(0.0, float(0.5 * (norm - rank - rank * np.log(norm / rank) - np.log(rank))))


@kernel
def _scan(
    scores: Floats,
    seen: int,
    bars: Floats,
    watch: bool,
    sums: Floats,
    table: Floats,
    count: int,
    work: Floats,
    statistics: Floats,
) -> tuple[int, int, bool]:
    d = scores.shape[1] - 1
    size = d * (d + 1) // 2
    shortest = d + 5
    for i in range(len(scores)):
        start, n, bar = seen + i, seen + i + 1, bars[i]
        if _lifetime(start) > shortest:
            table[count, START], table[count, _DUE] = start, start + shortest
            table[count, EVIDENCE] = table[count, ASLEEP_UNTIL] = 0.0
            for j in range(len(sums)):
                table[count, _SUMS + j] = sums[j]
            count += 1

        surprise, at = scores[i, d], d
        for j in range(d):
            sums[j] += scores[i, j] * surprise
            for k in range(j + 1):
                product = scores[i, j] * scores[i, k]
                sums[at] += product
                sums[at + size] += product * surprise * surprise
                at += 1

        kept, top, found = 0, 0.0, False
        for w in range(count):
            if table[w, _DUE] <= n:
                age, lifetime = n - table[w, START], _lifetime(int(table[w, START]))
                if age > lifetime:
                    continue
                norm, rank = _squared_norm(sums, table, w, d, d, work)
                evidence = _evidence(norm, rank)
                if evidence > _FAINT:
                    norm, rank = _squared_norm(sums, table, w, d + size, d, work)
                    # Bartlett's chi-squared form of an F test on the window's own variance.
                    norm = -(age - 0.5 * rank - 1.0) * np.log(max(1.0 - norm / age, 1e-9))
                    evidence = min(evidence, max(_evidence(norm, rank) + _ALLOWANCE, _FAINT))
                table[w, EVIDENCE] = evidence
                # A long window far from the bar cannot reach it soon.
                wait = 1.0 + np.floor(age * min(abs(bar - evidence), 8.0) / 64.0)
                table[w, _DUE] = n + min(wait, lifetime + 1.0 - age)
            if table[w, EVIDENCE] > top:
                top = table[w, EVIDENCE]
            found |= table[w, EVIDENCE] >= bar and table[w, ASLEEP_UNTIL] <= n
            if kept < w:
                for j in range(table.shape[1]):
                    table[kept, j] = table[w, j]
            kept += 1
        count = kept
        statistics[i] = top
        if found and watch:
            return i + 1, count, True
    return len(scores), count, False
