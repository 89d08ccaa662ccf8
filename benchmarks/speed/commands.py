"""How long a person waits for a command."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.feeds import DEFINITION, Feeds
from benchmarks.speed.timing import Ratio, best_seconds, seconds

BETAWATCH = Path(sys.executable).with_name("betawatch")
run = partial(subprocess.run, check=True, capture_output=True)


def cases() -> Iterator[Ratio]:
    pandas = best_seconds(partial(run, [sys.executable, "-c", "import pandas"]))
    ours = best_seconds(partial(run, [BETAWATCH, "--help"]))
    yield Ratio("`betawatch --help`", "`import pandas`", ours, pandas, 1)
    with TemporaryDirectory() as folder:
        Feeds(Path(folder), ["small"]).append(500)
        audit = [BETAWATCH, "audit", Path(folder, "small.csv"), DEFINITION["formula"]]
        ours = best_seconds(partial(run, audit))
        yield Ratio("`betawatch audit`, 500 rows", "`import pandas`", ours, pandas, 5)
        for name, command in ("audit", audit), ("demo --once", [BETAWATCH, "demo", "--once"]):
            uncompiled = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, name))}
            first = seconds(partial(run, command, env=uncompiled))
            yield Ratio(f"The first `betawatch {name}`, compiling", "the limit", first, 30, 1)
