"""The paper's CUSUM process on whitened rows, maximised over windows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.offline.algebra import whitener, window_gains, window_statistics
from betawatch.core.offline.noise import Noise
from betawatch.core.offline.tail import Tail
from betawatch.core.offline.windows import Windows

# Delyon's inequality: a sum over the root of one third of its realised variance and two thirds
# of its predicted variance has Gaussian tails or lighter, whatever its terms' skew and kurtosis.
_REALISED = 1 / 3


@dataclass(frozen=True, eq=False)
class Scan:
    """`evidence` is each window's standardised CUSUM after its handicap."""

    windows: Windows
    evidence: Floats
    tail: Tail

    @property
    def statistic(self) -> float:
        return float(self.evidence.max())

    @property
    def breaks(self) -> list[int]:
        return self.windows.breaks(int(self.evidence.argmax()))

    @cached_property
    def p_value(self) -> float:
        return self.tail.p_value(self.statistic)


def scan(noise: Noise, windows: Windows) -> Scan:
    """Tests one set of coefficients for all of `noise.rows`."""
    rows = noise.rows
    sums = Sums(rows.moments(windows.edges, noise.weights, noise.whiten))
    errors = rows.less(rows.edges(()), sums.coefficients[None])
    variance = sums.running(score_variance(noise, errors, windows.edges))
    squares, ranks, steps = window_statistics(
        sums.design, variance, sums.scores, windows.pairs, rows.untested
    )
    divisors = windows.divisors(rows.width - rows.untested)
    steps = np.where(windows.first, np.inf, np.maximum(steps, 0.0))
    live = ranks > 0
    tail = Tail(ranks[live], steps[live], divisors[live], windows.counted[live])
    return Scan(windows, np.sqrt(squares) / divisors, tail)


def score_variance(noise: Noise, errors: Floats, edges: Ints) -> Floats:
    """Each block's covariance of the scores, given residuals from one fit to all of them."""
    rows = noise.rows
    blend = noise.whiten(errors)
    blend *= blend
    blend *= noise.weights
    predicted = noise.spread * blend.mean() if rows.events else noise.spread  # by these rows' rate
    blend *= _REALISED / (1 - _REALISED) * len(rows) / max(len(rows) - rows.width, 1)
    blend += predicted
    blend *= noise.weights
    return noise.caution * (1 - _REALISED) * rows.moments(edges, blend, noise.whiten)


def sharpened(found: Scan, noise: Noise, statistic: float) -> Scan:
    """The scan redrawn as the likelihood's profile, with `statistic` at its peak.

    A large break swells its own realised variance, which flattens the evidence around it.
    """
    rows, windows = noise.rows, found.windows
    sums = Sums(rows.moments(windows.edges, noise.precision(), noise.whiten))
    gains = window_gains(sums.design, sums.scores, windows.pairs, rows.untested)
    profile = np.sqrt(gains) / windows.divisors(rows.width - rows.untested)
    return Scan(windows, profile / profile.max() * statistic, found.tail)


class Sums:
    """One fit to all the blocks, and running sums in the basis where its design is the identity."""

    def __init__(self, moments: Floats) -> None:
        whole = moments.sum(axis=0)
        self._root = whitener(whole[:-1, :-1])
        self.coefficients: Floats = self._root.T @ (self._root @ whole[:-1, -1])
        self.design = self.running(moments)
        residual = np.append(-self.coefficients, 1.0)
        products = np.einsum("bij,j->bi", moments, residual)
        self.scores = _from_zero(np.einsum("bj,ij->bi", products[:, :-1], self._root))
        self.squares = _from_zero(np.einsum("bi,i->b", products, residual))

    def running(self, moments: Floats) -> Floats:
        return _from_zero(self._root @ moments[:, :-1, :-1] @ self._root.T)


def _from_zero(blocks: Floats) -> Floats:
    sums = np.zeros((len(blocks) + 1, *blocks.shape[1:]))
    np.cumsum(blocks, axis=0, out=sums[1:])
    return sums
