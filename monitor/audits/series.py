"""The thinned series that an audit's charts are drawn from, so that no page reads the rows."""

from collections.abc import Sequence
from math import isqrt
from typing import Any

import numpy as np

from betawatch.core import Segmentation, TestResult
from betawatch.core.arrays import Floats, Ints
from betawatch.core.estimates.rolling import regime_residuals, rolling_fits
from betawatch.core.offline.standardised import rows_of
from betawatch.core.regression.periods import period_means
from betawatch.core.regression.sample import Sample

Series = dict[str, Any]

FORMAT = 1
MOST_COEFFICIENTS = 6
_STRETCHES = 600
_MOST_POINTS = 3 * _STRETCHES  # each keeps its lowest and highest residual and the test's peak
_SKETCH_POINTS = 60
_ROUNDING = 1e-6  # of the loudest noise: the root of what running sums of squares lose


def chart_series(
    times: Ints,
    sample: Sample,
    found: Segmentation,
    names: Sequence[str] = (),
    judged: tuple[Floats, Floats] | None = None,
) -> Series:
    """`judged` are an outcome and its prediction, and `names` the coefficients to draw first.

    Without a prediction, that of one fit to all rows is drawn: a fit to each regime would hide the
    breaks from the eye. Rows that share a period are drawn as their average.
    """
    outcome, prediction = judged or (sample.y, sample.y - sample.basis.residuals)
    sizes = np.square(regime_residuals(rows_of(sample), [b.index for b in found.breaks]))
    path, firsts = np.asarray(found.test.path, dtype=float), np.arange(len(times))
    if (edges := sample.edges) is not None:
        firsts, present = edges[:-1], np.isfinite(prediction)
        with np.errstate(invalid="ignore"):
            outcome, prediction = (
                period_means(np.where(present, each, 0.0), edges)
                / period_means(1.0 * present, edges)
                for each in (outcome, prediction)
            )
        path, sizes = path[firsts], period_means(sizes, edges)
    places = [
        np.searchsorted(firsts, [b.interval[0], b.index, b.interval[1]]) for b in found.breaks
    ]
    series, kept = _thinned(times[firsts], path, found.test, places, outcome - prediction)
    squares = _rolling(sizes, kept, series["window"] // 2, np.array([0, len(sizes)]))[0]
    noise = np.sqrt(squares.clip(0)) * sample.basis.noise
    rolling = rolling_fits(sample)
    drawn = {
        n: sample.names.index(n)
        for n in list(dict.fromkeys([*names, *sample.names]))[:MOST_COEFFICIENTS]
    }
    outcome, prediction = (
        _rolling(each, kept, series["window"] // 2, np.array([0, len(each)]))[0]
        if sample.events
        else each[kept]
        for each in (outcome, prediction)
    )
    return series | {
        "unit": "row" if edges is None else "period",
        "outcome": rounded(outcome, 6),
        "prediction": rounded(prediction, 6),
        "smoothed": sample.events,
        "noise": rounded(np.where(noise > _ROUNDING * noise.max() + sample.dust, noise, 0.0)),
        "rolling": {
            "times": times[rolling.middles].tolist(),
            "rows": rolling.rows,
            "coefficients": {n: rounded(rolling.coefficients[:, j], 8) for n, j in drawn.items()},
            "widening": {name: float(rolling.widening[j]) for name, j in drawn.items()},
        },
    }


def sketch_series(errors: Floats) -> list[float | None]:
    """The mean error of each of a few even stretches of rows."""
    edges = np.unique(np.arange(_SKETCH_POINTS + 1) * len(errors) // _SKETCH_POINTS)
    return rounded(period_means(errors, edges))


def bare_series(
    times: Ints, test: TestResult, breaks: Sequence[Any], residuals: Floats | None
) -> Series:
    """For a result that comes without its sample."""
    places = [np.array([b.interval[0], b.index, b.interval[1]]) for b in breaks]
    return _thinned(times, np.asarray(test.path, dtype=float), test, places, residuals)[0]


def _thinned(
    times: Ints, path: Floats, test: TestResult, breaks: Sequence[Ints], residuals: Floats | None
) -> tuple[Series, Ints]:
    """Ready for JSON, and the rows kept. Each list has a value for each of `times`."""
    path, starts = path[: len(times)], [int(places[1]) for places in breaks]
    peaks = [path] if residuals is None else [path, residuals, -residuals]
    kept = _kept_rows(peaks, [*starts, *(start - 1 for start in starts)])
    series: Series = {
        "format": FORMAT,
        "rows": len(times),
        "times": times[kept].tolist(),
        "breaks": [times[places].tolist() for places in breaks],
        "path": rounded(path[kept]),
        "critical_value": float(test.critical_value) if np.isfinite(test.critical_value) else None,
    }
    if residuals is None:
        return series, kept
    reach = max(5, 3 * isqrt(len(times)) // 4, len(times) // _STRETCHES)
    mean, spread = _rolling(residuals, kept, reach, np.array([0, *starts, len(times)]))
    return series | {
        "residuals": rounded(residuals[kept]),
        "window": 2 * reach + 1,
        "band": [rounded(mean - 2 * spread), rounded(mean + 2 * spread)],
    }, kept


def rounded(values: Floats, digits: int = 4) -> list[float | None]:
    """To that many significant digits, which keeps the JSON short. What is not finite is None."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))).clip(-290))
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
    present, values = np.isfinite(values), np.nan_to_num(values)
    unit = float(np.abs(values).max()) or 1.0  # squares of huge values would overflow
    scaled, sums, totals = values / unit, np.zeros(len(values) + 1), []
    for power in (present, scaled, scaled * scaled):
        np.cumsum(power, out=sums[1:])
        totals.append(sums[stop] - sums[first])
    mean, square = (total / np.where(totals[0], totals[0], np.nan) for total in totals[1:])
    return mean * unit, np.sqrt((square - mean**2).clip(0)) * unit
