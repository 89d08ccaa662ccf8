"""Factors that widen the test for dependence which filtering the errors does not remove."""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.offline.rows import Filter, Rows

_DIFFERENCE = Filter(np.array([1], dtype=np.int64), np.array([[1.0, 0.0], [1.0, -1.0]]))
_BATCH_COUNTS = (200, 100, 50)
_SHORTEST_BATCH = 10


def feedback_factor(shocks: Rows) -> float:
    """A persistent regressor that past errors move, such as a lagged response, biases each window.

    `feedback` is the squared bias of a standardised score over the whole sample. The factor
    levels off at its unit-root value; its constants were fitted by simulation.
    """
    n, d = len(shocks), shocks.width
    sums = shocks.moments(shocks.edges([1]), whiten=_DIFFERENCE)[1]
    bias = np.linalg.solve(sums[:d, :d] / 2 + np.eye(d), sums[:d, d])
    feedback = float(bias @ bias) / n
    return 1 + 6 / (10 + d) * feedback / (feedback + 0.2)


def cluster_factor(errors: Rows, shocks: Floats, weights: Floats, whiten: Filter) -> float:
    """How much more the scores' batch sums vary than independent rows would, if clearly more.

    Rows that share a day share its shocks: a weak correlation, but over many rows. Differences
    between neighbouring batches measure it and are hardly moved by a break.
    """
    n, d = errors.X.shape
    counts = [count for count in _BATCH_COUNTS if n >= count * _SHORTEST_BATCH]
    if not counts:
        return 1.0
    edges = np.arange(counts[0] + 1) * n // counts[0]
    sums = errors.moments(edges, weights, whiten)
    scores = sums[:, :d, d]
    if _excess(scores, sums.diagonal(0, 1, 2)[:, :d], counts) == 1:
        return 1.0
    realised = errors.moments(edges, weights * np.square(shocks), whiten)
    return _excess(scores, realised.diagonal(0, 1, 2)[:, :d], counts)


def _excess(scores: Floats, variances: Floats, counts: list[int]) -> float:
    d = scores.shape[1]
    hurdle = np.sqrt(7 + 2 * np.log(d))  # in standard errors
    factor = 1.0
    for count in counts:
        sums, spreads = (a.reshape(count, -1, d).sum(axis=1) for a in (scores, variances))
        expected = np.maximum(spreads[1:] + spreads[:-1], 1e-100)
        ratios = np.square(np.diff(sums, axis=0)) / expected
        # The few largest are left to the breaks that may have made them.
        ratios = np.minimum(ratios, 2 * np.sort(ratios, axis=0)[-count // 10])
        shares = expected / expected.sum(axis=0)
        ratio, error = (shares * ratios).sum(axis=0), np.sqrt(3 * np.square(shares).sum(axis=0))
        clear = np.cbrt(ratio) > 1 + hurdle * error / 3
        factor = float(np.max(ratio * (1 + error / 2), where=clear, initial=factor))
    return factor
