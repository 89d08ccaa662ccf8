"""The default test and `segment` against least squares, strucchange, ruptures and skchange."""

import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from io import StringIO

import numpy as np

from benchmarks.designs import STICKY, Design, linear, normal
from benchmarks.speed.paper import peak_megabytes
from benchmarks.speed.timing import Ratio, best_seconds, seconds
from betawatch.core import segment, stability_test
from betawatch.core.arrays import Floats

STABLE = Design(linear(normal, *[normal] * 4), 2000)
SAMPLES = {
    "stable": STABLE,
    "one break": STABLE.moved((0.5, 1, 1.0)),
    "autocorrelated": Design(linear(STICKY, *[normal] * 4), 2000),
}
THREE_BREAKS = STABLE.moved((0.3, 0, 1.0), (0.55, 1, 1.0), (0.8, 2, -1.0))

_R_TIMER = (
    'suppressMessages(library(strucchange)); rows <- read.table(file("stdin")); '
    'cat(min(replicate({repeats}, system.time({work})[["elapsed"]])))'
)
GEFP = "sctest(gefp(V1 ~ ., fit = lm, vcov = kernHAC, data = rows), functional = supLM(0.1))"
BREAKPOINTS = "breakpoints(V1 ~ V2 + V3 + V4 + V5, data = rows)"


def draw(design: Design, n: int) -> tuple[Floats, Floats]:
    return design.draw(np.random.default_rng(0), n)


def strucchange_seconds(work: str, y: Floats, X: Floats, repeats: int) -> float:
    """Timed inside R, so that starting R and reading the rows do not count."""
    table = StringIO()
    np.savetxt(table, np.column_stack([y, X[:, 1:]]))
    command = ["Rscript", "-e", _R_TIMER.format(work=work, repeats=repeats)]
    done = subprocess.run(
        command, input=table.getvalue(), capture_output=True, text=True, check=True
    )
    return float(done.stdout)


def against_least_squares() -> Iterator[Ratio]:
    for name, design in SAMPLES.items():
        y, X = draw(design, 10**6)
        work, test = f"`stability_test`, 1M rows, {name}", partial(stability_test, y, X)
        reference = best_seconds(partial(np.linalg.lstsq, X, y))
        yield Ratio(work, "lstsq", best_seconds(test, 2), reference, 15)
        size = (y.nbytes + X.nbytes) / 1e6
        yield Ratio(f"{work}, memory", "the input", peak_megabytes(test), size, 5, "MB")
    y, X = draw(Design(linear(normal, *[normal] * 29), 0), 10**5)
    ours, reference = partial(stability_test, y, X), partial(np.linalg.lstsq, X, y)
    work = "`stability_test`, 100,000 rows, d = 30"
    yield Ratio(work, "lstsq", best_seconds(ours, 2), best_seconds(reference), 15)


def against_gefp() -> Iterator[Ratio]:
    for name, design in SAMPLES.items():
        y, X = draw(design, 2000)
        ours = best_seconds(partial(stability_test, y, X), 20)
        reference = strucchange_seconds(GEFP, y, X, 5)
        yield Ratio(f"`stability_test`, 2,000 rows, {name}", "`gefp`", ours, reference, 1 / 10)


def against_breakpoints() -> Iterator[Ratio]:
    y, X = draw(THREE_BREAKS, 2000)
    ours, reference = (
        best_seconds(partial(segment, y, X)),
        strucchange_seconds(BREAKPOINTS, y, X, 1),
    )
    yield Ratio("`segment`, 2,000 rows", "`breakpoints`", ours, reference, 1 / 300)


def against_binary_segmentation(n: int) -> Iterator[Ratio]:
    import ruptures
    from skchange.detectors import SeededBinarySegmentation
    from skchange.interval_scorers import CostChangeScore, LinearRegressionCost

    y, X = draw(THREE_BREAKS, n)
    ours, table = best_seconds(partial(segment, y, X), 3), np.column_stack([y, X])
    # At its default step of 5 rows ruptures would take hours on the long sample.
    binseg = ruptures.Binseg(model="linear", min_size=12, jump=max(5, n // 400))
    seeded = SeededBinarySegmentation(CostChangeScore(LinearRegressionCost(response_col=0)))
    seeded.fit_predict(table[:200])  # compiles
    peers = {
        "ruptures' Binseg": partial(binseg.fit_predict, table, n_bkps=3),
        "skchange's seeded segmentation": partial(seeded.fit_predict, table),
    }
    for name, peer in peers.items():
        yield Ratio(f"`segment`, {n:,} rows", name, ours, seconds(peer), 1)


def equal_spells(large: Callable[[], object], small: Callable[[], object]) -> tuple[float, float]:
    """Ten small runs against one large, in turn: a lone short run catches the machine's best."""
    small()
    rounds = [(seconds(large), np.mean([seconds(small) for _ in range(10)])) for _ in range(2)]
    ours, reference = np.min(rounds, axis=0).tolist()
    return ours, reference


def growth() -> Iterator[Ratio]:
    for function, design in (stability_test, STABLE), (segment, SAMPLES["one break"]):
        small, large = (partial(function, *draw(design, n)) for n in (10**6, 10**7))
        work = f"`{function.__name__}`, 10M rows"
        yield Ratio(work, "1M rows", *equal_spells(large, small), 13)
        memory = peak_megabytes(large), peak_megabytes(small)
        yield Ratio(f"{work}, memory", "1M rows", *memory, 13, "MB")


def cases() -> Iterator[Ratio]:
    yield from against_least_squares()
    yield from against_gefp()
    yield from against_breakpoints()
    for n in (2000, 100_000):
        yield from against_binary_segmentation(n)
    yield from growth()
