"""Each row's noise level, judged from the rows around it but not from the row itself.

The level is a hidden Markov chain on a geometric ladder: it stays, drifts a rung or jumps. So
it follows both GARCH and a sudden step, and is flat unless the data ask for more.
"""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import vector_kernel
from betawatch.core.offline.rows import dot

_LADDER = np.geomspace(1 / 64, 24, 32)  # in mean absolute errors
_DRIFTS = (0.0, 0.004, 0.04)  # chance in each row of moving up a rung, and of moving down
_JUMPS = 2.0  # expected in a sample
_FLAT_ODDS = 3.0  # log odds that a varying level must overcome
_GAUSSIAN_SHAPE = 2 / (np.pi - 2)
QUIETEST = 1 / 24  # no row counts as quieter than this, in mean absolute errors


def local_weights(errors: Floats) -> Floats:
    """Inversely proportional to each row's variance; all ones when that looks constant."""
    n = len(errors)
    length = int(np.clip(n // 400, 1, 64))
    means, counts, shape = block_sizes(errors, length)
    if not means.any():
        return np.ones(n)
    likelihood, flat = _emissions(means, counts * shape)
    jump, seen = min(_JUMPS * length / n, 0.1), np.empty(len(_LADDER) + 2)
    best, chosen = flat + _FLAT_ODDS, None
    for rate in _DRIFTS:
        drift, ahead = min(rate * length + jump, 0.3), np.empty_like(likelihood)
        fit = _forward(likelihood, drift, jump, 1, seen, ahead)
        if fit > best:
            best, chosen = fit, (drift, ahead)
    if chosen is None:
        return np.ones(n)
    drift, odds = chosen
    behind = np.empty_like(odds)
    _forward(likelihood, drift, jump, -1, seen, behind)
    odds *= behind
    variance = np.einsum("ij,j->i", odds, np.square(_LADDER)) / odds.sum(axis=1)
    return np.repeat(1 / np.maximum(variance, QUIETEST**2), length)[:n]


def block_sizes(errors: Floats, length: int) -> tuple[Floats, Floats, float]:
    """Blocks' mean absolute errors over the overall one, their lengths, and a gamma shape.

    The shape is how much one row tells about the level. It comes from neighbouring rows, so a
    changing level leaves it alone, while heavy tails and rare events make it small.
    """
    sizes = np.abs(errors)
    starts = np.arange(0, len(sizes), length)
    counts = np.diff(starts, append=len(sizes)).astype(float)
    sums = np.add.reduceat(sizes, starts)
    squares, neighbours = dot(sizes, sizes), dot(sizes[1:], sizes[:-1])
    shape = neighbours / (squares - neighbours) if squares > neighbours else 0.0
    overall = sums.sum() / len(sizes) or 1.0
    return sums / counts / overall, counts, min(shape, _GAUSSIAN_SHAPE)


def _emissions(means: Floats, shapes: Floats) -> tuple[Floats, float]:
    """Each rung's likelihood over its block's largest, and on that scale a flat level's log."""
    logs = np.multiply.outer(-1 / _LADDER, means)
    logs -= np.log(_LADDER)[:, None]
    tops = logs.max(axis=0)
    logs -= tops
    logs *= shapes
    np.exp(np.maximum(logs, -60.0, out=logs), out=logs)
    return np.ascontiguousarray(logs.T), -dot(shapes, means + tops)


@vector_kernel
def _forward(
    likelihood: Floats, drift: float, jump: float, step: int, seen: Floats, out: Floats
) -> float:
    """Each block's level given the blocks before it (after it, if `step` is -1).

    Returns the log likelihood.
    """
    blocks, rungs = likelihood.shape
    for k in range(rungs + 2):
        seen[k] = 1.0
    total, fit = float(rungs), 0.0
    for i in range(blocks):
        block = i if step > 0 else blocks - 1 - i
        keep = (1 - jump) / total
        for k in range(rungs):
            moved = (1 - 2 * drift) * seen[k + 1] + drift * (seen[k] + seen[k + 2])
            out[block, k] = keep * moved + jump / rungs
        total = 0.0
        for k in range(rungs):
            seen[k + 1] = out[block, k] * likelihood[block, k]
            total += seen[k + 1]
        seen[0], seen[rungs + 1] = seen[1], seen[rungs]
        fit += np.log(total)
    return fit
