"""False rejections of the tests of a forecast, at 5%, on the null designs with a known forecast.

python -m benchmarks.forecast_tests [--reps 1000]

The forecast is the true mean. For Diebold–Mariano, it and its rival each get errors of their own,
drawn from the design again, so that neither is better.
"""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks import designs, period_designs
from betawatch.core.arrays import Floats, Ints
from betawatch.core.metrics.forecasts import diebold_mariano, mincer_zarnowitz
from betawatch.core.regression.periods import edges_of

PERIODS = 150
# In these the mean is the regressor itself, and in the others the sum of the columns.
ITSELF = ("load forecast", "event", "binary", "count", "horizons", "yes or no")
UNKNOWN = ("predictive", "lagged response", "events in", "panel", "unit dummies")
Draw = tuple[Floats, Floats, Ints | None]


def draws(name: str, rng: np.random.Generator) -> Iterator[Draw]:
    while True:
        if name in designs.NULLS:
            (y, X), edges = designs.NULLS[name].draw(rng), None
        else:
            log = period_designs.NULLS[name](rng, PERIODS)
            y, X, edges = log.y, log.X, edges_of(log.periods, len(log.y))
        yield y, X[:, 1] if any(word in name for word in ITSELF) else X.sum(axis=1), edges


def rates(name: str, reps: int, seed: int) -> tuple[float, float]:
    source, rejected = draws(name, np.random.default_rng(seed)), np.zeros(2)
    for _, (y, mean, edges), (other, other_mean, _) in zip(
        range(reps), source, source, strict=False
    ):
        lead = np.resize(other - other_mean, len(y)) ** 2 - (y - mean) ** 2
        tests = mincer_zarnowitz(y, mean, edges), diebold_mariano(lead, edges)
        rejected += [test.p_value <= 0.05 for test in tests]
    return rejected[0] / reps, rejected[1] / reps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print("| Design | Mincer–Zarnowitz | Diebold–Mariano |\n|---|---|---|")
    for name in (*designs.NULLS, *period_designs.NULLS):
        if not any(word in name for word in UNKNOWN):
            first, second = rates(name, given.reps, given.seed)
            print(f"| {name} | {first:.1%} | {second:.1%} |", flush=True)


if __name__ == "__main__":
    main()
