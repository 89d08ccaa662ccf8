"""Reading a large CSV file, and polling one that has grown by ten rows."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.speed.timing import Ratio, best_seconds, seconds
from betawatch.monitor.data.files import read_file
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.sources import FileSpec, pull

COLUMNS = ("y", "x1", "x2", "x3", "x4")
LAYOUT = Layout("time", needed=COLUMNS)
HEADER = ",".join(("time", *COLUMNS)) + "\n"


def cases() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = _write(Path(folder), 10_000), _write(Path(folder), 1_000_000)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            spent, megabytes = fresh.submit(_load, large).result()
        work = "Reading a CSV file of 1M rows (118 MB)"
        yield Ratio(work, "budget", spent, 2, at_most=1)
        yield Ratio(f"{work}: peak memory", "budget", megabytes / 1000, 1, at_most=1, unit="GB")
        yield Ratio(
            "Reading 10 rows appended to a file of 1M",
            "to one of 10,000",
            1000 * _poll_seconds(large, 1_000_000),
            1000 * _poll_seconds(small, 10_000),
            at_most=1.3,
            unit="ms",
        )


def _load(path: Path) -> tuple[float, float]:
    """Seconds and megabytes. getrusage would count the memory of the parent process too."""
    spent = best_seconds(lambda: read_file(path, LAYOUT), 1)
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return spent, int(peak) / 1000


def _lines(start: int, stop: int) -> str:
    """A row a minute, with every digit of each float."""
    times = (np.datetime64("2020-01-01T00:00:00") + 60 * np.arange(start, stop)).astype(str)
    numbers = np.random.default_rng(start).normal(size=(min(stop - start, 1000), len(COLUMNS)))
    cells = [",".join(map(repr, row)) for row in numbers.tolist()]
    return "".join(f"{time},{cells[row % 1000]}\n" for row, time in enumerate(times.tolist()))


def _write(folder: Path, rows: int) -> Path:
    path = folder / f"{rows}.csv"
    path.write_text(HEADER + _lines(0, rows))
    return path


def _poll_seconds(path: Path, rows: int) -> float:
    spec = FileSpec(file=path)
    batches = list(pull(spec, LAYOUT, {}))
    spent = []
    for start in range(rows, rows + 2000, 10):
        with path.open("a") as file:
            file.write(_lines(start, start + 10))
        spent.append(seconds(lambda: batches.extend(pull(spec, LAYOUT, batches[-1].cursor))))
        assert len(batches[-1].rows) == 10
    return float(np.median(spent))
