"""What is kept to date and describe a break: the latest rows, and older ones in merged blocks."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import kernel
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


@dataclass
class History:
    """`recent` rows end in 1 for a gross outlier, which no block takes in.

    Each row of `blocks` is the block's first row number and then its factor. Blocks merge as they
    age, so that each covers about a third of the rows since it began.
    """

    recent: Floats
    blocks: Floats

    @classmethod
    def empty(cls, d: int) -> "History":
        return cls(np.zeros((0, d + 2)), np.zeros((0, 1 + packed_size(d + 1))))

    def take(self, rows: Floats, outliers: Floats, seen: int) -> None:
        first, held = seen - len(self.recent), len(self.recent)
        both = np.empty((held + len(rows), self.recent.shape[1]))
        both[:held], both[held:, :-1], both[held:, -1] = self.recent, rows, outliers
        old, self.recent = both[:-RECENT], both[-RECENT:]
        if len(old):
            count = len(self.blocks)
            room = min(count + len(old) // _BLOCK + 1, _MOST_BLOCKS)
            table = np.empty((room, self.blocks.shape[1]))
            table[:count] = self.blocks
            self.blocks = table[: _retire(old, first, table, count, np.empty((3, rows.shape[1])))]

    def past(self, n: int) -> Past:
        first, width = n - len(self.recent), self.recent.shape[1] - 1
        # Outliers that come together are a jump, not slips.
        outliers = self.recent[:, -1]
        kept = (outliers == 0) | (np.convolve(outliers, np.ones(7))[3:-3] > 2)
        edges = np.append(self.blocks[:, 0].astype(np.int64), first)
        ends = first + 1 + np.flatnonzero(kept)
        merged = [rows_of(block[1:]) for block in self.blocks]
        for rows, scale in zip(
            merged, _muting(self.blocks[:, -1], np.diff(edges) - width), strict=True
        ):
            rows *= scale
        return Past(
            rows=np.vstack([*merged, self.recent[kept, :-1]]),
            starts=np.concatenate([np.repeat(edges[:-1], width), [first], ends[:-1]]),
            counts=np.append(np.repeat(np.diff(edges) / width, width), np.ones(len(ends))),
            n=n,
            singles_from=first,
        )


def _muting(squares: Floats, freedom: Ints) -> Floats:
    """Scales that bring blocks far noisier than the newest down to their level."""
    scales, known = np.ones(len(squares)), freedom >= 16
    pooled_freedom = np.cumsum(freedom[known][::-1])
    enough = np.flatnonzero(pooled_freedom >= 64)
    if len(enough) and (newest := np.sum(squares[known][::-1][: enough[0] + 1])) > 0:
        louder = squares[known] / freedom[known] / (newest / pooled_freedom[enough[0]])
        scales[known] = np.where(louder > _FAR_LOUDER**2, louder, 1.0) ** -0.5
    return scales


@kernel
def _retire(rows: Floats, first: int, table: Floats, count: int, work: Floats) -> int:
    row, rest, terms = work[0], work[1], work[2]
    width = len(row)
    for i in range(len(rows)):
        t = first + i
        if t % _BLOCK == 0:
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
        if rows[i, width] == 0.0:
            for j in range(width):
                row[j] = rows[i, j]
            newest = table[count - 1, 1:]
            eliminate(newest, row, rest, terms)
            absorb(newest, row, rest, 1.0)
    return count
