"""Power on the main design once each test's size is 5%: `python -m benchmarks.paper_equal_size`.

Each threshold comes from stable samples of the very same design, which no user has. It shows how
much of a test's lead is only its excess of false alarms.
"""

import argparse

import numpy as np

from benchmarks.paper_designs import MAIN, with_break
from benchmarks.paper_rivals import renyi
from benchmarks.paper_studies import STUDIES
from benchmarks.paper_sup_lr import sup_lr_ratios
from betawatch.core import stability_test
from betawatch.core.arrays import Floats

N, DELTA = 125, 0.6  # where the rivals lead by most
EVIDENCE = {
    "HMR": lambda y, X: renyi(y, X)[0],
    "PYZ": lambda y, X: max(sup_lr_ratios(y, X)),
    "stability_test": lambda y, X: -stability_test(y, X).p_value,
}


def evidence(errors: str, delta: float, at: float, runs: int) -> Floats:
    samples = (MAIN.draw(errors, N, np.random.default_rng([run, N])) for run in range(runs))
    broken = ((with_break(y, X, delta, at), X) for y, X in samples)
    return np.array([[test(y, X) for test in EVIDENCE.values()] for y, X in broken])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="twice as many set the thresholds")
    runs, study = parser.parse_args().runs, STUDIES["main"]
    print("| Errors | Break at |", " | ".join(EVIDENCE), "|")
    print("|---|" + "--:|" * (len(EVIDENCE) + 1))
    for errors in study.errors:
        thresholds = np.quantile(evidence(errors, 0, 0, 2 * runs), 0.95, axis=0)
        for at in study.breaks:
            powers = (evidence(errors, DELTA, at, runs) > thresholds).mean(axis=0)
            print(f"| {errors} | {at:.0%} |", " | ".join(f"{100 * p:.0f}" for p in powers), "|")


if __name__ == "__main__":
    main()
