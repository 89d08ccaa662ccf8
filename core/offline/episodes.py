"""Short episodes that are plain to the eye, such as an outage of a few days.

To the scan a few wild rows may be a burst of noise, and it weights them down. But noise falls on
both sides: a run that stays far on one side, between calm rows, is a change that came back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from betawatch.core.arrays import Floats
from betawatch.core.offline.algebra import whitener
from betawatch.core.offline.noise import FAINTEST
from betawatch.core.offline.rows import Rows

_EACH_ROW, _ON_AVERAGE, _IN_ALL = 2.5, 3.0, 9.0  # standard deviations; the last, standard errors
_FEWEST_SEEN, _FEWEST_TESTED = 3, 5  # rows
_NEIGHBOURS, _CALM = 6, 0.35  # on each side, and how large they are beside the run
_AROUND = 30  # rows on each side, whose noise counts if it is louder than the sample's
_SHARE_OF_ALPHA = 0.05
_USUAL, _USUAL_IN_SIGMAS = 0.75, 1.15  # the quantile of the errors' sizes that gives their scale
_MOST_SAMPLED = 20_000
_LATELY, _EACH_LAST_ROW = 500, 2.0  # rows that foretell the last few; standard deviations


@dataclass(frozen=True)
class Episode:
    """Rows `start` to `stop - 1`. The p-value is 1 when they are too few to test."""

    start: int
    stop: int
    p_value: float

    def is_regime(self, n: int) -> bool:
        """A long run at either end of the `n` rows has one edge, which the scan dates better."""
        return (self.start == 0 or self.stop == n) and self.stop - self.start >= _AROUND


def episodes_in(errors: Floats) -> list[Episode]:
    some = errors[:: 1 + len(errors) // _MOST_SAMPLED]
    centre = np.median(some)
    sigma = _scale(some - centre)
    far = np.flatnonzero(np.abs(errors - centre) > _EACH_ROW * sigma)
    values = errors[far] - centre
    ends = np.flatnonzero((np.diff(far) > 1) | (values[1:] * values[:-1] < 0)) + 1
    bounds = np.concatenate([[0], ends, [len(far)]])
    found = []
    for run in np.flatnonzero(np.diff(bounds) >= _FEWEST_SEEN).tolist():
        inside, start = values[bounds[run] : bounds[run + 1]], int(far[bounds[run]])
        size, stop = abs(float(inside.mean())), start + len(inside)
        sides = errors[max(start - _NEIGHBOURS, 0) : start], errors[stop : stop + _NEIGHBOURS]
        calm = all(np.abs(side - centre).mean() < _CALM * size for side in sides if len(side))
        around = np.r_[errors[max(start - _AROUND, 0) : start], errors[stop : stop + _AROUND]]
        local = float(np.sqrt(np.mean(np.square(np.clip(around - centre, -size / 2, size / 2)))))
        least = max(_ON_AVERAGE, _IN_ALL / np.sqrt(len(inside))) * max(sigma, local)
        if calm and np.median(np.abs(inside)) >= least:
            bursts = 1 + np.count_nonzero(np.abs(values) > size / 2) / len(inside)
            found.append(Episode(start, stop, _p_value(inside, sigma, bursts)))
    return found


def far_at_end(rows: Rows, most: int) -> int:
    """How many of the last rows, up to `most`, lie far from the fit of those before them.

    At the end there is one place to look and not thousands, so less makes a run stand out. The
    errors are those of Chow's (1960) predictive test, since the run bends a fit that holds it.
    """
    n, d = rows.X.shape
    known, last = rows.part(max(n - most - _LATELY, 0), n - most), rows.X[n - most :]
    sums = known.moments(known.edges(()))[0]
    root = whitener(sums[:d, :d])
    fit = root.T @ (root @ sums[:d, d])
    errors = known.less(known.edges(()), fit[None])
    lately = np.sqrt(np.mean(np.square(errors[-_AROUND:])))
    sigma = max(_scale(errors), lately) * np.sqrt(len(known) / max(len(known) - d, 1))
    doubt = np.sqrt(1 + np.square(last @ root.T).sum(axis=1))
    sizes = (np.abs(rows.y[n - most :] - last @ fit) / (sigma * doubt))[::-1]
    run = sizes[: np.cumprod(sizes > _EACH_LAST_ROW).sum()]
    if len(run) < _FEWEST_SEEN:
        return 0
    # A calm row before the run may pass the bar by chance. The plainest run leaves it out.
    scores = np.cumsum(run) / np.sqrt(np.arange(1, len(run) + 1))
    count = _FEWEST_SEEN + int(scores[_FEWEST_SEEN - 1 :].argmax())
    return count if run[:count].mean() >= _ON_AVERAGE else 0


def _scale(errors: Floats) -> float:
    return max(float(np.quantile(np.abs(errors), _USUAL)) / _USUAL_IN_SIGMAS, FAINTEST)


def _p_value(run: Floats, sigma: float, bursts: float) -> float:
    """Student's test of the run against its own spread, for each burst that might have been it."""
    if len(run) < _FEWEST_TESTED:
        return 1.0
    t = abs(run.mean()) * np.sqrt(len(run)) / max(float(run.std(ddof=1)), sigma)
    return float(np.clip(2 * stdtr(len(run) - 1, -t) * bursts / _SHARE_OF_ALPHA, 1e-250, 1.0))


def without(y: Floats, X: Floats, errors: Floats, episodes: list[Episode]) -> Floats:
    """The response with each episode's errors replaced by those of the rows beside it."""
    ordinary = np.ones(len(y), bool)
    for episode in episodes:
        ordinary[episode.start : episode.stop] = False
    rows, others = np.flatnonzero(~ordinary), np.flatnonzero(ordinary)
    # The episodes have bent the fit, and rows patched onto it would make a break of their own.
    kept = X[others]
    errors = errors - X @ np.linalg.lstsq(kept.T @ kept, kept.T @ errors[others], 1e-12)[0]
    patched = y.copy()
    stand_ins = others[(np.searchsorted(others, rows) + np.arange(len(rows))) % len(others)]
    patched[rows] += errors[stand_ins] - errors[rows]
    return patched
