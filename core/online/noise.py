"""Follows the filtered errors: how large the next will be, and any correlation left in them."""

from typing import Any

import numpy as np

from betawatch.core.compiled import lean_kernel

Noise = Any  # a record of type NOISE
NOISE = np.dtype(
    (
        np.record,
        [
            ("fast", "f8"),  # variances over three spans; all 0 while the fit has been exact
            ("slow", "f8"),
            ("typical", "f8"),
            ("sign", "f8"),  # the mean sign
            ("jumps", "f8"),  # the variance in large errors: upward less downward
            ("last", "f8"),
            ("steps", "f8", 2),  # the latest half squared differences
            ("surprises", "f8", 5),  # the latest, clipped
            ("near", "f8", 2),  # mean squared differences of surprises 1 row apart, over two spans
            ("far", "f8", 2),  # the same, 5 rows apart
            ("leap", "f8"),  # the sign of a leap from which the errors have not come back, or 0
            ("precision", "f8"),  # the sum of 1 / variance over the baseline's rows
            ("load", "f8"),  # the baseline's variance over what its weights claim
        ],
    )
)
_MEMORY = 4096
_SPANS = (40.0, 256.0)


@lean_kernel
def foretell(noise: Noise, n: float) -> float:
    """The next error's variance, or 1 while the fit has been exact."""
    if noise.typical == 0.0:
        return 1.0
    anchor = min(max(noise.typical, noise.slow), 2.0 * noise.slow)
    local = 0.3 * noise.fast + 0.45 * noise.slow + 0.25 * anchor
    # Lopsided errors, such as those of a rare event, have calm spells that foretell nothing.
    lopsided = min(max(3.0 * noise.sign * noise.sign - 6.0 / n, 1e-4), 1.0)
    return float(local + max(lopsided * (noise.typical - local), abs(noise.jumps)))


@lean_kernel
def follow_size(noise: Noise, error: float, variance: float, limit: float, n: float) -> None:
    if error == 0.0 and noise.last == 0.0:  # an exact fit would take the variances to 0
        return
    # Differences, unlike squares, do not mistake a shifted level for noise. A lone spike makes two
    # large ones, so only the third in a row is believed.
    step = 0.5 * (error - noise.last) ** 2
    believed = min(step, max(12.0 * variance, 3.0 * min(noise.steps[0], noise.steps[1])))
    noise.last, noise.steps[0], noise.steps[1] = error, step, noise.steps[0]
    noise.fast += 0.12 * (believed - noise.fast)
    noise.slow += 0.025 * (believed - noise.slow)

    rate, sign = 1.0 / min(n, _MEMORY), np.sign(error)
    square = min(error * error, limit * limit * variance)
    noise.typical += rate * (square - noise.typical)
    noise.sign += rate * (sign - noise.sign)
    noise.jumps += rate * (sign * max(square - 5.0 * variance, 0.0) - noise.jumps)
    if noise.typical > 16.0 * noise.slow:  # a lasting calm, unless the errors are very lopsided
        kept = 1.0 - max(1.0 - 1.6 * abs(noise.sign), 0.0) / 32.0
        noise.typical *= kept
        noise.jumps *= kept


@lean_kernel
def follow_correlation(noise: Noise, surprise: float) -> float:
    """How much more a sum of surprises varies than foretold, for correlation the filter missed.

    The filter learns slowly so that a break cannot pass for correlation. This can be quick, as a
    shifted level hardly shows in differences.
    """
    clipped, earlier = min(max(surprise, -2.5), 2.5), noise.surprises
    near, far = (clipped - earlier[0]) ** 2, (clipped - earlier[4]) ** 2
    for j in range(4, 0, -1):
        earlier[j] = earlier[j - 1]
    earlier[0] = clipped
    correlation = 0.0
    for j in range(2):
        noise.near[j] += (near - noise.near[j]) / _SPANS[j]
        noise.far[j] += (far - noise.far[j]) / _SPANS[j]
        seen = 1.0 - (noise.near[j] + 0.01) / (noise.far[j] + 0.01)
        beyond_chance = seen - 1.2 / np.sqrt(_SPANS[j])
        correlation = max(correlation, min(seen, 2.0 * beyond_chance, 0.9))
    return (1.0 + 5.0 * correlation) / (1.0 - correlation)
