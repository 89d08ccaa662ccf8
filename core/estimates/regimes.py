"""Least squares in each regime, on the rows as given, with robust standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.estimates.attribution import standard_errors
from betawatch.core.offline.noise import FAINTEST, Noise
from betawatch.core.offline.rows import Rows, dot
from betawatch.core.offline.scan import score_variance
from betawatch.core.regression.longrun import andrews_bandwidth, long_run_covariance, scores_of
from betawatch.core.regression.periods import period_sums
from betawatch.core.regression.sample import Sample
from betawatch.core.results import Regime

_MOST_CARRIED = 0.97
_FEWEST_CLUSTERS = 3  # periods; with fewer, their sums say nothing of a variance
_UNSEEN = 1e4  # the variance of a direction that a regime does not show, in residual variances


@dataclass(frozen=True, eq=False)
class Fit:
    """One regime on the sample's basis, as a departure from the whole sample's fit.

    Units are the whole sample's residual standard deviation. Where the regime's rows say
    nothing, along the columns of `unseen`, the departure is zero and its variance vast.
    """

    start: int
    stop: int
    departure: Floats
    covariance: Floats
    gram: Floats
    unseen: Floats
    squares: float

    @property
    def freedom(self) -> int:
        return self.stop - self.start - len(self.gram) + int(self.unseen.shape[1])

    def identifies(self, sample: Sample) -> Mask:
        to_user = sample.basis.to_user / np.abs(sample.basis.to_user).max(axis=1, keepdims=True)
        return np.asarray(np.abs(to_user @ self.unseen).sum(axis=1) < 1e-6)


def fit_regimes(rows: Rows, breaks: Sequence[int], periods: Ints | None = None) -> list[Fit]:
    """Given the edges of `periods`, the standard errors count each of those once."""
    edges = rows.edges(breaks)
    sums = rows.moments(edges)
    inverted = [_invert(s[:-1, :-1]) for s in sums]
    departures = np.array([inv @ s[:-1, -1] for (inv, _), s in zip(inverted, sums, strict=True)])
    residuals = rows.less(edges, departures)
    fitted = sum(rows.width - unseen.shape[1] for _, unseen in inverted)
    pooled = dot(residuals, residuals) / max(len(rows) - fitted, 1)

    if periods is not None and len(periods) <= _FEWEST_CLUSTERS:
        periods = None
    if periods is not None:
        summed = np.ascontiguousarray(period_sums(rows.X, periods, residuals).T)
        usual = np.diag(_long_run(summed.copy()).diagonal() / len(rows))

    fits = []
    for i, (start, stop) in enumerate(pairwise(edges.tolist())):
        errors, (inverse, unseen) = residuals[start:stop], inverted[i]
        freedom = stop - start - rows.width + unseen.shape[1]
        if periods is None:
            scores, free, borrowed = (
                scores_of(rows.X[start:stop], errors),
                freedom,
                pooled * inverse,
            )
        else:
            scores = summed[:, slice(*np.searchsorted(periods, [start, stop]))].copy()
            free, borrowed = scores.shape[1] - 1, (stop - start) * inverse @ usual @ inverse
        # A few residuals say little about their own variance, so they borrow the sample's.
        trust = min(free / (10 + 2 * rows.width), 1.0)
        covariance = (1 - trust) * borrowed + FAINTEST**2 * inverse + _UNSEEN * unseen @ unseen.T
        if trust > 0:
            covariance += trust * scores.shape[1] / free * inverse @ _long_run(scores) @ inverse
        gram = sums[i, :-1, :-1]
        fits.append(Fit(start, stop, departures[i], covariance, gram, unseen, dot(errors, errors)))
    return fits


def efficient_fit(noise: Noise) -> tuple[Floats, Floats]:
    """One regime's coefficients from the filtered and weighted rows, and their covariance."""
    rows = noise.rows
    whole = rows.edges(())
    sums = rows.moments(whole, noise.weights, noise.whiten)[0]
    inverse, unseen = _invert(sums[:-1, :-1])
    coefficients = inverse @ sums[:-1, -1]
    meat = score_variance(noise, rows.less(whole, coefficients[None]), whole)[0, :-1, :-1]
    return coefficients, inverse @ meat @ inverse + _UNSEEN * unseen @ unseen.T


def _invert(gram: Floats) -> tuple[Floats, Floats]:
    """The pseudo-inverse, and the directions that it leaves out."""
    values, vectors = np.linalg.eigh(gram)
    seen = values > 1e-12 * values[-1]
    return vectors[:, seen] / values[seen] @ vectors[:, seen].T, vectors[:, ~seen]


def _long_run(scores: Floats) -> Floats:
    """Bartlett's estimate after each score is prewhitened by its own AR(1) (Andrews–Monahan)."""
    carried = [dot(s[1:], s[:-1]) / (dot(s, s) or 1.0) for s in scores]
    rho = np.clip(carried, -_MOST_CARRIED, _MOST_CARRIED)
    for series, share in zip(scores, rho, strict=True):
        series[1:] -= share * series[:-1]
        series[0] *= np.sqrt(1 - share**2)
    whitened = long_run_covariance(scores, andrews_bandwidth(scores))
    return np.asarray(whitened / np.outer(1 - rho, 1 - rho))


def noise_of(sample: Sample, *fits: Fit) -> float:
    """The pooled standard deviation of their residuals; zero if that is rounding error."""
    variance = sum(fit.squares for fit in fits) / max(sum(fit.freedom for fit in fits), 1)
    noise = sample.basis.noise * float(np.sqrt(variance))
    return noise if noise > sample.dust else 0.0


def describe_regime(sample: Sample, fit: Fit) -> Regime:
    basis = sample.basis
    known = fit.identifies(sample)
    coefficients = basis.to_user @ (basis.fit + basis.noise * fit.departure)
    errors = basis.noise * standard_errors(fit.covariance, basis.to_user)
    noise = noise_of(sample, fit)
    labels = (sample.label(fit.start), sample.label(fit.stop - 1))
    return Regime(
        start=fit.start,
        stop=fit.stop,
        names=sample.names,
        coefficients=sample.by_column(np.where(known, sample.swept(coefficients), np.nan)),
        standard_errors=sample.by_column(np.where(known, sample.swept(errors), np.nan)),
        noise=noise,
        labels=None if sample.index is None else labels,
    )
