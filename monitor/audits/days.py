"""Rows that come at odd moments, such as flights or orders, may share their whole day's luck."""

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.regression.periods import edges_of, period_means
from betawatch.core.regression.sample import Sample
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.timeaxis import DAY, midnight_in

_FEWEST_DAYS, _FEWEST_A_DAY = 40, 5
_GLANCE = 2000  # rows that show whether the times keep a rhythm
_IN_STEP, _RHYTHM = 0.15, 2 / 3  # of the median step, and the share of steps that are so near it
# A day's mean must vary more than its rows alone would make it: by this share, and by this over
# the root of the number of days, which is three standard errors.
_LEAST_EXCESS, _CHANCE_EXCESS = 0.25, 7.5
_MEDIAN_SQUARE = 0.455  # of a standard normal


def shared_days(rows: Regression, sample: Sample) -> Ints | None:
    """The edges of the days, if those are the periods. A regular series has its filter instead."""
    steps = np.diff(rows.times[:_GLANCE])
    steps = steps[steps > 0]
    if rows.axis.grain != "instant" or not len(steps):
        return None
    step = np.median(steps)
    if step * _FEWEST_A_DAY > DAY or np.mean(np.abs(steps / step - 1) <= _IN_STEP) >= _RHYTHM:
        return None
    edges = edges_of((rows.times - midnight_in(rows.axis.zone)) // DAY, len(rows))
    if edges is None or len(edges) <= _FEWEST_DAYS:
        return None
    errors = sample.basis.residuals / sample.basis.noise
    means = period_means(errors, edges)
    own = (period_means(errors**2, edges) - means**2) / np.maximum(np.diff(edges) - 1, 1)
    jumps = np.diff(means) ** 2 / np.maximum(own[1:] + own[:-1], 1e-12)  # which breaks hardly move
    excess = np.median(jumps) / _MEDIAN_SQUARE - 1
    return edges if excess > max(_LEAST_EXCESS, _CHANCE_EXCESS / np.sqrt(len(jumps))) else None
