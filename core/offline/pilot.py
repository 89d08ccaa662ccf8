"""A rough search for breaks, so that they are not mistaken for noise.

Left in the residuals, a large break looks like a loud stretch or a unit root and hides itself.
The pilot proposes breaks as if the errors were independent, then keeps as many as fit better
than autocorrelation alone would.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.special import chdtri

from betawatch.core.arrays import Floats, Ints
from betawatch.core.offline.noise import Noise
from betawatch.core.offline.proposals import proposals
from betawatch.core.offline.rows import Rows, dot
from betawatch.core.offline.serial import fit_filter

_PATIENCE = 4  # breaks that are judged whatever the first of them gain
_HOPELESS_LEVEL = 0.05  # breaks that miss this level at their chosen dates are not pursued
_WHITE = 6.5  # with a smaller chi-square at lag 1, the breaks leave no serial dependence
_TRUSTED_LEVEL, _TAIL_CREDIT = 0.002, 0.55  # beyond this level, only this much of a ratio counts


def pilot_breaks(unbroken: Noise) -> list[int]:
    rows = unbroken.rows
    # A stretch that looks loud may be the break itself, so it keeps most of its weight.
    typical = float(np.median(unbroken.weights[:: 1 + len(rows) // 1000]))
    weights = replace(unbroken, weights=np.maximum(unbroken.weights, typical / 2)).precision()
    choices = proposals(rows, weights)
    first, second = next(choices, []), next(choices, [])
    if not second:
        return first

    def misfit(errors: Floats) -> float:
        return len(rows) * _misfit(errors, weights, unbroken.whiten.lags)

    best, lowest, last = first, np.inf, (np.inf, 0.0)
    for breaks in chain([first, second], choices):
        errors = rows.residuals(breaks, weights)
        fit, price = misfit(errors), _price(rows, len(breaks))
        if fit + price < lowest:
            best, lowest = breaks, fit + price
        idle = len(breaks) >= _PATIENCE and last[0] - fit < (price - last[1]) / 2
        if idle and not _hides_steps(errors * np.sqrt(weights)):
            break
        last = (fit, price)
    hurdle = misfit(unbroken.errors) - chdtri(rows.width, _HOPELESS_LEVEL)
    if lowest > hurdle:  # perhaps only because plain least squares fits persistent errors badly
        lowest = misfit(rows.residuals(best, weights, unbroken.whiten)) + _price(rows, len(best))
    return best if lowest <= hurdle else []


def _hides_steps(errors: Floats) -> bool:
    """Whether the errors are more autocorrelated than their typical differences say.

    Steps hardly touch those differences. Many steps pay off only once nearly all are found.
    """
    stride = 1 + len(errors) // 20_000
    one, two = (np.abs(errors[lag::stride] - errors[:-lag:stride]) for lag in (1, 2))
    near, far = np.quantile(one, 0.7), np.quantile(two, 0.7)
    typical = (far / near) ** 2 - 1 if near > 0 else 0.0
    overall = dot(errors[1:], errors[:-1]) / (dot(errors, errors) or 1.0)
    return bool(overall - typical > 0.05 + 4 / np.sqrt(len(one)))


def likelihood_evidence(unbroken: Noise, broken: Noise, breaks: Sequence[int]) -> float:
    """The root of the likelihood ratio of `breaks` against none, each with its own filter.

    All breaks but one are paid for, so that it compares with a scan for one break.
    """
    rows, weights = broken.rows, broken.precision()
    lags = broken.whiten.lags
    if len(lags) > 1 or len(rows) * (1 - broken.whiten.gain) ** 2 > _WHITE:
        lags = np.union1d(lags, unbroken.whiten.lags)
    refitted = rows.residuals((), weights, unbroken.whiten)
    gain = _misfit(refitted, weights, lags) - _misfit(broken.errors, weights, lags)
    free = len(rows) - rows.width * (1 + len(breaks) / 2) - len(lags) - 1
    ratio = max(free * gain / broken.caution - _price(rows, len(breaks)), 0.0)
    stretches = broken.stretches  # few of them give the ratio a t-like tail
    ratio = stretches * np.log1p(ratio / stretches)
    # Its far tail also comes from the samples in which the filter is wrong.
    excess = max(ratio - chdtri(rows.width, _TRUSTED_LEVEL), 0.0)
    return float(np.sqrt(ratio - (1 - _TAIL_CREDIT) * excess))


def _price(rows: Rows, breaks: int) -> float:
    """About what spurious breaks after the first would gain, in twice the log likelihood."""
    return float(chdtri(rows.width, 0.1 * np.arange(1, breaks) / len(rows)).sum())


def _misfit(errors: Floats, weights: Floats, lags: Ints) -> float:
    """The log variance of the innovations, from the best filter on these lags."""
    root = np.sqrt(weights)
    root *= fit_filter(errors * root, lags)(errors)
    return float(np.log(max(dot(root, root), 1e-300)))
