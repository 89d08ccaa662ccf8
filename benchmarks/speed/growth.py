"""Whether work follows what is new: each cost at two sizes of what is stored, on SQLite.

Each is the median of whole cycles, from the push or the poll until the watch has the rows.
"""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.speed.timing import Ratio, seconds
from betawatch.monitor.ingest.intake import push
from tests.monitor.bench import Bench, day

ROUNDS = 25
PER_DAY = 1000
SETTINGS = {"formula": "y ~ x", "alpha": 1e-4}
_rng = np.random.default_rng(0)

Round = Callable[[], float]


def rows_of(first: int, days: int, size: int) -> pd.DataFrame:
    x, noise = _rng.normal(size=(2, days * size)).round(6)
    dates = np.repeat([day(at) for at in range(first, first + days)], size)
    return pd.DataFrame({"date": dates, "x": x, "y": x + noise})


def pushes(bench: Bench, size: int, key: bool = False) -> Round:
    sent = 0

    def send(table: pd.DataFrame) -> float:
        nonlocal sent
        table["id"], sent = range(sent, sent + len(table)), sent + len(table)
        body = json.dumps(table.to_dict("records")).encode()
        pushing = seconds(lambda: push(bench.service, "m", body, "application/json", bench.now))
        return pushing + seconds(lambda: bench.cycle(audits="none"))

    bench.start(**SETTINGS, key="id" if key else [])
    send(pd.concat([rows_of(0, 100, 20), rows_of(100, 1, size)]))
    return lambda: send(rows_of(100, 1, 10))


def keyed_pushes(bench: Bench, size: int) -> Round:
    return pushes(bench, size, key=True)


def awaiting(bench: Bench, size: int) -> Round:
    path, days = bench.folder / "log.csv", size // PER_DAY
    unripe = rows_of(100, days, PER_DAY).assign(y=np.nan)
    pd.concat([rows_of(0, 100, 20), unripe]).to_csv(path, index=False)
    bench.start(**SETTINGS, source={"file": path.name}).cycle(audits="none")

    def poll() -> float:
        more = rows_of(99 + days, 1, 10).assign(y=np.nan)
        more.to_csv(path, mode="a", header=False, index=False)
        return seconds(lambda: bench.cycle(audits="none"))

    return poll


def late_rows(bench: Bench, size: int) -> Round:
    def insert(table: pd.DataFrame) -> None:
        with closing(sqlite3.connect(bench.folder / "source.db")) as database, database:
            table.to_sql("log", database, if_exists="append", index=False)
            database.execute("CREATE INDEX IF NOT EXISTS by_date ON log (date)")

    days = size // PER_DAY
    insert(rows_of(0, days, PER_DAY))
    source = {"sql": "sqlite:///source.db", "table": "log"}
    bench.start(**SETTINGS, source=source).cycle(audits="none")

    def poll() -> float:
        insert(rows_of(days - 2, 1, 1))
        return seconds(lambda: bench.cycle(audits="none"))

    return poll


def cases() -> Iterator[Ratio]:
    for work, prepare, small in (
        ("A push of 10 rows to a log's day of {:,}", pushes, 10_000),
        ("A push of 10 rows with a key to a day of {:,}", keyed_pushes, 10_000),
        ("A poll of 10 rows while {:,} await their outcomes", awaiting, 30_000),
        ("A poll with one row a day late, in a SQL log of {:,}", late_rows, 30_000),
    ):
        with ExitStack() as stack:
            folders = (Path(stack.enter_context(TemporaryDirectory())) for _ in range(2))
            benches = [stack.enter_context(Bench(folder)) for folder in folders]
            rounds = [prepare(benches[0], 10 * small), prepare(benches[1], small)]
            timed = [[one() for one in rounds] for _ in range(ROUNDS)]
            assert not any(bench.monitor().problems for bench in benches)
        many, few = map(median, zip(*timed, strict=True))
        yield Ratio(work.format(10 * small), f"with {small:,}", many, few, 1.5)
