"""Pages and misses at the defaults, on simulated streams and on real ones beside two common rules.

python -m benchmarks.paging simulated [--reps 200]
python -m benchmarks.paging healthy [--reps 24]
python -m benchmarks.paging real FOLDER [--reps 3]

FOLDER is as `benchmarks.real_streams` describes it. Only the half of its streams is used that the
constants were not fitted to.
"""

import argparse
import logging
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import count, repeat
from pathlib import Path

import numpy as np
import pandas as pd
from river.drift import ADWIN

from benchmarks import designs
from benchmarks.constants import simulated as healthy_stream
from benchmarks.real_streams import LOCKDOWN, YEAR, Stream, half, read
from betawatch.monitor import replay
from betawatch.monitor.support.timeaxis import DAY


def periods_of(stream: Stream) -> tuple[int, int]:
    """The first rows, to which the rivals are fitted, and the rows of a week."""
    week = round(7 * DAY * len(stream) / (stream.times[-1] - stream.times[0]))
    return (len(stream) // 4, week) if week > 10 else (YEAR, 7)


def betawatch(stream: Stream) -> list[int]:
    table, times = pd.DataFrame(stream.X).add_prefix("x"), pd.to_datetime(stream.times, unit="us")
    formula = f"y ~ {' + '.join(table) or 1}"
    table = table.assign(y=stream.y, time=times, row=table.index)
    key = "row" if times.has_duplicates else None
    alerts = replay(table, formula, time="time", key=key, audit_every=max(len(table) // 4, 25))
    return [stream.row_at(a["raised_at"]) for a in alerts if a["kind"] == "instability"]


def weekly_error(stream: Stream) -> list[int]:
    """Pages when a week's mean absolute error rises above the first weeks' mean + 3 sd."""
    learning, week = periods_of(stream)
    errors = np.abs(stream.errors(slice(learning)))
    weeks = errors[: len(errors) // week * week].reshape(-1, week).mean(axis=1)
    first = weeks[: learning // week]
    above = weeks > first.mean() + 3 * first.std()
    rises = np.flatnonzero(above[1:] & ~above[:-1]) + 1
    return [(at + 1) * week - 1 for at in rises.tolist() if at >= len(first)]


def adwin(stream: Stream) -> list[int]:
    learning, _ = periods_of(stream)
    errors, detector, pages = stream.errors(slice(learning)), ADWIN(), []
    for row, error in enumerate(errors / errors[:learning].std()):
        detector.update(error)
        pages += [row] * detector.drift_detected
    return pages


Pager = Callable[[Stream], list[int]]


def pages_a_year(pager: Pager, streams: list[Stream]) -> str:
    pages = sum(row >= periods_of(s)[0] for s in streams for row in pager(s))
    days = sum(s.times[-1] - s.times[periods_of(s)[0]] for s in streams) / DAY
    return f"{pages * YEAR / days:.2g}"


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
        hits.append(any(page >= row for page in pager(changed[: row + within])))
    return f"{np.mean(hits):.0%}"


def days_to_page(pager: Pager, stream: Stream) -> str:
    days = [row - stream.row_at(LOCKDOWN) + 1 for row in pager(stream)]
    return str(min((day for day in days if day > 0), default="never"))


def real(folder: Path, reps: int, seed: int) -> None:
    def unseen(*names: str) -> list[Stream]:
        return [stream for name in names for stream in half(read(folder, name), 1)]

    daily, transit = unseen("load_daily", "betas_daily"), unseen("transit_daily")
    dense = [*read(folder, "load_hourly"), *read(folder, "flights")]  # none of these was fitted to
    before = [stream[: stream.row_at(LOCKDOWN) - 15] for stream in transit]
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
        "Days to page the lockdown on the railway": lambda p: ", ".join(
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
        times = pd.date_range("2001-01-01", periods=rows, freq=freq, unit="us").asi8
        pages = betawatch(Stream(design, times, y, X[:, np.ptp(X, axis=0) > 0]))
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
    rng = np.random.default_rng(seed)
    return sum(bool(betawatch(healthy_stream(name, rng, 1200))) for _ in range(reps))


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
