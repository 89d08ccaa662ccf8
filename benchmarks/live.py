"""False alarms and delay of the live detector, beside gridcp and river's drift detectors.

python -m benchmarks.live [peers] [nulls] [levels] [misses] [--reps N] [--seed N]
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np
from gridcp import GridDetector
from gridcp.scores import RegressionWald
from river import drift

from benchmarks.designs import (
    NULLS,
    PERSISTENT,
    STICKY,
    Design,
    Rng,
    autoregression,
    linear,
    normal,
)
from betawatch.core import OnlineDetector
from betawatch.core.arrays import Floats

WARMUP, HORIZON = 200, 1000
ROWS, BREAK = WARMUP + HORIZON, 800
Watcher = Callable[[Floats, Floats], int | None]  # the row of the first alarm

PLAIN = NULLS["independent normal errors"]
QUIET = [
    "independent normal errors",
    "noise triples",
    "GARCH with t(5) shocks",
    "lognormal errors",
    "gross typos",
    "weekly errors",
    "load forecast",
]
CHANGES = {
    **{f"level +{size}σ": PLAIN.moved((BREAK / ROWS, 0, size)) for size in (0.5, 1, 3)},
    **{f"slope +{size}σ": PLAIN.moved((BREAK / ROWS, 1, size)) for size in (0.5, 1, 3)},
}
HARD = [*QUIET[1:4], "AR(0.9) errors", "monthly errors", "binary outcomes"]
_WANDER = autoregression(lag1=0.9)


def _hidden_wander(rng: Rng, n: int) -> Floats:
    return normal(rng, n) + 0.7 * _WANDER(rng, n)


def _turns_sticky(rng: Rng, n: int) -> Floats:
    return np.where(np.arange(n) < n // 2, normal(rng, n), STICKY(rng, n))


def _curved(rng: Rng, n: int) -> tuple[Floats, Floats]:
    x = PERSISTENT(rng, n)
    return x + 0.3 * x**2 + normal(rng, n), np.column_stack([np.ones(n), x])


# Healthy streams on which the promise does not hold.
BEYOND = {
    "AR(0.9) hidden under louder noise": Design(linear(_hidden_wander, normal), ROWS),
    "independent errors turn AR(0.6)": Design(linear(_turns_sticky, normal), ROWS),
    "curved relation, slow regressor": Design(_curved, ROWS),
    "slope differs from day to day": NULLS["20 rows a day share a slope"],
}


def betawatch(y: Floats, X: Floats, **settings: float) -> int | None:
    alarm = OnlineDetector(X.shape[1], **settings).update_many(y, X)
    return None if alarm is None else alarm.index


def _warmup_residuals(y: Floats, X: Floats) -> Floats:
    """What the peers need: errors of the warm-up's fit, in its standard deviations."""
    errors = y - X @ np.linalg.lstsq(X[:WARMUP], y[:WARMUP])[0]
    return errors / errors[:WARMUP].std(ddof=X.shape[1])


def _gridcp_scores(y: Floats, X: Floats) -> Iterator[float]:
    detector = GridDetector(score=RegressionWald(X.shape[1]), threshold=1e300)
    state = detector.init_state()
    whitened = np.linalg.qr(X)[0] * np.sqrt(len(y))
    for row, values in enumerate(np.column_stack([_warmup_residuals(y, X), whitened])):
        state, output = detector.update(state, values)
        if row >= WARMUP:
            yield float(np.max(output["max_score"]))


@cache
def _gridcp_threshold() -> float:
    """Gives 5% false alarms on independent normal errors."""
    rng = np.random.default_rng(1)
    return float(
        np.quantile([max(_gridcp_scores(*PLAIN.draw(rng, ROWS))) for _ in range(400)], 0.95)
    )


def gridcp(y: Floats, X: Floats) -> int | None:
    scores = enumerate(_gridcp_scores(y, X), WARMUP)
    return next((row for row, score in scores if score > _gridcp_threshold()), None)


def on_residuals(kind: type, y: Floats, X: Floats) -> int | None:
    detector = kind()
    for row, error in enumerate(_warmup_residuals(y, X).tolist()):
        detector.update(error)
        if detector.drift_detected and row >= WARMUP:
            return row
    return None


WITH_HORIZON = partial(betawatch, warmup=WARMUP, horizon=HORIZON)
WATCHERS: dict[str, Watcher] = {
    "betawatch, horizon": WITH_HORIZON,
    "betawatch, defaults": betawatch,
    "gridcp": gridcp,
    "ADWIN": partial(on_residuals, drift.ADWIN),
    "Page–Hinkley": partial(on_residuals, drift.PageHinkley),
}


def alarms(watcher: Watcher, design: Design, reps: int, seed: int, n: int = ROWS) -> Floats:
    """The row of each stream's first alarm, infinite where there was none."""
    rng = np.random.default_rng(seed)
    rows = (watcher(*design.draw(rng, n)) for _ in range(reps))
    return np.array([np.inf if row is None else row for row in rows])


def share(rows: Floats) -> str:
    return f"{np.isfinite(rows).mean():.1%}"


def median_delay(rows: Floats) -> str:
    delay = np.median(np.where(rows >= BREAK, rows - BREAK + 1, np.inf))  # early is a miss
    return f"{delay:.0f}" if np.isfinite(delay) else "missed"


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def peers(reps: int, seed: int) -> None:
    def table(title: str, designs: dict[str, Design], cell: Callable[[Floats], str]) -> None:
        rows = (
            [name, *(cell(alarms(watcher, design, reps, seed)) for watcher in WATCHERS.values())]
            for name, design in designs.items()
        )
        show([title, *WATCHERS], rows)

    table("False alarms", {name: NULLS[name] for name in QUIET}, share)
    table("Median delay, rows", CHANGES, median_delay)


def nulls(reps: int, seed: int) -> None:
    rows = (
        [name, *(share(alarms(w, design, reps, seed)) for w in (WITH_HORIZON, betawatch))]
        for name, design in NULLS.items()
    )
    show(["False alarms", "horizon", "defaults"], rows)


def levels(reps: int, seed: int) -> None:
    """The same threshold formula at other sizes, budgets and lengths."""
    alphas = (0.5, 0.05, 0.01, 4e-5)
    designs = {
        f"d = {d}": Design(linear(normal, *[normal] * (d - 1)), ROWS) for d in (1, 2, 10, 30)
    }
    designs |= {name: NULLS[name] for name in HARD}
    designs |= BEYOND

    def row(design: Design) -> list[str]:
        cells = [alarms(partial(WITH_HORIZON, alpha=a), design, reps, seed) for a in alphas]
        return [*map(share, cells), share(alarms(betawatch, design, reps // 10, seed, 50_000))]

    header = ["False alarms", *(f"α = {a:g}" for a in alphas), "defaults, 50,000 rows"]
    show(header, ([name, *row(design)] for name, design in designs.items()))


def misses(reps: int, seed: int) -> None:
    """Plain jumps in a young stream that raise no alarm in the next 200 rows."""
    jumps = (3, 6, 20)

    def row(alpha: float, at: int) -> Iterator[str]:
        for jump in jumps:
            design = Design(linear(normal, normal), at + 200, ((at / (at + 200), 0, jump),))
            found = alarms(partial(betawatch, alpha=alpha), design, reps, seed, design.n)
            yield f"{np.isinf(found).mean():.1%}"

    cases = [(alpha, at) for alpha in (0.05, 4e-5) for at in (110, 200, 400)]
    header = ["Missed", *(f"level +{jump}σ" for jump in jumps)]
    show(header, ([f"α = {alpha:g}, at row {at}", *row(alpha, at)] for alpha, at in cases))


def main() -> None:
    tables = {table.__name__: table for table in (peers, nulls, levels, misses)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="|".join(tables))
    parser.add_argument("--reps", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for name in args.tables or tables:
        tables[name](args.reps, args.seed)


if __name__ == "__main__":
    main()
