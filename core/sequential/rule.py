"""Whether a window's shift pages. docs/paging.md gives these formulas with their reasons."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.sequential.windows import GLITCH, SCREEN, Windows

_MOST_RHO, _MOST_SHARED, _TINY = 0.99, 0.97, 1e-12


@dataclass(frozen=True)
class Constants:
    """Fitted by `python -m benchmarks.constants`, which also measures what each term is worth."""

    windows: float = 2.15
    rho_margin: float = 0.607
    seen: float = 1.21
    seen_slope: float = 0.135
    tame: float = 0.255
    fit: float = 2.94
    glitches: float = 1.36
    glitch_power: float = 2.71
    louder: float = 0.851
    quiet: float = 0.454
    quiet_margin: float = 2.83
    quietest: float = 0.361
    leap: float = 1.0
    own: float = 0.866
    own_brief: float = 7.05
    own_sticky: float = 0.778
    one_sided: float = 0.849
    rest: float = 0.4
    least: float = 0.4
    season: float = 0.776


FITTED = Constants()


class _Variances:
    """Of the mean error in each window, and in the half window before it."""

    def __init__(self, w: Windows, c: Constants) -> None:
        seen, n, k = np.clip(w.rho, -_MOST_RHO, _MOST_RHO), w.learnt, w.length
        rho = seen + (1 + 3 * seen) / n + c.rho_margin * np.sqrt((1 - seen**2) / n)
        rho = np.clip(rho, 0, _MOST_RHO)
        total = np.maximum((1 - seen**2) / (1 - rho**2), 1)
        lead = (k + 1) // 2
        spans = np.array([k, lead, k + lead])
        ends = 2 * rho * (1 - rho**spans) / (spans * (1 - rho) ** 2)
        share = ((1 + rho) / (1 - rho) - ends) / spans
        observed = np.array([w.long_run, w.long_run_before, w.long_run_both]) / w.noise**2
        observed /= spans * np.maximum(1 - spans / n, 0.5)
        power = np.where(w.direction > 0, c.seen_slope, c.seen)
        own, before, both = total * share * np.maximum(observed / (total * share), 1) ** power
        shared = ((k + lead) ** 2 * both - k * k * own - lead * lead * before) / (2 * k * lead)
        shared = np.clip(shared, 0, _MOST_SHARED * np.sqrt(own * before))
        # All are in units of the noise.
        self.error = np.sqrt(own)
        self.within = np.sqrt(total * (1 - share[0]) * k / (k - 1))
        self.carry = np.minimum(shared / before, 1)
        self.left = np.sqrt((own - 2 * self.carry * shared + self.carry**2 * before) / own)


def std_errors(w: Windows) -> Floats:
    """Of each window's shift, by the baseline's noise or by its own if that is louder."""
    usual: Floats = w.noise * _Variances(w, FITTED).error
    return np.maximum(usual, w.spread / np.sqrt(w.length))


def critical_values(evidence: Floats, c: Constants = FITTED) -> Floats:
    return np.sqrt(2 * (evidence + c.windows))


def ratios(w: Windows, evidence: Floats, floor: Floats, c: Constants = FITTED) -> Floats:
    """A ratio of 1 or more pages. `evidence` is minus the log of the chance allowed to a look."""
    v, z, s, k = _Variances(w, c), critical_values(evidence, c), w.noise, w.length
    size, spread, root = np.abs(w.shift) / s + _TINY, w.spread / s, np.sqrt(k)

    error = v.error * np.maximum(v.error * root, 1) ** -c.tame
    error *= np.maximum(w.recent / s, 1) ** c.louder
    quiet = np.clip(spread / v.within * (1 + c.quiet_margin / root), c.quietest, 1) ** c.quiet
    share = k * np.maximum(w.fit, 1 / w.learnt)  # a fit by a few long levers is no surer than that
    fit = share * (1 + c.fit * quiet**2)
    allowance = c.glitches * w.clip / s * (5 / k) ** c.glitch_power * quiet
    width = z * error * np.sqrt(quiet**2 + fit)
    leap = np.minimum(size - v.carry * w.before / s, size) / (v.left * width + allowance)
    unusual = np.maximum(size / (width + allowance), c.leap * leap)

    chance = c.own * z * (1 + c.own_brief / w.support) * spread / root
    clear = size / (chance * (v.error * root / v.within) ** c.own_sticky + _TINY)
    one_sided = np.minimum(w.nearest / s / (c.one_sided * (width + allowance)), 2 * clear)

    found = np.minimum.reduce(
        [
            unusual,
            np.maximum(clear, one_sided),
            w.rest / s / size / c.rest,
            unusual * (1 - w.last_year / s / size) / c.season,
            np.where(floor > 0, size / (floor / s + v.error), np.inf),
            size * s / w.sigma / c.least,
            w.crude / SCREEN,
        ]
    )
    least = np.where(
        w.direction > 0, GLITCH + 0.5, GLITCH - 0.5
    )  # extrapolating weighs a level down
    return np.where(w.support < least, 0.0, np.maximum(found, 0.0))
