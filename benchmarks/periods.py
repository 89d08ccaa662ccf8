"""False alarms and power when many rows share each time.

python -m benchmarks.periods [--reps 1000] [--live-reps 200] [--periods 150]

The level shift is three and a half standard errors of the averages, at the middle. The slope
change is on a regressor whose average is the same in every period.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.period_designs import NULLS, Log
from betawatch.core import InputError, stability_test
from betawatch.monitor import replay

LIVE_PERIODS, SHIFT, SLOPE = 400, 3.5, 0.5


def rejects(log: Log) -> bool:
    return stability_test(log.y, log.X, periods=log.periods).rejected


def averages_reject(log: Log, columns: int) -> bool:
    y, X = log.averages()
    try:
        return stability_test(y, X[:, :columns]).rejected
    except InputError:
        return False


def pages(log: Log) -> bool:
    table = pd.DataFrame(log.X[:, 1:]).add_prefix("x")
    formula = f"y ~ {' + '.join(table) or 1}"
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(log.periods, "D")
    return bool(replay(table.assign(y=log.y, time=days), formula, time="time"))


def shifted(log: Log, length: int) -> Log:
    errors = log.y - log.X @ np.linalg.lstsq(log.X, log.y)[0]
    means = replace(log, y=errors).averages()[0]
    carried = np.corrcoef(means[1:], means[:-1])[0, 1]
    error = 2 * means.std() * np.sqrt((1 + carried) / (1 - carried) / length)
    return log.moved(length // 2, 0, SHIFT * error)


def tilted(log: Log, length: int) -> Log:
    X = log.X.copy()
    X[:, 1] -= log.averages()[1][np.unique(log.periods, return_inverse=True)[1], 1]
    noise = np.std(log.y - log.X @ np.linalg.lstsq(log.X, log.y)[0])
    return replace(replace(log, X=X).moved(length // 2, 1, SLOPE * noise / X[:, 1].std()), X=log.X)


def row(name: str, reps: int, live_reps: int, length: int, seed: int) -> str:
    logging.disable(logging.WARNING)
    rng = np.random.default_rng([seed, list(NULLS).index(name)])
    logs = [NULLS[name](rng, length) for _ in range(reps)]
    some, measured = logs[: reps // 2], len(np.unique(logs[0].y)) > 2
    cells: list[list[bool]] = [
        [stability_test(log.y, log.X).rejected for log in logs[: reps // 10]],
        [rejects(log) for log in logs],
        [pages(NULLS[name](rng, LIVE_PERIODS)) for _ in range(live_reps)],
    ]
    moved = [shifted(log, length) for log in some] if measured else []
    cells += [[rejects(log) for log in moved], [averages_reject(log, 2) for log in moved]]
    moved = [tilted(log, length) for log in some[: reps // 5]] if measured else []
    cells += [[rejects(log) for log in moved], [averages_reject(log, 2) for log in moved]]
    return f"| {name} | " + " | ".join(f"{np.mean(c):.1%}" if c else "" for c in cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in {"reps": 1000, "live-reps": 200, "periods": 150, "seed": 0}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    given = parser.parse_args()
    print("| Design | Row by row | By period | Live | Level | Averages | Slope | Averages |")
    print("|---" * 8 + "|")
    work = partial(
        row, reps=given.reps, live_reps=given.live_reps, length=given.periods, seed=given.seed
    )
    with ProcessPoolExecutor() as pool:
        for line in pool.map(work, NULLS):
            print(line, flush=True)


if __name__ == "__main__":
    main()
