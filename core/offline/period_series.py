"""Splits a sample with several rows to a period into strands of one row to a period.

The periods' averages are one strand, and the slope within each period is one more for each
regressor. Whatever a period's rows share, and whatever carries over from one period to the next,
is then the noise of an ordinary series, which the test for such series measures.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.errors import InputError
from betawatch.core.offline.algebra import solve, whitener
from betawatch.core.offline.evidence import shortest_window
from betawatch.core.offline.noise import FAINTEST
from betawatch.core.regression.checks import independent_columns
from betawatch.core.regression.periods import inner_products, period_means
from betawatch.core.regression.sample import Sample, as_sample

FEWEST_PERIODS = 2 * shortest_window(1)
_AVERAGES_SHARE = 0.9  # of alpha: the rest costs a change of level a point or two of power
# A regressor's averages enter if they hold this share of its variance, or this many times what
# chance gives them. Its slopes within periods are tested if those hold the third.
_BETWEEN_SHARE, _BETWEEN_RATIO, _WITHIN_SHARE = 0.3, 3.0, 0.05
_SHARED_TO_OWN = np.array([np.inf, 10, 3, 1, 0.3, 0.1, 0])  # variance ratios, in a typical period
_ABSENT = 0.1  # of a regressor's usual variance: with less, a period says nothing of its slope
_MANY_EVENTS = 5  # in a typical period, for its rate to be like any other measurement


@dataclass(frozen=True, eq=False)
class Strand:
    """A regression on some `periods`, in the rows' standard deviations, and its share of alpha."""

    sample: Sample
    tested: Sequence[int]
    periods: Ints
    share: float = 1.0


def strands_of(sample: Sample, edges: Ints, tested: Sequence[int]) -> list[Strand]:
    """The averages first. One with too few periods, or with no noise at all, is left out."""
    split = _Split(sample, edges)
    averages, slopes = list(split.averages(tested)), list(split.slopes(tested))
    share = _AVERAGES_SHARE if averages and slopes else len(averages)
    return [
        *(replace(strand, share=share) for strand in averages),
        *(replace(strand, share=(1 - share) / len(slopes)) for strand in slopes),
    ]


def averages_of(sample: Sample, edges: Ints) -> Sample:
    """The plain regression of the periods' averages, on the columns that they identify."""
    X = period_means(sample.X, edges)
    kept = independent_columns(X)
    averages = as_sample(period_means(sample.y, edges), X[:, kept])
    return sample.standing_for(averages, edges[:-1])


class _Split:
    """The sample's variation between and within periods, on its standardised basis."""

    def __init__(self, sample: Sample, edges: Ints) -> None:
        basis, self.sample, self.edges = sample.basis, sample, edges
        self.counts = np.diff(edges).astype(float)
        self.means = period_means(basis.Z, edges)
        self.errors = period_means(basis.residuals, edges) / basis.noise
        weighted = self.means * (self.counts / len(sample.y))[:, None]
        self.within = np.eye(len(basis.fit)) - np.einsum("ti,tj->ij", weighted, self.means)
        # The residuals are orthogonal to Z, so their products within and between periods cancel.
        self.products = -np.einsum("ti,t->i", weighted, self.errors)
        self.columns = basis.from_user.copy()  # the user's, centred and with unit variance
        if basis.constant is not None:
            self.columns[0] = 0.0
            self.columns[:, basis.constant] = np.eye(len(basis.fit))[0]
        self.lengths = np.hypot.reduce(self.columns, axis=0, initial=0.0)
        self.columns /= self.lengths
        self.inside = np.einsum("ij,ik,kj->j", self.columns, self.within, self.columns)

    def averages(self, tested: Sequence[int]) -> Iterator[Strand]:
        sample, count, constant = self.sample, len(self.counts), self.sample.basis.constant
        between = 1 - self.inside
        shown = between > min(_BETWEEN_SHARE, _BETWEEN_RATIO * count / len(sample.y))
        order = sorted(np.flatnonzero(shown).tolist(), key=lambda j: (j != constant, -between[j]))
        X = self.means @ self.columns[:, order]
        distinct = np.flatnonzero(whitener(np.einsum("ti,tj->ij", X, X)).diagonal())
        # With few periods, the columns that vary least between them give way.
        kept = [k for k in distinct.tolist() if count >= 2 * shortest_window(1 + k)]
        errors = self.errors
        if constant in tested:
            errors = errors - self._offsets([j for j in self._varying() if j not in tested])
        if under_test := [at for at, k in enumerate(kept) if order[k] in tested]:
            yield from self._strand(errors, X[:, kept], self.counts, under_test)

    def slopes(self, tested: Sequence[int]) -> Iterator[Strand]:
        """Along the uncorrelated directions that lie nearest to the user's own columns."""
        own = self.columns[:, [j for j in self._varying() if j in tested]]
        free = self.columns[:, [j for j in self._varying() if j not in tested]]
        own = own - free @ solve(free.T @ self.within @ free, free.T @ self.within @ own)
        values, vectors = np.linalg.eigh(own.T @ self.within @ own)
        seen = values > FAINTEST
        if not seen.any():
            return
        turn = own @ (vectors[:, seen] / np.sqrt(values[seen])) @ vectors[:, seen].T
        for squares, scores in zip(*self._inner(turn).transpose(0, 2, 1), strict=True):
            information = np.where(squares > _ABSENT * self.counts, squares, 0.0)
            slopes = scores / np.maximum(squares, FAINTEST)
            yield from self._strand(slopes, np.ones((len(slopes), 1)), information, [0])

    def _varying(self) -> list[int]:
        return list(np.flatnonzero(self.inside > _WITHIN_SHARE).tolist())

    def _inner(self, turn: Floats) -> Floats:
        """Of the residuals from the one fit that allows each period its own level."""
        basis = self.sample.basis
        fit = np.linalg.pinv(self.within, FAINTEST, hermitian=True) @ self.products * basis.noise
        sums = inner_products(basis.Z, basis.residuals, self.edges, turn, fit)
        sums[1] /= basis.noise
        return sums

    def _offsets(self, free: list[int]) -> Floats:
        """What each period's own slopes on these columns put between its mean and its intercept."""
        if not free:
            return np.zeros(len(self.counts))
        columns = self.columns[:, free]
        turn = columns @ np.linalg.pinv(columns.T @ self.within @ columns, hermitian=True)
        squares, scores = self._inner(turn)
        slopes = scores / np.maximum(squares, FAINTEST) * (turn.T @ self.within @ turn).diagonal()
        levels = self.means @ (self.sample.basis.from_user / self.lengths)[:, free]
        return np.asarray(np.einsum("tj,tj->t", slopes, levels))

    def _strand(
        self, y: Floats, X: Floats, information: Floats, tested: Sequence[int]
    ) -> Iterator[Strand]:
        periods = np.flatnonzero(information)
        if len(periods) < FEWEST_PERIODS or np.ptp(y[periods]) < FAINTEST:
            return
        levers = _levers(y[periods], information[periods])
        with suppress(InputError):
            fitted = as_sample(levers * y[periods], levers[:, None] * X[periods])
            sample = self.sample.standing_for(fitted, self.edges[periods])
            yield Strand(replace(sample, events=self._has_few_events), tested, periods)

    @cached_property
    def _has_few_events(self) -> bool:
        if not self.sample.events:
            return False
        y = self.sample.y
        rates = (period_means(y, self.edges) - y.min()) / np.ptp(y)
        return bool(np.median(np.minimum(rates, 1 - rates) * self.counts) < _MANY_EVENTS)


def _levers(values: Floats, information: Floats) -> Floats:
    """Roots of the periods' weights, with a mean square of 1.

    A period's variance is a part that its rows share and a part that falls as they grow in
    number. The mix is that which fits the steps between periods best, since breaks hardly move it.
    """
    own = np.median(information) / information
    steps = np.abs(np.diff(values))

    def variances(ratio: float) -> Floats:
        return np.ones(len(own)) if ratio == np.inf else ratio + own

    def misfit(ratio: float) -> float:
        spreads = np.sqrt(variances(ratio)[1:] + variances(ratio)[:-1])
        return round(float(np.log(spreads).mean() + np.log((steps / spreads).mean())), 9)

    weights = 1 / variances(min(_SHARED_TO_OWN, key=misfit))
    return np.asarray(np.sqrt(weights / weights.mean()))
