"""Dates the break behind a live alarm, when the new regime may be only a few rows old."""

from dataclasses import replace
from typing import Any

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.errors import InputError
from betawatch.core.estimates.breaks import compare_fits, examine_break
from betawatch.core.estimates.regimes import fit_regimes
from betawatch.core.offline.dating import RATIO_95, best_date, date_between
from betawatch.core.offline.evidence import gather
from betawatch.core.offline.noise import FAINTEST, fit_noise
from betawatch.core.offline.period_series import Strand, strands_of
from betawatch.core.offline.rows import Rows, dot
from betawatch.core.offline.standardised import rows_needed, rows_of
from betawatch.core.regression.checks import as_arrays, default_names, independent_columns
from betawatch.core.regression.sample import Sample, as_sample
from betawatch.core.results import Break

_RECENT_ROWS = 100  # that set the noise level against which a young regime is judged
_NEARBY = 10  # rows; more than this on the wrong side of a date are never taken for outliers


def locate_break(y: Any, X: Any, *, near: int) -> Break:
    """Date the one break, at about row `near`, that an alarm at the last row points to.

    The new regime may be a single row. The p-value is the whole sample's and may be large.
    Columns that the rows do not identify, such as a dummy not yet seen, are left out.
    """
    design = as_arrays(y, X)[1]
    kept = independent_columns(design) or list(range(design.shape[1]))
    names = tuple(map(str, getattr(X, "columns", default_names(design.shape[1]))))
    table = X.iloc[:, kept] if hasattr(X, "columns") else design[:, kept]
    found = _locate(as_sample(y, table, rows_to_locate), near)
    changed = [replace(c, column=kept[c.column], name=names[kept[c.column]]) for c in found.changed]
    return replace(found, changed=tuple(changed))


def rows_to_locate(d: int) -> int:
    return d + 3


def describe_at(sample: Sample, row: int) -> Break:
    """What moved at a break whose row is taken as given."""
    return _describe(sample, row, (row, row), 1.0)


def _describe(sample: Sample, date: int, interval: tuple[int, int], p_value: float) -> Break:
    before, after = fit_regimes(rows_of(sample), [date], sample.edges)
    return compare_fits(sample, before, after, interval, p_value, range(len(sample.names)))


def locate_in(sample: Sample, near: int) -> Break:
    """As `locate_break`, for a sample without glitches. It falls between periods, if it has any."""
    if sample.edges is not None:
        return _locate_period(sample, sample.edges, near)
    # A row just on the wrong side of `near` would be capped as an outlier, and stay there.
    rows = rows_of(sample)
    span = max(near - _NEARBY, 1), min(near + _NEARBY, len(rows) - 1)
    return _locate(sample, best_date(rows, near, span, np.ones(len(rows))))


def _locate(sample: Sample, near: int) -> Break:
    rows = rows_of(sample)
    n, d = rows.X.shape
    p_value = gather(rows).scan.p_value if n >= rows_needed(d) else 1.0
    earliest, young = d + 2, 10 + 2 * d
    date = min(max(near, earliest), n - 1)
    if n - date > young:
        date = _settled_date(rows, date, (earliest, n - 1))
    if n - date <= young:
        date, interval = _young_date(rows, date, max(n - 3 * young, earliest))
        if n - date <= 2 * young:
            return _describe(sample, date, interval, p_value)
        date = _settled_date(rows, date, (earliest, n - young))
    before, after = fit_regimes(rows, [date])
    return examine_break(sample, fit_noise(rows, [date]), before, after, p_value, range(d))


def _locate_period(sample: Sample, edges: Ints, near: int) -> Break:
    """In the periods' averages or in one of their slopes, whichever shows the break best."""

    def place_in(strand: Strand) -> int:
        return int(np.searchsorted(edges[strand.periods], near).clip(1, len(strand.periods) - 1))

    def evidence(strand: Strand) -> float:
        """Akaike's criterion. The strand's own residuals have a mean square of 1."""
        rows = rows_of(strand.sample)
        left = rows.residuals([place_in(strand)])
        return float(-len(rows) * np.log(np.mean(left**2) + FAINTEST) - 2 * rows.width)

    strands = strands_of(sample, edges, range(len(sample.names)))
    if not strands:
        raise InputError("The periods are too few, or too much alike, to date a break.")
    strand = max(strands, key=evidence)
    found, periods = locate_in(strand.sample, place_in(strand)), strand.periods
    low, high = found.interval
    date, low, high = edges[[periods[found.index], periods[low - 1] + 1, periods[high]]].tolist()
    return _describe(sample, date, (low, high), min(found.p_value / strand.share, 1.0))


def _settled_date(rows: Rows, near: int, span: tuple[int, int]) -> int:
    for _ in range(2):
        near = date_between(fit_noise(rows, [near]), 0, near, len(rows), span)
    return near


def _young_date(rows: Rows, near: int, first: int) -> tuple[int, tuple[int, int]]:
    """By the marginal likelihood of a random change, from row `first` on.

    Least squares would date it too early: d free coefficients fit any d rows for nothing.
    """
    n, d = rows.X.shape
    for _ in range(3):
        old = rows.fit([near])[:1]
        errors = rows.less(rows.edges(()), old)
        recent = errors[max(near - _RECENT_ROWS, 0) : near]
        errors /= max(np.sqrt(dot(recent, recent) / len(recent) * near / (near - d)), FAINTEST)
        prior = np.clip(np.square(errors[near:]).mean() / d, 1 / d, 1e8)
        each = rows.with_response(errors).moments(np.arange(first, n + 1))
        sums = np.cumsum(each[::-1], axis=0)[::-1]
        precision, scores = sums[:, :d, :d] + np.eye(d) / prior, sums[:, :d, d:]
        explained = (scores * np.linalg.solve(precision, scores)).sum(axis=(1, 2))
        costs = np.linalg.slogdet(precision)[1] - explained
        near = first + int(costs.argmin())
    plausible = first + np.flatnonzero(costs - costs.min() <= RATIO_95)
    return near, (int(plausible[0]), int(plausible[-1]))
