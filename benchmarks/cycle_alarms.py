"""How many healthy monitors ever page through the real cycle.

python -m benchmarks.cycle_alarms [--seed 0]
"""

import argparse
import logging
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import designs
from tests.monitor.bench import Bench, day

ROWS = 1200
GARCH = designs.Design(designs.linear(designs.garch(), designs.normal), ROWS)


def pages(streams: int, audit_every: int, seed: int, **settings: object) -> Counter[str]:
    """The alerts, by what raised them. Each stream is one group of one definition."""
    rng = np.random.default_rng(seed)
    samples = [GARCH.draw(rng) for _ in range(streams)]
    with TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        bench.start(group_by="stream", **settings)
        for start in range(0, ROWS, audit_every):
            rows = [
                {"date": day(row), "stream": number, "y": y[row], "x": X[row, 1]}
                for row in range(start, start + audit_every)
                for number, (y, X) in enumerate(samples)
            ]
            bench.push(rows, audits="all")
        return Counter(alert["found_by"] or alert["kind"] for alert in bench.alerts())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    logging.disable(logging.WARNING)
    print("200 streams, audited every 25 rows:", dict(pages(200, 25, seed)), flush=True)
    print("1,000 streams with fleet_alpha = 0.05, audited every 200 rows:", end=" ")
    print(dict(pages(1000, 200, seed, fleet_alpha=0.05)))


if __name__ == "__main__":
    main()
