"""The paper's V against one least-squares fit, and its growth with the number of rows."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.speed.timing import Ratio, best_seconds
from betawatch.core import cusum_test


def stable_regression(n: int, memory: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Five coefficients; each error is the sum of `memory` successive shocks."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, 5))
    X[:, 0] = 1
    errors = np.convolve(rng.standard_normal(n + memory - 1), np.ones(memory), "valid")
    return X.sum(axis=1) + errors, X


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def cases() -> Iterator[Ratio]:
    for errors, memory in ("", 1), (", autocorrelated", 10):
        y, X = stable_regression(10**6, memory)
        ours = best_seconds(partial(cusum_test, y, X))
        reference = best_seconds(partial(np.linalg.lstsq, X, y))
        yield Ratio(f"`cusum_test` V, 1M rows{errors}", "lstsq", ours, reference, 3)

    small, large = (partial(cusum_test, *stable_regression(n)) for n in (10**6, 10**7))
    work = "`cusum_test` V, 10M rows"
    yield Ratio(work, "1M rows", best_seconds(large, 2), best_seconds(small), 13)
    yield Ratio(
        f"{work}, memory", "1M rows", peak_megabytes(large), peak_megabytes(small), 13, "MB"
    )


if __name__ == "__main__":
    for ratio in cases():
        print(ratio)
