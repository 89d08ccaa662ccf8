"""Rows that share a label are one period. Period t holds rows `edges[t]` to `edges[t + 1] - 1`."""

from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import vector_kernel
from betawatch.core.errors import InputError

_ONES = np.zeros(0)  # stands for factors of 1


def edges_of(periods: Any, n: int) -> Ints | None:
    """None when no two rows share a label."""
    if periods is None:
        return None
    dated = getattr(periods, "array", periods)  # zoned times would otherwise become objects
    labels = np.asarray(periods if not hasattr(dated, "asi8") or dated.isna().any() else dated.asi8)
    if labels.shape != (n,):
        raise InputError(f"periods has shape {labels.shape}; give one label for each of {n} rows.")
    if len(missing := _missing(labels)):
        raise InputError(f"periods has no label at row {missing[0]}; drop that row or fill it in.")
    edges = np.concatenate([[0], 1 + np.flatnonzero(labels[1:] != labels[:-1]), [n]])
    seen: set[Any] = set()
    firsts = labels[edges[:-1]]
    if firsts.dtype == object or not (firsts[1:] > firsts[:-1]).all():
        for row, label in zip(edges.tolist(), firsts.tolist(), strict=False):
            if label in seen:
                raise InputError(
                    f"The period of row {row} has rows further up too, with others in between. "
                    "Sort y, X and periods by time."
                )
            seen.add(label)
    return edges if len(edges) <= n else None


def _missing(labels: Any) -> Ints:
    if labels.dtype == object:
        import pandas as pd

        return np.flatnonzero(pd.isna(labels))
    return np.flatnonzero(labels != labels) if labels.dtype.kind in "fmM" else np.zeros(0, np.int64)


def period_sums(X: Floats, edges: Ints, factors: Floats = _ONES) -> Floats:
    """Each period's sum of the rows of `X`, each multiplied by its factor."""
    sums = np.zeros((len(edges) - 1, X.shape[1]))
    _sums(X, factors, edges, sums)
    return sums


def period_means(values: Floats, edges: Ints) -> Floats:
    """Of a series, or of each column of a table."""
    if values.ndim == 1:
        return np.add.reduceat(values[: edges[-1]], edges[:-1]) / np.diff(edges)
    return period_sums(values, edges) / np.diff(edges)[:, None]


def inner_products(X: Floats, y: Floats, edges: Ints, turn: Floats, fit: Floats) -> Floats:
    """With all rows centred on their period's mean, the sums of v², and of v (y - X fit).

    The result is 2 by periods by columns of v, which is `X @ turn`.
    """
    out = np.zeros((2, len(edges) - 1, turn.shape[1]))
    _inner(X, y, edges, period_means(X, edges), period_means(y, edges), turn.T.copy(), fit, out)
    return out


@vector_kernel
def _sums(X: Floats, factors: Floats, edges: Ints, sums: Floats) -> None:
    for period in range(len(sums)):
        for i in range(edges[period], edges[period + 1]):
            factor = factors[i] if len(factors) else 1.0
            for j in range(X.shape[1]):
                sums[period, j] += factor * X[i, j]


@vector_kernel
def _inner(
    X: Floats,
    y: Floats,
    edges: Ints,
    X_means: Floats,
    y_means: Floats,
    turn: Floats,
    fit: Floats,
    out: Floats,
) -> None:
    d = X.shape[1]
    for period in range(len(y_means)):
        for i in range(edges[period], edges[period + 1]):
            error = y[i] - y_means[period]
            for j in range(d):
                error -= fit[j] * (X[i, j] - X_means[period, j])
            for k in range(len(turn)):
                lever = 0.0
                for j in range(d):
                    lever += turn[k, j] * (X[i, j] - X_means[period, j])
                out[0, period, k] += lever * lever
                out[1, period, k] += lever * error
