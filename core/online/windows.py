"""The windows under test. They end at the present and start on a grid that thins with age."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel
from betawatch.core.online.baseline import BASELINE_EXCESS, SERIAL_INFLATION, SURPRISE
from betawatch.core.online.evidence import accumulate, sums_size, weigh

# A window's row holds these, and then the running sums as they stood at its start.
START, EVIDENCE, ASLEEP_UNTIL, _DUE, _EXCESS, _SUMS = range(6)
_MOST_WINDOWS = 128


class Windows:
    """The running sums of the scores, and a row for each open window, oldest first."""

    def __init__(self, d: int) -> None:
        self._d, self.sums = d, np.zeros(sums_size(d))
        self._table = np.empty((_MOST_WINDOWS, _SUMS + sums_size(d)))
        self._used = np.zeros(1, dtype=np.int64)

    def saved(self, n: int) -> dict[str, Floats]:
        return {"sums": self.sums, "open": self.open}

    def restore(self, arrays: Iterator[Floats], n: int) -> None:
        self.sums[:] = next(arrays)
        windows = next(arrays).reshape(-1, self._table.shape[1])
        self._table[: len(windows)], self._used[0] = windows, len(windows)

    def arguments(self) -> tuple[Any, ...]:
        """The last arguments of `scan`."""
        window, work = np.empty(len(self.sums)), np.empty((self._d + 1, self._d))
        return self.sums, self._table, self._used, window, work

    @property
    def open(self) -> Floats:
        return self._table[: self._used[0]]

    @property
    def statistic(self) -> float:
        return float(self.open[:, EVIDENCE].max(initial=0.0))

    def strongest_awake(self, n: int, bar: float) -> Floats | None:
        evidence = np.where(self.open[:, ASLEEP_UNTIL] <= n, self.open[:, EVIDENCE], 0.0)
        return self.open[np.argmax(evidence)] if evidence.max() >= bar else None


@lean_kernel
def _lifetime(start: int) -> int:
    """The rounder its start, the longer a window lasts. That leaves four to each doubling of age:
    eight from 64 to 128 rows, where moderate changes are found, and two beyond 256.
    """
    roundness = start & -start
    return 128 if roundness == 8 else roundness * (8 if roundness <= 32 else 4)


@lean_kernel
def scan(
    scores: Floats,
    seen: int,
    watch: bool,
    ratios: Floats,
    bars_from: int,
    bars: Floats,
    sums: Floats,
    table: Floats,
    used: Ints,
    window: Floats,
    work: Floats,
) -> tuple[int, bool]:
    """Take in rows, stopping early if `watch` and a window that is awake reaches its bar.

    Sets each row's statistic over its bar in `ratios`; `bars` begin at row number `bars_from`.
    Returns the number of rows taken and whether it stopped for a window.
    """
    d = work.shape[1]
    shortest = d + 5
    for i in range(len(scores)):
        start, n, bar, count = seen + i, seen + i + 1, bars[seen + i - bars_from], used[0]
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
        used[0], ratios[i] = kept, top / bar
        if watch and top >= bar:
            for w in range(kept):
                if table[w, EVIDENCE] >= bar and table[w, ASLEEP_UNTIL] <= n:
                    return i + 1, True
    return len(scores), False
