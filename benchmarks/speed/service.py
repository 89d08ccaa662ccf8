"""The cycle against bare SQLAlchemy inserts into the same kind of database.

Both sides use SQLite with the store's durability settings. Our side also reads the CSV file.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import sqlalchemy as sa

from benchmarks.feeds import COLUMNS, Feeds, healthy
from benchmarks.speed.timing import Ratio, best_seconds, seconds
from betawatch.core import segment
from tests.monitor.bench import Bench

# So small that no false alarm, with its estimate, falls into a timing.
ALPHA = 1e-4


class Watched:
    """Monitors that have taken in their history."""

    def __init__(self, bench: Bench, definitions: int, history: int, groups: int) -> None:
        self.bench = bench
        self.feeds = Feeds(bench.folder, [f"m{i}" for i in range(definitions)], groups)
        bench.start({"monitors": self.feeds.definitions(alpha=ALPHA)})
        self.loading = self.poll(history)

    def poll(self, rows: int) -> float:
        """The seconds that one poll of them all takes, with this many new rows each."""
        self.feeds.append(rows)
        return seconds(lambda: [self.bench.cycle(name, "none") for name in self.feeds.names])

    def poll_with_late_row(self, by: int) -> float:
        """One row of a poll is held back, and comes that many rows later with nine new ones."""
        path = self.bench.folder / f"{self.feeds.names[0]}.csv"
        size = path.stat().st_size
        self.feeds.append(by + 1)
        with path.open("r+b") as file:
            file.seek(size)
            late, *others = file.readlines()
            file.seek(size)
            file.writelines(others)
            file.truncate()
        self.bench.cycle(self.feeds.names[0], "none")
        with path.open("ab") as file:
            file.write(late)
        return self.poll(9)

    def daily_audit(self) -> Ratio:
        """Reading, testing with V and Q beside, drawing and recording."""
        name, audits = self.feeds.names[0], []
        for _ in range(3):
            self.poll(1000)
            audits.append(seconds(lambda: self.bench.cycle(name, "all")))
        table = healthy(np.random.default_rng(1), 0, 10**6)
        y, X = table["y"].to_numpy(), np.c_[np.ones(10**6), table[list(COLUMNS[1:])]]
        test = best_seconds(lambda: segment(y, X))
        return Ratio("A daily audit after 1M rows", "`segment` in memory", min(audits), test, 3)

    def bare_inserts(self, transactions: int, rows: int) -> float:
        """The same values as plain columns, in a table with no index."""
        columns = [sa.Column("t", sa.BigInteger), *(sa.Column(name, sa.Double) for name in COLUMNS)]
        table = sa.Table("bare", sa.MetaData(), *columns)
        records = healthy(np.random.default_rng(1), 0, rows).to_dict("records")
        database, insert = self.bench.service.database, table.insert()
        table.create(database.engine, checkfirst=True)

        def insert_all() -> None:
            for _ in range(transactions):
                with database.write() as connection:
                    connection.execute(insert, records)

        return seconds(insert_all)


@contextmanager
def watched(
    definitions: int = 1, history: int = 200, groups: int = 0, database: str | None = None
) -> Iterator[Watched]:
    with TemporaryDirectory() as folder, Bench(Path(folder), database) as bench:
        yield Watched(bench, definitions, history, groups)


def backlog() -> Iterator[Ratio]:
    with watched() as one:
        one.poll(300)
        rounds = [(one.poll(10**5), one.bare_inserts(1, 10**5)) for _ in range(3)]
    ours, bare = map(median, zip(*rounds, strict=True))
    yield Ratio("Storing and watching 100,000 new rows", "bare insert", ours, bare, 5)


def long_streams() -> Iterator[Ratio]:
    with watched(history=10_000) as short, watched(history=10**6) as long:
        work = "Storing and auditing a history of 1M rows"
        yield Ratio(work, "bare insert", long.loading, long.bare_inserts(1, 10**6), 2)
        polls = [(long.poll(10), short.poll(10)) for _ in range(200)]
        after_many, after_few = map(median, zip(*polls, strict=True))
        yield Ratio("A poll of 10 rows after 1M", "after 10,000", after_many, after_few, 1.3)
        late = median(long.poll_with_late_row(100) for _ in range(15))
        yield Ratio(
            "A poll with a row that is late by 100, after 1M",
            "an ordinary poll",
            late,
            after_many,
            3,
        )
        yield long.daily_audit()


def fleets() -> Iterator[Ratio]:
    for kind, shape, most in (
        ("one `group_by` file", {"groups": 1000}, 4),
        ("1,000 files", {"definitions": 1000}, 8),
    ):
        with watched(**shape) as fleet:
            rounds = [(fleet.poll(10), fleet.bare_inserts(1000, 10)) for _ in range(3)]
        ours, bare = map(median, zip(*rounds, strict=True))
        yield Ratio(
            f"Polling 1,000 monitors in {kind}", "1,000 bare transactions", ours, bare, most
        )


def memory() -> Iterator[Ratio]:
    with watched() as one:
        blocks = []
        for cycles in (1000, 9000):
            for _ in range(cycles):
                one.poll(1)
            gc.collect()
            blocks.append(sys.getallocatedblocks() / 1000)
    work = "Live allocations after 10,000 cycles"
    yield Ratio(work, "after 1,000", blocks[1], blocks[0], 1.02, "thousand")


def state_written() -> Iterator[Ratio]:
    """The values that a poll of one row writes to the watch and the periods."""
    sizes = []

    def count(*event: Any) -> None:
        statement, values, many = event[2], event[3], event[5]
        if statement.startswith(("UPDATE watches", "INSERT INTO periods")):
            cells = [cell for row in values for cell in row] if many else values
            sizes[-1] += sum(len(cell) if isinstance(cell, Sized) else 8 for cell in cells)

    with watched(history=3000) as one:
        sa.event.listen(one.bench.service.database.engine, "before_cursor_execute", count)
        for _ in range(100):
            sizes.append(0)
            one.poll(1)
    yield Ratio("The most state that a poll writes", "4 KB", max(sizes) / 1000, 4, 1, "KB")


def first_demo() -> Iterator[Ratio]:
    with TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "betawatch.monitor.cli", "demo", "--once"]
        run = partial(
            subprocess.run, command, env=os.environ | {"NUMBA_CACHE_DIR": cache},
            check=False, capture_output=True,
        )  # fmt: skip
        cold, *warm = (seconds(run) for _ in range(4))
    yield Ratio("A first `demo --once`", "a later one", cold, median(warm), 4)


def cases() -> Iterator[Ratio]:
    yield from backlog()
    yield from long_streams()
    yield from fleets()
    yield from state_written()
    yield from first_demo()
    yield from memory()
