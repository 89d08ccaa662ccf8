"""What truncating the Karhunen–Loève expansion costs: `python -m benchmarks.paper_truncation`."""

import argparse

import numpy as np

from benchmarks.paper_designs import HOMOSCEDASTIC
from betawatch.core import cusum_test

TERMS = (5, 20, None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs = parser.parse_args().runs
    print("| κ |", " | ".join(f"{terms or 'all'} terms" for terms in TERMS), "|")
    print("|---" * (len(TERMS) + 1) + "|")
    for kappa in 0, 0.3, 0.45:
        rejected, critical = np.zeros((2, runs, len(TERMS)))
        for run in range(runs):
            y, X = HOMOSCEDASTIC.draw("Normal", 125, np.random.default_rng(run))
            results = [cusum_test(y, X, kappa=kappa, terms=t, draws=499, seed=run) for t in TERMS]
            rejected[run] = [result.rejected for result in results]
            critical[run] = [result.critical_value for result in results]
        cells = zip(rejected.mean(axis=0), critical.mean(axis=0), strict=True)
        print(f"| {kappa} |", " | ".join(f"{size:.1%} ({c:.2f})" for size, c in cells), "|")


if __name__ == "__main__":
    main()
