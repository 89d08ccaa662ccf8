"""How soon a fleet pages for a small common shift, and how often a healthy one pages at all.

python -m benchmarks.pooled [--reps 40] [--seed 0]

Every fleet has `fleet_alpha = 0.05` and 60 days of history, and runs through the service's watches.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.period_designs import persistent
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.offline.replaying import Rehearsal
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.pooled import seats

DAY, HISTORY = 86_400_000_000, 60
DEFINITION = {"formula": "y ~ x", "time": "t", "source": {"push": True}, "fleet_alpha": 0.05}
# groups, days, the common shift, and the shared shock's size and persistence
CASES = [
    (100, 70, 0.4, 0.0, 0.0),
    (100, 70, 0.4, 0.1, 0.5),
    (30, 360, 0.0, 0.0, 0.0),
    (30, 360, 0.0, 0.5, 0.5),
    (30, 360, 0.0, 0.5, 0.8),
    (30, 360, 0.0, 0.3, 0.95),
]


def pages(
    groups: int, days: int, shift: float, shared: float, carried: float, seed: int
) -> set[str]:
    """What raised its alerts: "pool", or "group"."""
    rng = np.random.default_rng([seed, groups, int(100 * shared), int(100 * carried)])
    definition = build_config({"monitors": {"m": DEFINITION}}, Path()).monitors["m"]
    rules = Rules(definition, TimeAxis("day"), Budget.of(definition, seats(groups)))
    times, keys, alerts = DAY * (18_000 + np.arange(days)), np.full(days, "", object), {}
    common = shared * persistent(rng, days, carried) + shift * (np.arange(days) >= HISTORY)
    members = [
        Rehearsal(f"m:{g}", rules, Rows(times, keys, {"x": x, "y": x + common + errors}), alerts)
        for g, (x, errors) in enumerate(rng.normal(size=(groups, 2, days)))
    ]
    own = Rehearsal("m", rules, members[0].whole, alerts)
    for stop in (*range(HISTORY, days, 100), days):
        for member in members:
            member.cycle(stop)
        own.pool(stop, members)
    return {"pool" if name == "m" else "group" for name, _ in alerts}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    seeds = range(given.seed * given.reps, (given.seed + 1) * given.reps)
    print("| Groups | Days after history | Shift | Shared shock | Pool pages | Anything pages |")
    print("|--:" * 6 + "|")
    with ProcessPoolExecutor() as pool:
        for groups, days, shift, shared, carried in CASES:
            runs = list(pool.map(partial(pages, groups, days, shift, shared, carried), seeds))
            shock = f"{shared}σ, AR({carried})" if shared else "none"
            rates = np.mean([["pool" in run, bool(run)] for run in runs], axis=0)
            cells = groups, days - HISTORY, f"{shift}σ", shock, *(f"{rate:.0%}" for rate in rates)
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
