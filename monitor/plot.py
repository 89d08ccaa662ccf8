"""Draws a result of `betawatch.core` in a notebook, with the dashboard's charts.

>>> plot(segment(y, X), y, X)
"""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from betawatch.core import InputError, Segmentation, TestResult
from betawatch.core.arrays import Ints
from betawatch.core.regression.sample import as_sample
from betawatch.monitor.audits.breaks import coefficients_of
from betawatch.monitor.audits.series import bare_series
from betawatch.monitor.support.timeaxis import Grain, TimeAxis
from betawatch.monitor.views.reports.charts import audit_figure
from betawatch.monitor.views.reports.rendering import render

__all__ = ["Plot", "plot"]


@dataclass(frozen=True)
class Plot:
    """Shows itself as the last value of a cell."""

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self.html

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as a page that any browser opens."""
        head = '<!doctype html><meta charset="utf-8"><title>betawatch</title>'
        Path(path).write_text(head + self.html, encoding="utf-8")


def plot(result: TestResult | Segmentation, y: Any = None, X: Any = None) -> Plot:
    """The test's path, and a segmentation's breaks and coefficients.

    Given the `y` and `X` that were tested, it draws the residuals too.
    """
    if not isinstance(result, TestResult | Segmentation):
        raise InputError(
            f"plot cannot draw a {type(result).__name__}. Give it the result of `segment`, "
            "`stability_test` or `cusum_test`."
        )
    if (y is None) != (X is None):
        raise InputError("Give both y and X to draw the residuals, or neither.")
    test, breaks, regimes = (
        (result, (), ())
        if isinstance(result, TestResult)
        else (result.test, result.breaks, result.regimes)
    )
    residuals = None if y is None else as_sample(y, X).basis.residuals
    if residuals is not None and len(residuals) != test.n:
        raise InputError(
            f"y has {len(residuals):,} rows, but the result is of {test.n:,}. "
            "Give the y and X that were tested."
        )
    times, axis = _times(pd.Series(test.path).index)
    findings = {
        "breaks": [found.to_dict() for found in breaks],
        "regimes": [coefficients_of(regime) for regime in regimes],
    }
    figure = audit_figure(bare_series(times, test, breaks, residuals), axis, findings)
    return Plot(render("notebook.html", lines=[], figure=figure))


def _times(index: "pd.Index[Any]") -> tuple[Ints, TimeAxis]:
    """An index of ordered dates or whole numbers as it is; for any other, the rows' numbers."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if index.is_monotonic_increasing and not index.hasnans:
        if isinstance(index, pd.DatetimeIndex):
            return _dates(index)
        if pd.api.types.is_integer_dtype(index.dtype):
            return index.to_numpy(np.int64), TimeAxis("counter")
    return np.arange(len(index)), TimeAxis("counter")


def _dates(index: pd.DatetimeIndex) -> tuple[Ints, TimeAxis]:
    zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", "UTC")  # zoneinfo or pytz
    grain: Grain = "instant"
    if (index == index.normalize()).all():
        index, zone = index.tz_localize(None), "UTC"
        grain = "day" if (index.day != 1).any() else "month" if (index.month != 1).any() else "year"
    return index.to_numpy("datetime64[us]").astype(np.int64), TimeAxis(grain, zone)
