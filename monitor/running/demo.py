"""The demo's models: real data that river ships, and simulated data whose truth is known."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from betawatch.monitor.config.writing import config_text

_ROWS, _HISTORY, _CHANGE = 1000, 500, 700
_EPISODE = 60
_STEPS = 20


@dataclass(frozen=True, eq=False)
class Model:
    """The table's first column is its time."""

    name: str
    formula: str
    table: pd.DataFrame
    labels: dict[str, str]


def _simulated(
    name: str, truth: str, seed: int, slope: float = -0.4, noise: float = 1, dip: float = 0
) -> Model:
    rng = np.random.default_rng(seed)
    price, promotion, errors = rng.normal(size=(3, _ROWS))
    later = np.arange(_ROWS) >= _CHANGE
    demand = 10 + np.where(later, slope, -0.4) * price + 0.5 * promotion
    demand += np.where(later, noise, 1) * errors
    demand[_CHANGE : _CHANGE + _EPISODE] -= dip
    days = pd.date_range("2022-01-01", periods=_ROWS)
    table = pd.DataFrame({"demand": demand, "price": price, "promotion": promotion}).round(4)
    table.insert(0, "date", days.strftime("%Y-%m-%d"))
    labels = {"data": "simulated", "truth": truth.format(day=days[_CHANGE].date())}
    return Model(name, "demand ~ price + promotion", table, labels)


def _models() -> list[Model]:
    from river import datasets

    shipped: Any = datasets  # river leaves these untyped
    stocks = pd.read_csv(shipped.SP500Stocks().path)[["date", "XOM", "JPM", "KO"]]
    airline = pd.read_csv(shipped.AirlinePassengers().path)
    return [
        _simulated("stable", "nothing changes", 1),
        _simulated("noise-triples", "the noise triples on {day}", 2, noise=3),
        _simulated("slope-breaks", "the slope on price goes to -1.6 on {day}", 3, slope=-1.6),
        _simulated(
            "dips-and-recovers", f"demand is 5 lower for {_EPISODE} days from {{day}}", 4, dip=5
        ),
        Model("exxon-returns", "XOM ~ JPM + KO", stocks, _real("daily S&P 500 stock returns")),
        Model(
            "airline-growth",
            "diff(log(passengers), 12) ~ 1",
            airline,
            _real("Box and Jenkins' airline passengers"),
        ),
    ]


def _real(source: str) -> dict[str, str]:
    return {"data": "real", "source": f"{source}, as shipped with river"}


class Demo:
    """Writes a configuration and half of each model's rows into a folder, then feeds the rest."""

    def __init__(self, folder: Path) -> None:
        self.config_path = folder / "betawatch.toml"
        self._tables = {}
        definitions: dict[str, dict[str, Any]] = {}
        for model in _models():
            file = f"{model.name}.csv"
            self._tables[folder / file] = model.table
            model.table[: self._cut(model.table, 0)].to_csv(folder / file, index=False)
            definitions[model.name] = {
                "formula": model.formula,
                "time": model.table.columns[0],
                "source": {"file": file},
                "poll": "1s",
                "audit": "30s",
                "stale_after": "never",
                "labels": model.labels,
            }
        self.config_path.write_text(config_text(definitions), encoding="utf-8")

    @staticmethod
    def _cut(table: pd.DataFrame, step: int) -> int:
        history = len(table) * _HISTORY // _ROWS
        return history + (len(table) - history) * step // _STEPS

    def steps(self) -> Iterator[None]:
        """Each step appends some rows to every file."""
        for step in range(_STEPS):
            for path, table in self._tables.items():
                rows = table[self._cut(table, step) : self._cut(table, step + 1)]
                rows.to_csv(path, mode="a", header=False, index=False)
            yield

    def stream(self, stop: threading.Event) -> None:
        for _ in self.steps():
            if stop.wait(1):
                return
