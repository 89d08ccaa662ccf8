"""How often a change is given the right kind: a step, an episode, a drift or a season.

python -m benchmarks.kinds [--reps 200]

Each sample is 600 to 1,500 days of y = 1 + x + noise. The change is in the level or the slope, of
1 to 3 standard deviations, and the noise is normal, t(4) or AR(0.4). Each line gives the kinds
of all of a sample's breaks.
"""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.period_designs import Rng, persistent
from betawatch.core.arrays import Floats
from betawatch.monitor import audit


def step(rng: Rng, days: Floats) -> Floats:
    return 1.0 * (days >= rng.uniform(0.2, 0.8) * len(days))


def episode(rng: Rng, days: Floats) -> Floats:
    start = rng.uniform(0.15, 0.6) * len(days)
    return 1.0 * ((days >= start) & (days < start + rng.uniform(0.07, 0.25) * len(days)))


def drift(rng: Rng, days: Floats) -> Floats:
    return np.interp(days / len(days), [rng.uniform(0, 0.4), rng.uniform(0.85, 1)], [0, 1])


def season(rng: Rng, days: Floats) -> Floats:
    cycle = 365.25 if len(days) > 900 else rng.uniform(90, 180)
    wave = np.sin(2 * np.pi * (days / cycle + rng.random()))
    return wave / 2 if rng.random() < 0.5 else 1.0 * (wave > rng.uniform(0, 0.7))


SHAPES: dict[str, Callable[[Rng, Floats], Floats]] = {
    shape.__name__: shape for shape in (step, episode, drift, season)
}


def sample(rng: Rng, kind: str) -> pd.DataFrame:
    n = int(rng.integers(600, 1500))
    noises = rng.normal(size=n), rng.standard_t(4, n) / np.sqrt(2), persistent(rng, n, 0.4)
    x, change = rng.normal(size=n), SHAPES[kind](rng, np.arange(n, dtype=float))
    change *= rng.uniform(1, 3) * rng.choice([-1, 1]) * (x if rng.random() < 0.5 else 1)
    y = 1 + x + change + noises[rng.integers(3)]
    return pd.DataFrame({"day": pd.date_range("2020-01-01", periods=n), "x": x, "y": y})


def kinds_in(table: pd.DataFrame) -> str:
    document = audit(table, "y ~ x", time="day").to_dict()
    assert isinstance(document, dict)
    kinds = sorted({found["kind"] for found in document["breaks"]})
    return " and ".join(kinds) or ("season, with no break" if document["season"] else "nothing")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rng = np.random.default_rng(given.seed)
    for kind in SHAPES:
        counts = Counter(kinds_in(sample(rng, kind)) for _ in range(given.reps))
        shares = ", ".join(f"{name} {n / given.reps:.1%}" for name, n in counts.most_common())
        print(f"{kind}: {shares}", flush=True)


if __name__ == "__main__":
    main()
