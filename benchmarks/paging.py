"""Pages and misses at the defaults, on simulated streams and on real ones beside two common rules.

python -m benchmarks.paging simulated [--reps 200]
python -m benchmarks.paging healthy [--reps 24]
python -m benchmarks.paging real FOLDER [--reps 3]

FOLDER holds the public data that docs/paging.md names, as the files of `DAILY`, `TRANSIT` and
`DENSE`. Each has the columns of its formula, `time`, and a `name` that tells its streams apart.
"""

import argparse
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import count, repeat
from pathlib import Path

import numpy as np
import pandas as pd
from river.drift import ADWIN

from benchmarks import designs
from betawatch.core.arrays import Floats
from betawatch.monitor import replay

DAILY = {"load_daily": "actual ~ forecast", "betas_daily": "ret ~ market"}
TRANSIT = {"transit_daily": "rides ~ saturday + sunday_holiday"}
DENSE = {"load_hourly": "actual ~ forecast", "flights": "arr_delay ~ dep_delay + distance"}
YEAR, LOCKDOWN = 365, pd.Timestamp("2020-03-16", tz="UTC")


@dataclass(frozen=True)
class Stream:
    """The rivals fit its first `learning` rows. `week` is a week's rows."""

    times: pd.DatetimeIndex
    y: Floats
    X: Floats
    learning: int = YEAR
    week: int = 7

    def until(self, stop: int) -> "Stream":
        return replace(self, times=self.times[:stop], y=self.y[:stop], X=self.X[:stop])

    def errors(self, fitted: slice) -> Floats:
        """From least squares on those rows, less their worst twentieth."""
        y, X = self.y[fitted], self.X[fitted]
        kept = np.ones(len(y), bool)
        for _ in range(4):
            coefficients = np.linalg.lstsq(X[kept], y[kept])[0]
            misses = np.abs(y - X @ coefficients)
            kept = misses <= np.quantile(misses, 0.95)
        return self.y - self.X @ coefficients

    def shifted(self, row: int, sigmas: float) -> "Stream":
        year = slice(row - YEAR, row)
        sigma = 1.4826 * np.median(np.abs(self.errors(year)[year]))
        return replace(self, y=self.y + sigmas * sigma * (np.arange(len(self.y)) >= row))


def betawatch(stream: Stream) -> list[int]:
    table = pd.DataFrame(stream.X).add_prefix("x")
    table = table.loc[:, table.nunique() > 1]
    formula = f"y ~ {' + '.join(table) or 1}"
    table = table.assign(y=stream.y, time=stream.times, row=table.index)
    key = "row" if stream.times.has_duplicates else None
    alerts = replay(table, formula, time="time", key=key, audit_every=max(len(table) // 4, 25))
    return [
        int(stream.times.searchsorted(pd.to_datetime(a["raised_at"], utc=True))) for a in alerts
    ]


def weekly_error(stream: Stream) -> list[int]:
    """Pages when a week's mean absolute error rises above the first weeks' mean + 3 sd."""
    errors = np.abs(stream.errors(slice(stream.learning)))
    weeks = errors[: len(errors) // stream.week * stream.week].reshape(-1, stream.week).mean(axis=1)
    first = weeks[: stream.learning // stream.week]
    above = weeks > first.mean() + 3 * first.std()
    rises = np.flatnonzero(above[1:] & ~above[:-1]) + 1
    return [(week + 1) * stream.week - 1 for week in rises.tolist() if week >= len(first)]


def adwin(stream: Stream) -> list[int]:
    errors, detector, pages = stream.errors(slice(stream.learning)), ADWIN(), []
    for row, error in enumerate(errors / errors[: stream.learning].std()):
        detector.update(error)
        pages += [row] * detector.drift_detected
    return pages


Pager = Callable[[Stream], list[int]]


def read(folder: Path, files: dict[str, str]) -> Iterator[Stream]:
    for file, formula in files.items():
        response, *regressors = formula.replace("~", "+").replace(" ", "").split("+")
        table = pd.read_csv(folder / f"{file}.csv.gz").dropna(subset=[response, *regressors])
        for _, rows in table.sort_values("time", kind="stable").groupby("name"):
            times = pd.DatetimeIndex(pd.to_datetime(rows["time"], utc=True))
            X = np.column_stack([np.ones(len(rows)), rows[regressors]])
            stream = Stream(times, rows[response].to_numpy(float), X)
            if files is DENSE:
                week = round(7 * len(rows) / (times[-1] - times[0]).days)
                stream = replace(stream, learning=len(rows) // 4, week=week)
            yield stream


def pages_a_year(pager: Pager, streams: list[Stream]) -> str:
    pages = sum(row >= s.learning for s in streams for row in pager(s))
    return f"{pages / sum((s.times[-1] - s.times[s.learning]).days / YEAR for s in streams):.2g}"


def found(
    pager: Pager, streams: list[Stream], sigmas: float, within: int, seed: int, after: int = 0
) -> str:
    """With `after`, the same shift has come once already, that many rows earlier."""
    rng, hits = np.random.default_rng(seed), []
    for stream in streams:
        row, size = rng.integers(YEAR + 100, len(stream.y) - within), sigmas * rng.choice([-1, 1])
        changed = stream.shifted(row, size)
        if after:
            changed = replace(changed, y=changed.y + stream.shifted(row - after, size).y - stream.y)
        hits.append(any(page >= row for page in pager(changed.until(row + within))))
    return f"{np.mean(hits):.0%}"


def days_to_page(pager: Pager, stream: Stream) -> str:
    days = [(stream.times[row] - LOCKDOWN).days + 1 for row in pager(stream)]
    return str(min((day for day in days if day > 0), default="never"))


def real(folder: Path, reps: int, seed: int) -> None:
    daily, transit, dense = (list(read(folder, files)) for files in (DAILY, TRANSIT, DENSE))
    before = [s.until(int(s.times.searchsorted(LOCKDOWN)) - 15) for s in transit]
    measures: dict[str, Callable[[Pager], str]] = {
        f"Pages a year, {len(daily)} load forecasts and betas": lambda p: pages_a_year(p, daily),
        "Pages a year, ridership with no seasonal term": lambda p: pages_a_year(p, before),
        "Pages a year, many rows a day": lambda p: pages_a_year(p, dense),
        "1σ shift paged within 120 rows": lambda p: found(p, daily * reps, 1, 120, seed),
        "3σ within 30": lambda p: found(p, daily * reps, 3, 30, seed),
        "10σ within 7": lambda p: found(p, daily * reps, 10, 7, seed),
        "A second 10σ, 40 rows later, within 10": lambda p: found(
            p, daily * reps, 10, 10, seed, 40
        ),
        "Days to page the lockdown, bus and rail": lambda p: ", ".join(
            days_to_page(p, s) for s in transit
        ),
    }
    print("| | betawatch | Weekly error | ADWIN |\n|---|--:|--:|--:|")
    for label, measure in measures.items():
        print(
            f"| {label} | {' | '.join(map(measure, (betawatch, weekly_error, adwin)))} |",
            flush=True,
        )


def simulated(reps: int, seed: int) -> None:
    rng = np.random.default_rng(seed)

    def delay(
        design: str, rows: int, at: int = 0, size: float = 0, column: int = 0, freq: str = "D"
    ) -> float:
        """Rows from `at` to the first page at or after it."""
        y, X = designs.NULLS[design].draw(rng, rows)
        y[at:] += size * X[at:, column]
        pages = betawatch(
            Stream(pd.date_range("2001-01-01", periods=rows, freq=freq, tz="UTC"), y, X)
        )
        return min((page - at + 1 for page in pages if page >= at), default=np.inf)

    plain, sticky = "independent normal errors", "AR(0.9) errors"
    for label, case, within in (
        ("Monthly, healthy, 180 rows", (plain, 180, 0, 0, 0, "MS"), 180),
        ("Monthly, 10σ after 36 rows, within 5", (plain, 41, 36, 10, 0, "MS"), 5),
        ("Monthly, 3σ after 60 rows, within 12", (plain, 72, 60, 3, 0, "MS"), 12),
        ("AR(0.9), 10σ at row 150, within 10", (sticky, 160, 150, 10), 10),
    ):
        print(f"{label}: {np.mean([delay(*case) <= within for _ in range(2 * reps)]):.1%} page")
    for at, size, column in ((200, 1, 0), (800, 1, 0), (800, 1, 1), (800, 0.5, 0), (800, 3, 0)):
        delays = [delay(plain, at + 300, at, size, column) for _ in range(reps // 2)]
        print(f"{['level', 'slope'][column]} {size}σ at row {at}: median delay {np.median(delays)}")


def _pages_when_healthy(name: str, reps: int, seed: int) -> int:
    rng, days = np.random.default_rng(seed), pd.date_range("2001-01-01", periods=1200, tz="UTC")
    draws = (designs.NULLS[name].draw(rng, len(days)) for _ in range(reps))
    return sum(bool(betawatch(Stream(days, y, X))) for y, X in draws)


def healthy(reps: int, seed: int) -> None:
    names = [name for name in designs.NULLS if "a day" not in name]  # these streams show no days
    with ProcessPoolExecutor() as pool:
        counts = list(pool.map(_pages_when_healthy, names, repeat(reps), count(100 * seed)))
    print(f"Of {reps} streams of each of {len(names)} designs, {np.mean(counts) / reps:.1%} page:")
    print({name: paged for name, paged in zip(names, counts, strict=True) if paged})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streams", choices=["simulated", "healthy", "real"])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--reps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    if args.streams == "simulated":
        simulated(args.reps or 200, args.seed)
    elif args.streams == "healthy":
        healthy(args.reps or 24, args.seed)
    elif args.folder:
        real(args.folder, args.reps or 3, args.seed)
    else:
        parser.error("name the folder that holds the real streams")


if __name__ == "__main__":
    main()
