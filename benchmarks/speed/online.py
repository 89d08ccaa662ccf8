"""The live detector against gridcp and ADWIN, and its growth with the number of rows."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from gridcp import GridDetector
from gridcp.scores import RegressionWald
from river.drift import ADWIN

from benchmarks.speed.paper import stable_regression
from benchmarks.speed.timing import Ratio, best_seconds, seconds
from betawatch.core import OnlineDetector
from betawatch.core.arrays import Floats


def watch(y: Floats, X: Floats) -> OnlineDetector:
    detector = OnlineDetector(X.shape[1])
    detector.update_many(y, X)
    return detector


def watch_row_by_row(targets: list[float], rows: list[Floats]) -> None:
    detector = OnlineDetector(len(rows[0]))
    for target, row in zip(targets, rows, strict=True):
        detector.update(target, row)


def watch_with_gridcp(rows: list[Floats]) -> None:
    detector = GridDetector(score=RegressionWald(len(rows[0]) - 1), threshold=1e300)
    state = detector.init_state()
    for row in rows:
        state, _ = detector.update(state, row)


def watch_with_adwin(errors: list[float]) -> None:
    detector = ADWIN()
    for error in errors:
        detector.update(error)


def best_in_turns(*works: Callable[[], object], turns: int = 7) -> Floats:
    """Each one's fastest run. Taking turns spreads a busy spell of the machine over them all."""
    times = np.array([[seconds(work) for work in works] for _ in range(1 + turns)])
    return times[1:].min(axis=0)


def cases() -> Iterator[Ratio]:
    # gridcp's cost for a row grows with the stream, so all get the same, short one. Each starts
    # anew, and finds its rows ready in the form that it takes. ADWIN takes one number: the error.
    n = 5000
    y, X = stable_regression(n)
    batched, singly, gridcp, adwin = (1e6 / n) * best_in_turns(
        partial(watch, y, X),
        partial(watch_row_by_row, y.tolist(), list(X)),
        partial(watch_with_gridcp, list(np.column_stack([y, X]))),
        partial(watch_with_adwin, (y - X.sum(axis=1)).tolist()),
    )
    work = "`OnlineDetector.update`, one row a call"
    yield Ratio(work, "gridcp", singly, gridcp, 1 / 10, "µs")
    yield Ratio(work, "river's ADWIN", singly, adwin, 50, "µs")
    work = "`OnlineDetector.update_many`, a row of 5,000"
    yield Ratio(work, "gridcp", batched, gridcp, 1 / 25, "µs")

    small, large = (partial(watch, *stable_regression(rows)) for rows in (10**5, 10**6))
    work = "`OnlineDetector.update_many`, 1M rows"
    yield Ratio(work, "100,000 rows", best_seconds(large, 2), best_seconds(small, 3), 13)


if __name__ == "__main__":
    for ratio in cases():
        print(ratio)
