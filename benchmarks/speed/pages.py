"""Pages of a large fleet and of a long history, each against a small one."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

from benchmarks.speed.timing import Ratio, best_seconds
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.pipeline.run import run_cycle
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.web.app import create_app

_MEGABYTE = 1e6
_FLEET_ROWS = 200


def _table(rows: int, seed: int = 0) -> pd.DataFrame:
    """A row a minute, with a slope that breaks half-way."""
    x, noise = np.random.default_rng(seed).normal(size=(2, rows))
    y = 1 + np.where(np.arange(rows) < rows // 2, 1, 3) * x + noise
    times = pd.date_range("2020-01-01", periods=rows, freq="min")
    return pd.DataFrame({"time": times, "y": y.round(4), "x": x.round(4)})


def _client(folder: Path, tables: dict[str, pd.DataFrame]) -> TestClient:
    """A service with a monitor for each table, each loaded and audited by the real cycle."""
    folder.mkdir()
    monitors = {}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
        monitors[name] = {"formula": "y ~ x", "time": "time", "source": {"file": f"{name}.csv"}}
    service = Service.open(build_config({"monitors": monitors}, folder))
    for name in tables:
        assert run_cycle(service, name, utc_now()).audited
    app = create_app(service, token=None, scheduler_alive=lambda: True)
    return TestClient(app, "http://127.0.0.1")


def _fleet(size: int) -> dict[str, pd.DataFrame]:
    return {f"model-{number}": _table(_FLEET_ROWS, number) for number in range(size)}


def _seconds(client: TestClient, path: str) -> float:
    return best_seconds(lambda: client.get(path).raise_for_status(), 3)


def _compare(
    work: str, against: str, path: str, large: TestClient, small: TestClient
) -> Iterator[Ratio]:
    with large, small:
        # In turns, so that a slow spell of the machine falls on both.
        turns = [[_seconds(client, path) for client in (large, small)] for _ in range(10)]
        ours, reference = map(min, zip(*turns, strict=True))
        parts = (path, "/static/betawatch.css", "/static/betawatch.js")
        size = sum(len(large.get(part).content) for part in parts) / _MEGABYTE
    yield Ratio(work, against, ours, reference, 3)
    yield Ratio(f"{work}, with styles and script, uncompressed", "limit", size, 1, 1, "MB")


def cases() -> Iterator[Ratio]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        fleets = [_client(folder / f"fleet-{size}", _fleet(size)) for size in (1000, 10)]
        yield from _compare("Fleet page, 1,000 monitors", "10 monitors", "/", *fleets)
        single = [_client(folder / f"rows-{n}", {"m": _table(n)}) for n in (1_000_000, 500)]
        yield from _compare("Monitor page, 1M rows", "500 rows", "/monitors/m", *single)


if __name__ == "__main__":
    for ratio in cases():
        print(ratio)
