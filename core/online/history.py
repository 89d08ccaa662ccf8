"""What is kept to date and describe a break: the latest rows, and older ones in merged blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel
from betawatch.core.online.baseline import OUTLIER
from betawatch.core.online.factor import absorb, eliminate, packed_size, rows_of

RECENT = 128
_BLOCK = 32
_MOST_BLOCKS = 128
_FAR_LOUDER = 3.0


@dataclass(frozen=True)
class Past:
    """Rows of [X, y] with the cross-products of all `n` so far, less the lone outliers.

    Each begins at row number `starts` and stands for `counts` rows. From row number
    `singles_from` they are the rows themselves.
    """

    rows: Floats
    starts: Ints
    counts: Floats
    n: int
    singles_from: int

    def filtered(self, correlation: float) -> tuple[Floats, Floats]:
        """The rows with AR(1) errors made independent, where they are single; and each row as it
        would be with nothing before it, which is how a shift that begins there shows.
        """
        later = np.flatnonzero(self.starts > self.singles_from)
        rows, openings = self.rows.copy(), self.rows.copy()
        openings[later] /= np.sqrt(1 - correlation**2)
        rows[later] -= correlation * self.rows[later - 1]
        rows[later] /= np.sqrt(1 - correlation**2)
        return rows, openings


class History:
    """`ring` holds row t at t % RECENT, ending in 1 for a gross outlier, which no block takes in.

    Each row of `blocks` is the block's first row number and then its factor. Blocks merge as they
    age, so that each covers about a third of the rows since it began.
    """

    def __init__(self, d: int) -> None:
        self.ring = np.empty((RECENT, d + 2))
        self._table = np.empty((_MOST_BLOCKS, 1 + packed_size(d + 1)))
        self._used = np.zeros(1, dtype=np.int64)

    def saved(self, n: int) -> dict[str, Floats]:
        return {"recent": self.ring[_places(n)], "blocks": self.blocks}

    def restore(self, arrays: Iterator[Floats], n: int) -> None:
        self.ring[_places(n)] = next(arrays).reshape(-1, self.ring.shape[1])
        blocks = next(arrays).reshape(-1, self._table.shape[1])
        self._table[: len(blocks)], self._used[0] = blocks, len(blocks)

    def arguments(self) -> tuple[Any, ...]:
        """The last arguments of `remember`."""
        return self.ring, self._table, self._used, np.empty((3, self.ring.shape[1] - 1))

    @property
    def blocks(self) -> Floats:
        return self._table[: self._used[0]]

    def take(self, rows: Floats, outliers: Floats, seen: int) -> None:
        remember(rows, len(rows), outliers.reshape(-1, 1), seen, *self.arguments())

    def past(self, n: int) -> Past:
        recent = self.ring[_places(n)]
        first, width = n - len(recent), recent.shape[1] - 1
        # Outliers that come together are a jump, not slips.
        outliers = recent[:, -1]
        kept = (outliers == 0) | (np.convolve(outliers, np.ones(7))[3:-3] > 2)
        edges = np.append(self.blocks[:, 0].astype(np.int64), first)
        ends = first + 1 + np.flatnonzero(kept)
        merged = [rows_of(block[1:]) for block in self.blocks]
        for rows, scale in zip(
            merged, _muting(self.blocks[:, -1], np.diff(edges) - width), strict=True
        ):
            rows *= scale
        return Past(
            rows=np.vstack([*merged, recent[kept, :-1]]),
            starts=np.concatenate([np.repeat(edges[:-1], width), [first], ends[:-1]]),
            counts=np.append(np.repeat(np.diff(edges) / width, width), np.ones(len(ends))),
            n=n,
            singles_from=first,
        )


def _places(n: int) -> Ints:
    """Where the ring holds the latest of `n` rows, oldest first."""
    return np.arange(max(n - RECENT, 0), n) % RECENT


def _muting(squares: Floats, freedom: Ints) -> Floats:
    """Scales that bring blocks far noisier than the newest down to their level."""
    scales, known = np.ones(len(squares)), freedom >= 16
    pooled_freedom = np.cumsum(freedom[known][::-1])
    enough = np.flatnonzero(pooled_freedom >= 64)
    if len(enough) and (newest := np.sum(squares[known][::-1][: enough[0] + 1])) > 0:
        louder = squares[known] / freedom[known] / (newest / pooled_freedom[enough[0]])
        scales[known] = np.where(louder > _FAR_LOUDER**2, louder, 1.0) ** -0.5
    return scales


@lean_kernel
def remember(
    rows: Floats, taken: int, scores: Floats, seen: int,
    ring: Floats, table: Floats, used: Ints, work: Floats,
) -> None:  # fmt: skip
    """Put each row `taken` in the ring, and row `t`, whose place it takes, in the newest block."""
    row, rest, terms = work[0], work[1], work[2]
    width, count = len(row), used[0]
    for i in range(taken):
        t, place = seen + i - RECENT, (seen + i) % RECENT
        if t >= 0 and t % _BLOCK == 0:
            kept = min(count, 1)
            for b in range(1, count):
                start = int(table[b, 0])
                if t - start < 4 * (start & -start):
                    for j in range(table.shape[1]):
                        table[kept, j] = table[b, j]
                    kept += 1
                    continue
                at, earlier = 1, table[kept - 1, 1:]
                for j in range(width):
                    for k in range(width):
                        row[k] = table[b, at + k - j] if k > j else 1.0 * (k == j)
                    eliminate(earlier, row, rest, terms)
                    absorb(earlier, row, rest, table[b, at])
                    at += width - j
            for j in range(table.shape[1]):
                table[kept, j] = 0.0
            table[kept, 0] = t
            count = kept + 1
        if t >= 0 and ring[place, width] == 0.0:
            for j in range(width):
                row[j] = ring[place, j]
            newest = table[count - 1, 1:]
            eliminate(newest, row, rest, terms)
            absorb(newest, row, rest, 1.0)
        for j in range(width):
            ring[place, j] = rows[i, j]
        ring[place, width] = scores[i, OUTLIER]
    used[0] = count
