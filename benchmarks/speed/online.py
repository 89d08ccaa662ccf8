"""The live detector against gridcp's regression test, and its growth with the number of rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from gridcp import GridDetector
from gridcp.scores import RegressionWald

from benchmarks.speed.paper import stable_regression
from benchmarks.speed.timing import Ratio, best_seconds
from betawatch.core import OnlineDetector
from betawatch.core.arrays import Floats


def watch(y: Floats, X: Floats) -> OnlineDetector:
    detector = OnlineDetector(X.shape[1])
    detector.update_many(y, X)
    return detector


def watch_with_gridcp(y: Floats, X: Floats) -> None:
    detector = GridDetector(score=RegressionWald(X.shape[1]), threshold=1e300)
    state = detector.init_state()
    for row in np.column_stack([y, X]):
        state, _ = detector.update(state, row)


def cases() -> Iterator[Ratio]:
    # gridcp's cost for a row grows with the stream, so both get the same, short one.
    n = 5000
    y, X = stable_regression(n)
    ours, theirs = (best_seconds(partial(f, y, X), 2) * 1e6 / n for f in (watch, watch_with_gridcp))
    yield Ratio(
        "`OnlineDetector.update_many`, a row of 5,000", "gridcp", ours, theirs, 1 / 25, "µs"
    )

    small, large = (partial(watch, *stable_regression(rows)) for rows in (10**5, 10**6))
    work = "`OnlineDetector.update_many`, 1M rows"
    yield Ratio(work, "100,000 rows", best_seconds(large, 2), best_seconds(small, 3), 13)


if __name__ == "__main__":
    for ratio in cases():
        print(ratio)
