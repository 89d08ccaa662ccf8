"""Kill `betawatch run` at random moments, and compare the end with an undisturbed run.

python -m benchmarks.crashes [--kills 100] [--seed 0] [--store sqlite|postgresql]
"""

import argparse
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from tests import services
from tests.monitor.running.kills import survive_kills


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--store", choices=["sqlite", "postgresql"], default="sqlite")
    given = parser.parse_args()
    postgres = given.store == "postgresql"
    store = services.scratch_database(services.POSTGRES) if postgres else nullcontext()
    with TemporaryDirectory() as folder, store as database:
        print(given.store, survive_kills(Path(folder), database, given.kills, given.seed))


if __name__ == "__main__":
    main()
