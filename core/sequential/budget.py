"""The threshold: how the false-alarm budget is spent over the rows."""

import math

import numpy as np

from betawatch.core.arrays import Floats

# A healthy stream's evidence crosses a bar b at most RATE * exp(-b) times a row.
RATE = 0.0175
_LOWEST = 4.0
_SCALE, _TAIL = 250.0, 0.25


def thresholds(alpha: float, horizon: int | None, since_warmup: Floats) -> Floats:
    """With no horizon, (1 + t / 250) ** -0.25 of the budget is left t rows after the warm-up."""
    if horizon is None:
        rows = _SCALE / _TAIL * (1 + np.maximum(since_warmup, 0) / _SCALE) ** (1 + _TAIL)
    else:
        rows = np.full(len(since_warmup), horizon + 30.0)
    return np.maximum(np.log(RATE * rows) - math.log(-math.log1p(-alpha)), _LOWEST)
