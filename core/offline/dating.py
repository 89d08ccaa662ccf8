"""Dates one break between its neighbours by likelihood, with a 95% interval."""

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel
from betawatch.core.offline.noise import Noise
from betawatch.core.offline.rows import IDENTITY, Filter, Rows, dot

# The 95% point of the likelihood ratio at the true date when all else is known, and a quarter
# more because the coefficients and the noise are estimated.
RATIO_95 = 1.25 * -2 * np.log(1 - np.sqrt(0.95))


def best_date(
    rows: Rows, near: int, span: tuple[int, int], weights: Floats, whiten: Filter = IDENTITY
) -> int:
    """The likeliest row in `span`, ends included, alternating with the two regimes' fits."""
    low, high = span
    near = min(max(near, low), high)
    for _ in range(4):
        costs = _costs(*_sides(rows, near, weights, whiten), weights, whiten)
        date = low + int(costs[low : high + 1].argmin())
        settled = abs(date - near) <= min(near, len(rows) - near) // 100
        near = date
        if settled:
            break
    return near


def date_between(noise: Noise, start: int, near: int, stop: int, span: tuple[int, int]) -> int:
    """As `best_date`, for the rows from `start` to `stop - 1`."""
    part = noise.part(start, stop)
    inside = (span[0] - start, span[1] - start)
    return start + best_date(part.rows, near - start, inside, part.weights, part.whiten)


def date_interval(noise: Noise, date: int) -> tuple[int, int]:
    """The first and last row that the likelihood ratio does not rule out.

    The weights give each side its own variance. What they miss, such as noise that grows with
    the regressor whose slope moved, is measured on each side and widens it.
    """
    n = len(noise.rows)
    before, after = _sides(noise.rows, date, noise.weights, noise.whiten)
    costs = _costs(before, after, noise.weights, noise.whiten)
    ratio = (costs - costs[date]) / noise.caution
    signal = noise.weights * np.square(noise.whiten(before - after))
    squares = noise.weights * np.square(noise.whiten(np.append(before[:date], after[date:])))
    for side, absorbing in ((slice(0, date), n - date), (slice(date, n), date)):
        dispersion = dot(signal[side], squares[side]) / (float(signal[side].sum()) or 1.0)
        # The regime that takes over the rows in between would be refitted to suit them.
        taken = np.abs(np.arange(side.start, side.stop) - date)
        ratio[side] *= absorbing / (absorbing + taken) / max(dispersion, 1.0)
    plausible = 1 + np.flatnonzero(ratio[1:n] <= RATIO_95)
    return int(plausible[0]), int(plausible[-1])


def _sides(rows: Rows, date: int, weights: Floats, whiten: Filter) -> tuple[Floats, Floats]:
    """Every row's residual under the earlier regime's coefficients, and under the later one's."""
    whole = rows.edges(())
    before, after = rows.fit([date], weights, whiten)
    return rows.less(whole, before[None]), rows.less(whole, after[None])


def _costs(before: Floats, after: Floats, weights: Floats, whiten: Filter) -> Floats:
    """The weighted sum of squared innovations for a break at each row, up to a constant."""
    costs = np.zeros(len(after) + 1)
    _hand_over(before - after, whiten(after), weights, whiten.lags, whiten.taps, costs)
    return costs


@lean_kernel
def _hand_over(
    gaps: Floats, innovations: Floats, weights: Floats, lags: Ints, taps: Floats, costs: Floats
) -> None:
    """Hands the rows to the earlier regime one by one. Each echoes through the filter's lags."""
    n = len(gaps)
    for k in range(n):
        cost = costs[k]
        for j in range(len(lags) + 1):
            row = k + lags[j - 1] if j else k
            if row >= n:
                break
            stage = len(lags)
            while stage and lags[stage - 1] > row:
                stage -= 1
            step = taps[stage, j] * gaps[k]
            cost += weights[row] * step * (2 * innovations[row] + step)
            innovations[row] += step
        costs[k + 1] = cost
