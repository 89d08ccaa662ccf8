"""A sample cut into blocks of time, to see the shape of a change.

Along the direction in which a break moved the coefficients, each block has a position: 0 as before
the break, and 1 as after it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.estimates.regimes import Fit
from betawatch.core.offline.rows import Rows

_MOST_BLOCKS = 1000


@dataclass(frozen=True, eq=False)
class Path:
    """A block's position is its pull over its weight. `times` start at zero."""

    times: Floats
    weights: Floats
    pulls: Floats

    def position(self, low: float, high: float) -> float:
        """Between those times; NaN if the sample holds less than a third of them."""
        inside = slice(*np.searchsorted(self.times, [low, high]))
        covered = min(high, self.times[-1] + 1) - max(low, 0) >= (high - low) / 3
        weight = self.weights[inside].sum()
        return float(self.pulls[inside].sum() / weight) if covered and weight > 0 else np.nan


class Blocks:
    """No block straddles a period or a regime. Regime i begins with block `cuts[i]`."""

    def __init__(self, rows: Rows, fits: Sequence[Fit], times: Ints, periods: Ints | None) -> None:
        count = len(rows) if periods is None else len(periods) - 1
        even = np.arange(_MOST_BLOCKS + 1) * count // _MOST_BLOCKS
        starts = [fit.start for fit in fits]
        edges = np.union1d(even if periods is None else periods[even], starts)
        self.fits, self.sums = fits, rows.moments(edges)
        self.times = (times[edges[:-1]] - times[0]).astype(float)
        self.cuts = np.searchsorted(edges, [*starts, len(rows)])

    def across(self, first: int, last: int) -> Path:
        """From before the break `first` to after the break `last`."""
        old = self.fits[first].departure
        return self.along(self.fits[last + 1].departure - old, old)

    def along(self, move: Floats, old: Floats) -> Path:
        weights = np.einsum("i,bij,j->b", move, self.sums[:, :-1, :-1], move)
        pulls = np.einsum("i,bij,j->b", move, self.sums[:, :-1], np.append(-old, 1.0))
        return Path(self.times, weights, pulls)
