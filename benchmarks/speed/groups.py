"""Many small models in one file, and one log of many rows a day."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.feeds import COLUMNS, DEFINITION, Feeds
from benchmarks.speed.timing import Ratio, best_seconds, seconds
from betawatch.monitor import audit
from betawatch.monitor.audits.full_sample import AuditSettings, run_audit
from betawatch.monitor.data import repeats
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch, Rows
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.support.timeaxis import TimeAxis
from tests.monitor.bench import Bench

DAY = 86_400_000_000


def fit_each(path: Path, group: str) -> None:
    for _, rows in pd.read_csv(path).groupby(group):
        values = rows[list(COLUMNS)].to_numpy()
        np.linalg.lstsq(np.c_[np.ones(len(values)), values[:, 1:]], values[:, 0])


def small_groups() -> Iterator[Ratio]:
    with TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        feeds = Feeds(Path(folder), ["m"], 1000)
        feeds.append(200)
        path, definition = Path(folder, "m.csv"), feeds.definitions()["m"]
        options = {key: definition[key] for key in ("time", "group_by")}
        ours = best_seconds(lambda: audit(path, DEFINITION["formula"], **options).to_dict(), 2)
        plain = best_seconds(partial(fit_each, path, definition["group_by"]))
        yield Ratio(
            "`audit --group-by`, 1,000 groups of 200 rows", "pandas and lstsq", ours, plain, 15
        )
        jobs = Jobs(bench.start({"monitors": feeds.definitions()}).service)
        first, again = seconds(jobs.once), seconds(jobs.once)
        yield Ratio("`run --once` on them, with no new rows", "the first run", again, first, 0.1)


def long_log() -> Iterator[Ratio]:
    rng, n = np.random.default_rng(0), 10**7
    days, regressors = np.arange(n) * 1000 // n, {name: rng.normal(size=n) for name in COLUMNS[1:]}
    y = (
        sum(regressors.values())
        + 0.3 * (rng.normal(size=1000)[days] + (days >= 600))
        + rng.normal(size=n)
    )
    batch = Batch(Rows(days * DAY, np.full(n, "", object), {"y": y, **regressors}), TimeAxis("day"))

    def audited() -> object:
        rows = Regression.of(
            Formula.parse(DEFINITION["formula"]), repeats.settle(batch).rows, batch.axis
        )
        return run_audit(rows, AuditSettings(strict=True)).document

    fit = partial(np.linalg.lstsq, np.column_stack([np.ones(n), *regressors.values()]), y)
    work = "`audit` of a log of 10M rows in 1,000 days, once read"
    yield Ratio(work, "lstsq", best_seconds(audited, 2), best_seconds(fit, 2), 5)


def cases() -> Iterator[Ratio]:
    yield from small_groups()
    yield from long_log()
