"""Cleans the first rows, which have no past against which an outlier could be judged."""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.online.factor import Fit, factor_of

_GROSS = 7.0  # standard deviations


def without_outliers(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows with their mean in place of each gross outlier, the errors, and 1 for each such."""
    kept = np.ones(len(rows), dtype=bool)
    while True:
        fit = Fit(factor_of(rows[kept]))
        spare = kept.sum() - fit.identified.sum()
        errors = np.where(kept & (fit.squares > 0), fit.residuals(rows), 0.0)
        room = 1 - np.square(rows[:, :-1] @ fit.whitener).sum(axis=1)
        savings = errors**2 / np.maximum(room, 1e-15)  # in squares, from leaving the row out
        worst = int(np.argmax(savings))
        gross = savings[worst] * spare > _GROSS**2 * (fit.squares - savings[worst])
        if not gross or spare < 8 or kept.mean() < 0.9:
            cleaned = np.where(kept[:, None], rows, rows[kept].mean(axis=0))
            return cleaned, errors * np.sqrt(len(rows) / spare), 1.0 - kept
        kept[worst] = False
