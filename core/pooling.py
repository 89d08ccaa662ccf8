"""A small change that many groups share, from the average of their surprises.

Each group's surprise is its error against its own fit to the periods before, in units of its own
noise. Averaging leaves what the groups share, ordinary shocks included. So the latest stretch of
averages is judged against the earlier ones, at the most persistent that those could be.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from betawatch.core.arrays import Floats

WINDOWS = np.array([5, 7, 10, 15, 22, 32])
FEWEST_PERIODS = 37  # of averages before the window: enough to hold one stretch of each length
_SPARE_ROWS = 6  # beyond a group's coefficients, before its errors can be scaled
_CLIP = 3.0  # standard deviations
_SLOW = 0.8  # a regressor's correlation from one period to the next: it holds still in a window
_RIDGE = 1e-6
_DOUBTS = np.array([-1.0, 0.0, 1.0])  # standard errors of the persistence, all to be passed
_MOST_PERSISTENT = 0.999
_BEYOND_THE_RECORD = 1.4  # times the largest earlier stretch of the same length
# Times the part of the averages that carries over. A short sample shows half of a slow wander.
_BEYOND_THE_SHARED = 6.5
_STEADY = 0.75  # of a window's periods, which must each show half of the shift


def is_lever(column: Floats) -> bool:
    """Whether its slope is worth pooling. A slow one's shows in the level, and its scores grow
    louder as it leaves its mean, which would pass for a change."""
    centred = column - column.mean()
    return len(np.unique(column)) > 2 and centred[1:] @ centred[:-1] < _SLOW * (centred @ centred)


def surprises(y: Floats, X: Floats) -> Floats:
    """One group's, by period: for its level, and for its slope on each column. NaN at first."""
    n, first = len(y), X.shape[1] + 1
    spread = X.std(axis=0)
    Z = np.column_stack([np.ones(n), (X - X.mean(axis=0)) / np.where(spread > 0, spread, 1.0)])
    y = (y - np.median(y)) / (np.abs(y).max() or 1.0)
    grams = np.cumsum(Z[:-1, :, None] * Z[:-1, None, :], axis=0) + _RIDGE * np.eye(first)
    solved = np.linalg.solve(grams, Z[1:, :, None])[:, :, 0]
    foretold = np.einsum("ti,ti->t", solved, np.cumsum(Z[:-1] * y[:-1, None], axis=0))
    errors = ((y[1:] - foretold) / np.sqrt(1 + np.einsum("ti,ti->t", solved, Z[1:])))[first - 1 :]
    sizes = np.cumsum(np.abs(errors))[:-1] / np.arange(1, len(errors)) * np.sqrt(np.pi / 2)
    scores = np.full(n, np.nan)
    scores[first + 1 :] = np.clip(errors[1:] / np.maximum(sizes, 1e-12), -_CLIP, _CLIP)
    scores[: first + _SPARE_ROWS] = np.nan
    return np.asarray(scores[:, None] * np.clip(Z, -_CLIP, _CLIP))


@dataclass(frozen=True)
class Move:
    """The last `length` periods lie `size` of the groups' standard deviations from zero."""

    length: int
    size: float
    ratio: float  # to the threshold


def latest_move(averages: Floats, level: float, least: float) -> Move | None:
    """The clearest that ends at the last period. `level` is the chance allowed for each window."""
    moves = []
    for length in WINDOWS[len(averages) - WINDOWS >= FEWEST_PERIODS].tolist():
        before, window = averages[:-length], averages[-length:]
        size = float(window.mean())
        if abs(size) < least or np.mean(window / size > 0.5) < _STEADY:
            continue
        # The stretch just before may hold the start of this very change.
        earlier = np.convolve(before[: -WINDOWS[0]], np.full(length, 1 / length), "valid")
        unusual = abs(size) / max(_BEYOND_THE_RECORD * float(np.abs(earlier).max()), 1e-12)
        centred = before - before.mean()
        shared = np.sqrt(
            max(centred[1:] @ centred[:-1], centred[2:] @ centred[:-2], 0.0) / len(before)
        )
        unusual = min(unusual, abs(size) / max(_BEYOND_THE_SHARED * float(shared), 1e-12))
        certain = _score(before, window) / -float(stdtrit(len(before) - 3, level / 2))
        moves.append(Move(length, size, min(unusual, certain)))
    return max((move for move in moves if move.ratio >= 1), key=lambda m: m.ratio, default=None)


def _score(before: Floats, window: Floats) -> float:
    """The window's mean against its forecast by an AR(1), in standard errors."""
    n, centred = len(before), before - before.mean()
    sums = [float(centred[lag:] @ centred[: n - lag]) for lag in range(3)]
    carried = sums[1] / (sums[0] or 1.0)
    if carried > 2 / np.sqrt(n):  # the groups' own noise dilutes the first lag, and not this ratio
        carried = max(carried, min(sums[2] / sums[1], 2 * carried))
    carried = min(carried + (1 + 3 * carried) / n, _MOST_PERSISTENT)
    rho = np.clip(carried + _DOUBTS * np.sqrt((1 - carried**2) / n), 0.0, _MOST_PERSISTENT)[:, None]
    shock = np.sqrt(np.square(centred[1:] - rho * centred[:-1]).sum(axis=1) / (n - 3))
    powers = rho ** np.arange(len(window))
    memory = (rho * powers).mean(axis=1)
    variance = np.square(np.cumsum(powers, axis=1) / len(window)).sum(axis=1)
    variance += np.square((1 - memory) / (1 - rho[:, 0])) / n  # of the level that it returns to
    surprise = np.sign(window.mean()) * (window.mean() - memory * before[-1])
    return float((surprise / np.maximum(shock * np.sqrt(variance), 1e-12)).min())
