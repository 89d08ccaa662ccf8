"""Streams that the detector's tests share."""

import numpy as np


def stream(n=600, d=2, *, seed=0, at=None, column=0, by=0.0, errors=None):
    """Every coefficient is 1 until row `at`, where that of `column` moves `by`."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.standard_normal((n, d - 1))])
    y = X.sum(axis=1) + (rng.standard_normal(n) if errors is None else errors(rng, n))
    if at is not None:
        y[at:] += by * X[at:, column]
    return y, X
