"""A log of a million rows a day, on PostgreSQL: the time that a day takes, and the memory.

python -m benchmarks.large_log [--days 3] [--files 24]

Each day's rows come as Parquet parts, with a cycle after each. Then the first day is rewritten
with other scores, and all is audited.
"""

import argparse
import resource
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.speed.growth import SETTINGS, rows_of
from benchmarks.speed.timing import seconds
from tests import services
from tests.monitor.bench import Bench, day

ROWS_A_DAY = 1_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--files", type=int, default=24, help="for each day")
    given = parser.parse_args()
    size = -(-ROWS_A_DAY // given.files)
    with (
        TemporaryDirectory() as folder,
        services.scratch_database(services.POSTGRES) as url,
        Bench(Path(folder), url) as bench,
    ):

        def write(at: int, number: int) -> None:
            partition = Path(folder, "lake", f"date={day(at)}")
            partition.mkdir(parents=True, exist_ok=True)
            rows_of(at, 1, size).drop(columns="date").to_parquet(partition / f"{number}.parquet")

        def report(work: str, taken: float) -> None:
            monitor = bench.monitor()
            assert not monitor.problems, monitor.problems
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
            print(
                f"| {work} | {monitor.observations:,} | {taken:.0f} s | {peak:.0f} MB |", flush=True
            )

        bench.start(**SETTINGS, source={"file": "lake"})
        print("| Work | Rows stored | Time | Peak memory so far |\n|---|--:|--:|--:|")
        for at in range(given.days):
            taken = 0.0
            for number in range(given.files):
                write(at, number)
                taken += seconds(lambda: bench.cycle(audits="none"))
            report(f"Day {at + 1}", taken)
        for number in range(given.files):
            Path(folder, "lake", f"date={day(0)}", f"{number}.parquet").unlink()
            write(0, given.files + number)
        report("Day 1, rewritten", seconds(lambda: bench.cycle(audits="none")))
        report("An audit", seconds(lambda: bench.cycle(audits="all")))


if __name__ == "__main__":
    main()
