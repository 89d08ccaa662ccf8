"""The cycle against bare SQLAlchemy inserts into the same kind of database.

Both sides use SQLite with the store's durability settings. Our side also reads the CSV file.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import sqlalchemy as sa

from benchmarks.feeds import COLUMNS, Feeds, healthy
from benchmarks.speed.timing import Ratio, seconds
from tests.monitor.bench import Bench

# So small that no false alarm, with its rebuild, falls into a timing.
ALPHA = 1e-4


class Watched:
    """Monitors that have taken in their history."""

    def __init__(self, bench: Bench, definitions: int, history: int, groups: int) -> None:
        self.bench = bench
        self.feeds = Feeds(bench.folder, [f"m{i}" for i in range(definitions)], groups)
        bench.start({"monitors": self.feeds.definitions(alpha=ALPHA)})
        self.poll(history)

    def poll(self, rows: int) -> float:
        """The seconds that one poll of them all takes, with this many new rows each."""
        self.feeds.append(rows)
        return seconds(lambda: [self.bench.cycle(name, "none") for name in self.feeds.names])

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


def long_streams() -> Iterator[Ratio]:
    with watched(history=10_000) as short, watched() as long:
        ours = long.poll(10**6)
        work = "Reading, storing and taking in 1M rows"
        yield Ratio(work, "bare insert", ours, long.bare_inserts(1, 10**6), 2)
        polls = [(long.poll(10), short.poll(10)) for _ in range(200)]
        after_many, after_few = map(median, zip(*polls, strict=True))
        yield Ratio("A poll of 10 rows after 1M", "after 10,000", after_many, after_few, 1.3)


def fleets() -> Iterator[Ratio]:
    for kind, shape in (
        ("one `group_by` file", {"groups": 1000}),
        ("1,000 files", {"definitions": 1000}),
    ):
        with watched(**shape) as fleet:
            rounds = [(fleet.poll(10), fleet.bare_inserts(1000, 10)) for _ in range(3)]
        ours, bare = map(median, zip(*rounds, strict=True))
        yield Ratio(f"Polling 1,000 monitors in {kind}", "1,000 bare transactions", ours, bare, 5)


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


def cases() -> Iterator[Ratio]:
    yield from long_streams()
    yield from fleets()
    yield from memory()
