"""Healthy five-coefficient models in CSV files, for the benchmarks of the service."""

from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS = ["y", "a", "b", "c", "d"]
DEFINITION = {"formula": "y ~ a + b + c + d", "time": "t", "date_format": "counter"}


def healthy(rng: np.random.Generator, start: int, rows: int, groups: int = 0) -> pd.DataFrame:
    """`rows` rows from the time `start`; with `groups`, that many for each group."""
    values = rng.standard_normal((rows * max(groups, 1), len(COLUMNS))).round(6)
    values[:, 0] = values.sum(axis=1).round(6)
    table = pd.DataFrame(values, columns=COLUMNS)
    table.insert(0, "t", np.arange(start, start + rows).repeat(max(groups, 1)))
    if groups:
        table["g"] = np.tile(np.arange(groups), rows)
    return table


class Feeds:
    """One growing file for each name."""

    def __init__(self, folder: Path, names: list[str], groups: int = 0) -> None:
        self.folder, self.names, self.groups = folder, names, groups
        self.rows = 0
        self._rng = np.random.default_rng(0)

    def definitions(self, **settings: object) -> dict[str, dict[str, object]]:
        grouping = {"group_by": "g"} if self.groups else {}
        return {
            name: DEFINITION | {"source": {"file": f"{name}.csv"}, **grouping, **settings}
            for name in self.names
        }

    def append(self, rows: int) -> None:
        for name in self.names:
            table = healthy(self._rng, self.rows, rows, self.groups)
            table.to_csv(self.folder / f"{name}.csv", mode="a", header=not self.rows, index=False)
        self.rows += rows
