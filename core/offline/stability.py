"""`stability_test`: from the user's table to a verdict."""

from typing import Any

from betawatch.core.offline.evidence import evidence_on
from betawatch.core.offline.panel import Panel
from betawatch.core.offline.standardised import Subset, rows_needed, rows_of, tested_columns
from betawatch.core.offline.verdicts import verdict
from betawatch.core.regression.checks import check_alpha
from betawatch.core.regression.sample import as_sample
from betawatch.core.results import TestResult


def stability_test(
    y: Any,
    X: Any,
    *,
    alpha: float = 0.05,
    seed: int = 0,
    subset: Subset = None,
    periods: Any = None,
) -> TestResult:
    """Test that the coefficients of `y` on `X` are the same in every row.

    The level holds when the errors' or the regressors' variance changes, and under
    autocorrelation, heavy tails and skew. `subset` names the columns to test, by name or number;
    the others stay in the model and are free to change. Nothing is drawn at random, so `seed`
    has no effect.

    `periods` labels each row, in order of time. Rows with one label may share anything, and count
    as one piece of evidence. Breaks then fall between periods; indices still count rows.

    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=200) + 3.0 * (np.arange(200) >= 120)
    >>> stability_test(y, np.ones(200)).break_index
    120
    """
    alpha = check_alpha(alpha)
    sample = as_sample(y, X, rows_needed, periods)
    tested = tested_columns(sample, subset)
    if sample.edges is not None:
        return Panel(sample, sample.edges, tested, alpha).verdict()
    return verdict(sample, evidence_on(rows_of(sample, tested), alpha), alpha)
