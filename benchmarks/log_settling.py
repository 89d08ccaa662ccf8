"""What a log of 10 million rows costs between its reading and its audit."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.speed.timing import best_seconds
from betawatch.monitor.data import repeats
from betawatch.monitor.data.rows import Batch, Rows
from betawatch.monitor.support.timeaxis import TimeAxis

ROWS, DAYS, GROUPS = 10**7, 1000, 10


def main() -> None:
    rng = np.random.default_rng(0)
    columns = {name: rng.normal(size=ROWS) for name in ("y", "x")}
    rows = Rows(np.arange(ROWS) * DAYS // ROWS, np.full(ROWS, "", dtype=object), columns)
    batch = Batch(rows, TimeAxis("counter"))
    names = np.array([f"shop {number}" for number in range(GROUPS)], dtype=object)
    grouped = replace(batch, groups=names[rng.integers(GROUPS, size=ROWS)])
    X = np.column_stack([np.ones(ROWS), columns["x"]])
    work = {
        "least squares": partial(np.linalg.lstsq, X, columns["y"]),
        "settle": partial(repeats.settle, batch),
        "settle, in groups": partial(repeats.settle, grouped),
        "order": rows.order,
        "by_group": grouped.by_group,
    }
    print("| Work | Seconds |\n|---|---|")
    for name, each in work.items():
        print(f"| {name} | {best_seconds(each, 2):.3f} |")


if __name__ == "__main__":
    main()
