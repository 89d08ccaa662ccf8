"""How often each test rejects, with and without a break: the tables in docs/methods.md.

python -m benchmarks.calibration [size] [power] [tail] [limits] [--reps N] [--seed N]
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.designs import BREAKS, LIMITS, NULLS, Design
from betawatch.core import InputError, cusum_test, stability_test
from betawatch.core.arrays import Floats

Test = Callable[[Floats, Floats], float]

TAIL_LEVELS = (1e-2, 1e-3, 1e-4, 1e-5)
TAIL_DESIGNS = (
    "independent normal errors",
    "noise triples",
    "GARCH with t(5) shocks",
    "t(2.5) errors",
    "lognormal errors",
    "AR(0.6) errors that triple",
    "trend, AR(0.6) errors",
    "weekly errors",
)


def calibrated(y: Floats, X: Floats) -> float:
    return stability_test(y, X).p_value


def paper(**options: Any) -> Test:
    def test(y: Floats, X: Floats) -> float:
        try:
            return cusum_test(y, X, **options).p_value
        except InputError:  # its covariance is singular throughout
            return np.nan

    return test


def statsmodels(y: Floats, X: Floats) -> float:
    from statsmodels.stats.diagnostic import breaks_cusumolsresid

    residuals = y - X @ np.linalg.lstsq(X, y)[0]
    return float(breaks_cusumolsresid(residuals, ddof=X.shape[1])[1])


# No one set of the paper's options is best on every design, so V has three.
PEERS = {
    "V": paper(),
    "V, design": paper(covariance="design"),
    "V, design, untrimmed": paper(covariance="design", trim=1),
    "Q": paper(statistic="Q"),
    "statsmodels": statsmodels,
}


def p_values(name: str, design: Design, tests: Sequence[Test], reps: int, seed: int) -> Floats:
    """One row for each test, all on the same samples."""
    rng = np.random.default_rng([seed, *name.encode()])
    samples = (design.draw(rng) for _ in range(reps))
    return np.array([[test(y, X) for test in tests] for y, X in samples]).T


def comparison(designs: dict[str, Design], reps: int, seed: int) -> Iterator[str]:
    yield from _header("Design", "n", "at 10%", "**at 5%**", "at 1%", *PEERS)
    tests = [calibrated, *PEERS.values()]
    for name, design in designs.items():
        ours, *peers = p_values(name, design, tests, reps, seed)
        cells = [_rate(ours, 0.1), f"**{_rate(ours, 0.05)}**", _rate(ours, 0.01)]
        yield _row(name, str(design.n), *cells, *(_rate(peer, 0.05) for peer in peers))


def tail(reps: int, seed: int) -> Iterator[str]:
    yield from _header("Design", *(f"p ≤ {level:g}" for level in TAIL_LEVELS))
    yield _row("allowed by the level", *(f"{reps * level:g}" for level in TAIL_LEVELS))
    for name in TAIL_DESIGNS:
        found = p_values(name, NULLS[name], [calibrated], reps, seed)[0]
        yield _row(name, *(str((found <= level).sum()) for level in TAIL_LEVELS))


def limits(reps: int, seed: int) -> Iterator[str]:
    yield from _header("Design", "n", "rejects at 5%", "called unreliable")
    for name, design in LIMITS.items():
        rng = np.random.default_rng([seed, *name.encode()])
        results = [stability_test(*design.draw(rng)) for _ in range(reps)]
        shares = np.mean([(r.rejected, not r.reliable) for r in results], axis=0)
        yield _row(name, str(design.n), *(f"{100 * share:.1f}" for share in shares))


def _rate(found: Floats, alpha: float) -> str:
    return "n/a" if np.isnan(found).mean() > 0.5 else f"{100 * (found <= alpha).mean():.1f}"


def _header(*cells: str) -> list[str]:
    return [_row(*cells), "|---|" + "--:|" * (len(cells) - 1)]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="size|power|tail|limits")
    parser.add_argument("--reps", type=int, default=1000, help="ten times as many for the tail")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    tables = {
        "size": comparison(NULLS, args.reps, args.seed),
        "power": comparison(BREAKS, args.reps, args.seed),
        "limits": limits(args.reps, args.seed),
        "tail": tail(10 * args.reps, args.seed),
    }
    if unknown := set(args.tables) - set(tables):
        parser.error(f"no table is called {unknown.pop()!r}; choose among {', '.join(tables)}")
    for name in args.tables or tables:
        for line in tables[name]:
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
