"""The thinned series that an audit's charts are drawn from, so that no page reads the rows."""

from collections.abc import Sequence
from math import isqrt
from typing import Any

import numpy as np

from betawatch.core import Break, Segmentation, TestResult
from betawatch.core.arrays import Floats, Ints
from betawatch.core.sample import Sample

Series = dict[str, Any]

FORMAT = 1
_STRETCHES = 600
_MOST_POINTS = 3 * _STRETCHES  # each keeps its lowest and highest residual and the test's peak


def chart_series(times: Ints, sample: Sample, found: Segmentation) -> Series:
    return thinned(times, found.test, found.breaks, sample.basis.residuals)


def residuals_of(y: Any, X: Any) -> Floats:
    """From one fit to all rows: a fit to each regime would hide the breaks from the eye."""
    from betawatch.core.sample import as_sample

    return as_sample(y, X).basis.residuals


def thinned(
    times: Ints, test: TestResult, breaks: Sequence[Break], residuals: Floats | None
) -> Series:
    """Ready for JSON. Each list has one value for each of `times`; a break is three times."""
    path = np.asarray(test.path, dtype=float)[: len(times)]
    starts = [found.index for found in breaks]
    peaks = [path] if residuals is None else [path, residuals, -residuals]
    kept = _kept_rows(peaks, [*starts, *(start - 1 for start in starts)])
    series: Series = {
        "format": FORMAT,
        "rows": len(times),
        "times": times[kept].tolist(),
        "breaks": [times[[b.interval[0], b.index, b.interval[1]]].tolist() for b in breaks],
        "path": rounded(path[kept]),
        "critical_value": float(test.critical_value),
    }
    if residuals is None:
        return series
    reach = max(5, 3 * isqrt(len(times)) // 4, len(times) // _STRETCHES)
    mean, spread = _rolling(residuals, kept, reach, np.array([0, *starts, len(times)]))
    return series | {
        "residuals": rounded(residuals[kept]),
        "window": 2 * reach + 1,
        "band": [rounded(mean - 2 * spread), rounded(mean + 2 * spread)],
    }


def rounded(values: Floats) -> list[float | None]:
    """To four significant digits, which keeps the JSON short. What is not finite is None."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (3 - np.floor(np.log10(np.abs(values))).clip(-290))
        short = np.rint(values * scale) / scale
    cells = short.astype(object)
    cells[~np.isfinite(short)] = None
    return list(cells)


def _kept_rows(peaks: Sequence[Floats], also: Sequence[int]) -> Ints:
    """Both ends, and the row in each stretch at which each of `peaks` is highest."""
    n = len(peaks[0])
    if n <= _MOST_POINTS:
        return np.arange(n)
    width = -(-n // _STRETCHES)
    firsts = np.arange(0, n, width)
    padded = np.full(len(firsts) * width, -np.inf)
    rows = [np.array([0, n - 1, *also])]
    for values in peaks:
        np.fmax(values, -np.inf, out=padded[:n])  # so that NaN never wins
        rows.append(firsts + padded.reshape(-1, width).argmax(axis=1))
    return np.unique(np.concatenate(rows))


def _rolling(values: Floats, rows: Ints, reach: int, edges: Ints) -> tuple[Floats, Floats]:
    """The mean and standard deviation within `reach` of each of `rows`, never across an edge."""
    regime = np.searchsorted(edges, rows, side="right")
    first = np.maximum(rows - reach, edges[regime - 1])
    stop = np.minimum(rows + reach + 1, edges[regime])
    unit = float(np.abs(values).max()) or 1.0  # squares of huge values would overflow
    scaled = values / unit
    sums = np.zeros(len(values) + 1)
    moments = []
    for power in (scaled, scaled * scaled):
        np.cumsum(power, out=sums[1:])
        moments.append((sums[stop] - sums[first]) / (stop - first))
    mean, square = moments
    return mean * unit, np.sqrt((square - mean**2).clip(0)) * unit
