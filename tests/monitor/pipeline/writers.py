"""One true log, written in each of the ways that people write theirs.

Each writer yields whenever the source is to be polled, with the rows that are true by then.
"""

import shutil
import sqlite3
from contextlib import closing
from itertools import pairwise

import numpy as np
import pandas as pd

from tests.monitor.bench import day, write_csv

DAYS = 6
VALUES = {
    "measurements": lambda rng: (rng.normal(), rng.normal()),
    "scores": lambda rng: (round(rng.random(), 4), float(rng.random() < 0.3)),
    "whole numbers": lambda rng: (float(rng.poisson(20)), float(rng.poisson(20))),
    "zeros and ones": lambda rng: (1.0, float(rng.random() < 0.3)),
}


class Story:
    """The seed decides the size, and the groups, and whether rows are late or shuffled."""

    def __init__(self, folder, values, seed):
        self.folder, self.rng = folder, (rng := np.random.default_rng(seed))
        self._values = VALUES[values]
        self.shuffled, self.stamped, self.outcomes_late, late, even = rng.random(5) < 0.5
        self.shops = "ab" if rng.random() < 0.3 else "a"
        size = int(rng.choice([12, 40, 100]))
        self.rows = [
            {"date": day(at), **self.draw(), "comes": at + int(late and rng.random() < 0.1)}
            for at in range(DAYS)
            for _ in range(size if even else rng.integers(size, size * 3 // 2))
        ]
        self.rows.sort(key=lambda row: row["comes"])
        self.source = {}

    def draw(self):
        shop = self.shops[self.rng.integers(len(self.shops))]
        return dict(zip("xy", self._values(self.rng), strict=True), shop=shop)

    def correct(self, today):
        """One outcome of the day before."""
        rows = [row for row in self.on(today - 1) if row["date"] == day(today - 1)]
        rows[self.rng.integers(1, len(rows))]["y"] = self.draw()["y"]

    def by(self, today, *, outcomes_late=False):
        """All that has come by that day."""
        waits = outcomes_late and self.outcomes_late
        return [
            row | {"y": None} if waits and row["date"] >= day(today - 1) else row
            for row in self.rows
            if row["comes"] <= today
        ]

    def on(self, today):
        return [row for row in self.rows if row["comes"] == today]

    def written(self, rows, stamp=None):
        if self.shuffled and stamp is not None:
            rows = [rows[at] for at in self.rng.permutation(len(rows))]
        extra = {"exported": day(stamp)} if self.stamped and stamp is not None else {}
        return [{name: row[name] for name in ("date", "x", "y", "shop")} | extra for row in rows]

    def write(self, name, rows, stamp=None, append=False):
        write_csv(self.folder / name, self.written(rows, stamp), append)

    def table(self, name, rows):
        with closing(sqlite3.connect(self.folder / "source.db")) as database, database:
            database.executescript(f"DROP TABLE IF EXISTS {name}")
            database.execute(f"CREATE TABLE {name} (date, x, y, shop)")
            database.executemany(f"INSERT INTO {name} VALUES (:date, :x, :y, :shop)", rows)
        self.source = {"sql": f"sqlite:///{self.folder}/source.db", "table": name, "overlap": 5}

    def read(self, pattern):
        self.source = {"file": f"{self.folder}/{pattern}"}


def shards(story):
    story.read("*.csv")
    for today in range(1, DAYS, 2):
        rows = story.by(today, outcomes_late=True)
        for name, start in (("north", 0), ("south", 1)):
            story.write(f"{name}.csv", rows[start::2], today)
        yield rows


def shard_without_outcomes(story):
    story.read("*.csv")
    north, south = story.rows[::2], [row | {"y": None} for row in story.rows[1::2]]
    story.write("north.csv", north)
    yield north
    story.write("south.csv", south)
    yield north + south
    story.write("south.csv", story.rows[1::2])
    yield story.rows


def snapshots(story):
    story.read("*.csv")
    for today in range(1, DAYS):
        story.correct(today)
        story.write(f"{day(today)}.csv", rows := story.by(today, outcomes_late=True), today)
        (story.folder / f"{day(today - 3)}.csv").unlink(missing_ok=True)
        yield rows


def window(story):
    story.read("latest.csv")
    for today in range(1, DAYS):
        story.correct(today)
        rows = story.by(today, outcomes_late=True)
        story.write("latest.csv", [row for row in rows if row["date"] >= day(today - 3)], today)
        yield rows


def overwritten_increments(story):
    story.read("new.csv")
    for today in range(DAYS):
        story.write("new.csv", story.on(today), today)
        yield story.by(today)


def increments_in_an_inbox(story):
    story.read("*.csv")
    cuts = [0, *sorted(story.rng.choice(range(12, len(story.rows)), 5, replace=False))]
    for number, (start, stop) in enumerate(pairwise(cuts)):
        story.write(f"{number}.csv", story.rows[start:stop], number)
        (story.folder / f"{number - 2}.csv").unlink(missing_ok=True)
        yield story.rows[:stop]


def rotation(story):
    story.read("log.csv")
    third = len(story.rows) // 3
    story.write("log.csv", story.rows[:third])
    yield story.rows[:third]
    story.write("log.csv", story.rows[third : third + 5], append=True)
    (story.folder / "log.csv").rename(story.folder / "log.csv.1")
    story.write("log.csv", story.rows[third + 5 : 2 * third])
    yield story.rows[: 2 * third]
    story.write("log.csv", story.rows[2 * third :], append=True)
    yield story.rows


def rotation_under_a_glob(story):
    """Each generation moves on by one name, as logrotate has it."""
    story.read("log.csv*")
    cuts = [0, *sorted(story.rng.choice(range(24, len(story.rows), 12), 4, replace=False))]
    for start, stop in pairwise(cuts):
        for old, new in ((".2", ".3"), (".1", ".2"), ("", ".1")):
            if (path := story.folder / f"log.csv{old}").exists():
                path.rename(story.folder / f"log.csv{new}")
        story.write("log.csv", story.rows[start:stop])
        yield story.rows[:stop]


def renamed_when_done(story):
    story.read("*.csv")
    cuts = [0, *sorted(story.rng.choice(range(24, len(story.rows)), 3, replace=False))]
    for start, stop in pairwise(cuts):
        story.write(f"new-{start}.csv", story.rows[start:stop])
        yield story.rows[:stop]
        (story.folder / f"new-{start}.csv").rename(story.folder / f"done-{start}.csv")
        yield story.rows[:stop]


def rewritten_partitions(story):
    """Under new names: with other scores, with fewer rows, and with the oldest day dropped."""

    def save(rows):
        table = pd.DataFrame(story.written(rows))
        options = {"partition_cols": ["date"], "existing_data_behavior": "delete_matching"}
        table.to_parquet(story.folder / "lake", **options)

    story.read("lake")
    days = [[row for row in story.rows if row["date"] == day(at)] for at in range(DAYS)]
    save(story.rows)
    yield story.rows
    for at, kept in ((0, slice(None)), (3, slice(3)), (DAYS - 1, slice(2, None))):
        days[at] = [row | {"x": story.draw()["x"]} for row in days[at][kept]]
        save(days[at])
        yield [row for rows in days for row in rows]
    shutil.rmtree(story.folder / f"lake/date={day(0)}")
    yield [row for rows in days for row in rows]


def table_with_retention(story):
    """Late rows come for a day that it has let go, twice over."""
    held = []
    for today in range(DAYS):
        held = [row for row in held if row["date"] >= day(today - 2) or row["comes"] > 3]
        held += story.on(today)
        if today >= 4:
            story.rows += (late := [{"date": day(0), **story.draw(), "comes": today} for _ in "ab"])
            held += late
        story.table("log", held)
        yield story.by(today)


def edit_to_another_file(story):
    cut = len(story.by(2)) + 5
    for name, rows in (("old.csv", story.rows[:cut]), ("new.csv", story.rows[cut:])):
        story.write(name, rows)
        story.read(name)
        yield story.rows[: cut if name == "old.csv" else None]


def edit_to_another_table(story):
    cut = len(story.by(2)) + 5
    for name, rows in (("old", story.rows[:cut]), ("new", story.rows[cut:])):
        story.table(name, rows)
        yield story.rows[: cut if name == "old" else None]


def edit_to_a_moved_file(story):
    for name, today in (("old.csv", 3), ("new.csv", DAYS)):
        story.write(name, story.by(today))
        story.read(name)
        yield story.by(today)


RIGHT_MODES = {
    shards: "parts",
    shard_without_outcomes: "parts",
    snapshots: "snapshots",
    window: "snapshots",
    overwritten_increments: "increments",
    increments_in_an_inbox: "increments",
    rotation: "increments",
    rotation_under_a_glob: "increments",
    renamed_when_done: "increments",
    rewritten_partitions: "parts",
    table_with_retention: "parts",
    edit_to_another_file: "increments",
    edit_to_another_table: "increments",
    edit_to_a_moved_file: "snapshots",
}
