"""Public streams of real models, split into a half to fit on and a half to report on.

A folder holds one `NAME.csv.gz` for each data set of `FORMULAS`, with the formula's columns,
`time`, and a `name` that tells its streams apart. docs/paging.md credits the publishers.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from betawatch.core.arrays import Floats, Ints
from betawatch.core.regression.robust import fit_rows
from betawatch.monitor.support.timeaxis import DAY

YEAR = 365
FORMULAS = {
    "load_daily": "actual ~ forecast",
    "betas_daily": "ret ~ market",
    "transit_daily": "rides ~ saturday + sunday_holiday",
    "transit_stations": "rides ~ saturday + sunday_holiday",
    "demand_daily": "demand ~ heating + cooling + workday",
    "rain_daily": "observed ~ forecast",
    "rivers_daily": "log_flow ~ log_flow_lag + rain + rain_lag + evap",
    "retail_monthly": "growth ~ growth_lag",
    "pegs_daily": "ret ~ eur_ret",
    "avocado_weekly": "log_volume ~ log_price",
    "stores_weekly": "sales ~ holiday + temperature",
    "load_hourly": "actual ~ forecast",
    "flights": "arr_delay ~ dep_delay + distance",
    "flu_weekly": "cdc_ili ~ gft",
    "franc_daily": "ret ~ eur_ret",
}
LOCKDOWN = "2020-03-16"


@dataclass(frozen=True, eq=False)
class Stream:
    """`times` are in microseconds, and `X` holds no constant."""

    name: str
    times: Ints
    y: Floats
    X: Floats

    @staticmethod
    def daily(y: Floats, X: Floats, name: str = "") -> "Stream":
        return Stream(name, np.arange(len(y)) * DAY, y, X)

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: slice | Ints) -> "Stream":
        return Stream(self.name, self.times[rows], self.y[rows], self.X[rows])

    def row_at(self, time: str) -> int:
        return int(np.searchsorted(self.times, pd.to_datetime(time, utc=True).value // 1000))

    def errors(self, fitted: slice = slice(None)) -> Floats:
        fit = fit_rows(self.y[fitted], self.X[fitted])
        return self.y - fit.centre[-1] - (self.X - fit.centre[:-1]) @ fit.slopes

    def shifted(self, row: int, sigmas: float, *, slope: bool = False) -> "Stream":
        """σ is the root mean square error of the year before, less its worst twentieth."""
        year = slice(max(row - YEAR, 0), row)
        sizes = np.sort(np.abs(self.errors(year)[year]))
        sigma = np.sqrt(np.mean(sizes[: len(sizes) * 19 // 20] ** 2)) / 0.87
        lever = self.X[:, 0] - np.median(self.X[year, 0]) if slope else np.ones(len(self))
        lever = lever / (np.sqrt(np.mean(lever[row : row + 30] ** 2)) or 1.0)
        return replace(self, y=self.y + sigmas * sigma * lever * (np.arange(len(self)) >= row))

    def wander(self, window: int) -> float:
        """How far the median error of that many rows ever strays, in robust σ."""
        errors = pd.Series(self.errors())
        sides = [1, *np.sign(self.X - np.median(self.X, axis=0)).T]
        worst = max((errors * s).rolling(window).median()[300:].abs().max() for s in sides)
        return float(worst / (1.4826 * errors.abs().median() + 1e-12))

    @property
    def is_calm(self) -> bool:
        return self.wander(9) < 4 and self.wander(31) < 1.5 and self.wander(181) < 0.6

    def shuffled(self, rng: np.random.Generator, months: int = 50) -> "Stream":
        """Four weeks at a time, drawn at random: real noise with no break."""
        firsts = 7 * rng.integers(len(self) // 28, len(self) // 7 - 4, months)
        drawn = self[np.add.outer(firsts, np.arange(28)).ravel()]
        return Stream.daily(drawn.y, drawn.X, self.name)


def read(folder: Path, data_set: str) -> list[Stream]:
    response, *regressors = FORMULAS[data_set].replace("~", "+").replace(" ", "").split("+")
    table = pd.read_csv(folder / f"{data_set}.csv.gz").dropna(subset=[response, *regressors])
    table["time"] = pd.to_datetime(table["time"], utc=True).dt.as_unit("us").astype("int64")
    return [
        Stream(
            str(name),
            rows["time"].to_numpy(),
            rows[response].to_numpy(float),
            rows[regressors].to_numpy(float),
        )
        for name, rows in table.sort_values("time", kind="stable").groupby("name")
    ]


def half(streams: list[Stream], which: int) -> list[Stream]:
    """Half 0 is fitted on. It is every second stream, or the first half of a lone one."""
    if len(streams) > 1:
        return streams[which::2]
    middle = len(streams[0]) // 2
    return [streams[0][middle:] if which else streams[0][:middle]]
