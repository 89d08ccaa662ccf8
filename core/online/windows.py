"""The windows under test. They end at the present and start on a grid that thins with age."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import kernel
from betawatch.core.online.baseline import BASELINE_EXCESS, SERIAL_INFLATION, SURPRISE
from betawatch.core.online.evidence import accumulate, sums_size, weigh

# A window's row holds these, and then the running sums as they stood at its start.
START, EVIDENCE, ASLEEP_UNTIL, _DUE, _EXCESS, _SUMS = range(6)
_MOST_WINDOWS = 128


@dataclass
class Windows:
    """The running sums of the scores, and a row for each open window, oldest first."""

    sums: Floats
    open: Floats

    @classmethod
    def empty(cls, d: int) -> "Windows":
        return cls(np.zeros(sums_size(d)), np.zeros((0, _SUMS + sums_size(d))))

    @property
    def statistic(self) -> float:
        return float(self.open[:, EVIDENCE].max(initial=0.0))

    def scan(
        self, scores: Floats, seen: int, bars: Floats, watch: bool, statistics: Floats
    ) -> tuple[int, bool]:
        """Take in rows, stopping early if `watch` and a window that is awake reaches its bar.

        Returns the number of rows taken and whether it stopped for a window.
        """
        count, d = len(self.open), scores.shape[1] + SURPRISE
        table = np.empty((min(count + len(scores), _MOST_WINDOWS), self.open.shape[1]))
        table[:count] = self.open
        taken, count, stopped = _scan(
            scores, seen, bars, watch, self.sums, table, count,
            np.empty(len(self.sums)), np.empty((d + 1, d)), statistics,
        )  # fmt: skip
        self.open = table[:count]
        return taken, stopped

    def strongest_awake(self, n: int, bar: float) -> Floats | None:
        evidence = np.where(self.open[:, ASLEEP_UNTIL] <= n, self.open[:, EVIDENCE], 0.0)
        return self.open[np.argmax(evidence)] if evidence.max() >= bar else None


@kernel
def _lifetime(start: int) -> int:
    """The rounder its start, the longer a window lasts. That leaves four to each doubling of age:
    eight from 64 to 128 rows, where moderate changes are found, and two beyond 256.
    """
    roundness = start & -start
    return 128 if roundness == 8 else roundness * (8 if roundness <= 32 else 4)


@kernel
def _scan(
    scores: Floats,
    seen: int,
    bars: Floats,
    watch: bool,
    sums: Floats,
    table: Floats,
    count: int,
    window: Floats,
    work: Floats,
    statistics: Floats,
) -> tuple[int, int, bool]:
    d = work.shape[1]
    shortest = d + 5
    for i in range(len(scores)):
        start, n, bar = seen + i, seen + i + 1, bars[i]
        if _lifetime(start) > shortest:
            table[count, START], table[count, _DUE] = start, start + shortest
            table[count, EVIDENCE] = table[count, ASLEEP_UNTIL] = 0.0
            table[count, _EXCESS] = scores[i, BASELINE_EXCESS]
            for j in range(len(sums)):
                table[count, _SUMS + j] = sums[j]
            count += 1
        accumulate(sums, scores, i, scores[i, SURPRISE], d)

        kept, top = 0, 0.0
        for w in range(count):
            if not table[w, _DUE] > n:  # even a NaN must expire, or the table would overflow
                rows, lifetime = n - table[w, START], _lifetime(int(table[w, START]))
                if rows > lifetime:
                    continue
                for j in range(len(sums)):
                    window[j] = sums[j] - table[w, _SUMS + j]
                excess = 1.0 + table[w, _EXCESS] * rows / n
                evidence = weigh(window, d, rows, excess, scores[i, SERIAL_INFLATION], work)
                # A long window far from the bar cannot reach it soon.
                wait = 1.0 + np.floor(rows * min(abs(bar - evidence), 8.0) ** 2 / 512.0)
                table[w, EVIDENCE], table[w, _DUE] = evidence, n + min(wait, lifetime + 1 - rows)
            if table[w, EVIDENCE] > top:
                top = table[w, EVIDENCE]
            if kept < w:
                for j in range(table.shape[1]):
                    table[kept, j] = table[w, j]
            kept += 1
        count, statistics[i] = kept, top
        if watch and top >= bar:
            for w in range(count):
                if table[w, EVIDENCE] >= bar and table[w, ASLEEP_UNTIL] <= n:
                    return i + 1, count, True
    return len(scores), count, False
