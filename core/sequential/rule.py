"""Whether a window's shift pages. A ratio of 1 or more does."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.sequential import windows as w


@dataclass(frozen=True)
class Constants:
    windows: float = 1.5
    rho_margin: float = 1.0
    seen: float = 0.5
    tame: float = 0.15
    youth: float = 1.0
    fit: float = 2.0
    misfit: float = 1.0
    glitches: float = 5.0
    glitch_power: float = 1.3
    slope: float = 0.3
    slope_power: float = 0.3
    louder: float = 1.0
    quiet: float = 1.0
    leap: float = 1.0
    own: float = 0.9
    own_brief: float = 4.0
    own_sticky: float = 0.6
    one_sided: float = 1.3
    one_sided_help: float = 1.0
    latest: float = 0.25
    season: float = 0.5
    support: float = 0.5
    quiet_margin: float = 6.0
    fit_slope: float = 1.0
    smooth: float = 0.5


def _mean_variance(rho, length):
    ends = 2.0 * rho * (1.0 - rho**length) / (length * (1.0 - rho) ** 2)
    return ((1.0 + rho) / (1.0 - rho) - ends) / length


def ratios(f: Floats, evidence: Floats, slope, c: Constants) -> Floats:
    size, k, n, s = np.abs(f[w.SHIFT]), f[w.LENGTH], f[w.LEARNT], f[w.NOISE]
    seen = np.clip(f[w.RHO], -0.99, 0.99)
    rho = np.clip(seen + (1 + 3 * seen) / n + c.rho_margin * np.sqrt((1 - seen**2) / n), 0, 0.99)
    total = s * s * np.maximum((1 - seen**2) / (1 - rho**2), 1)
    lead = (k + 1) // 2

    def variance(length, observed):
        short = total * _mean_variance(rho, length)
        observed = observed / length / np.maximum(1 - length / n, 0.5)
        return short * np.maximum(observed / short, 1) ** c.seen

    own, before, both = variance(k, f[w.SEEN]), variance(lead, f[w.SEEN_BEFORE]), variance(k + lead, f[w.SEEN_BOTH])
    shared = ((k + lead) ** 2 * both - k * k * own - lead * lead * before) / (2 * k * lead)
    shared = np.clip(shared, 0, 0.97 * np.sqrt(own * before))
    carry = np.minimum(shared / before, 1)
    left = np.sqrt((own - 2 * carry * shared + carry**2 * before) / own)
    excess = np.maximum(np.sqrt(own * k) / s, 1)
    within = np.sqrt(total * (1 - _mean_variance(rho, k)) * k / (k - 1))
    z = np.sqrt(2 * (evidence + c.windows))
    error = np.sqrt(own) * excess ** (c.youth * np.minimum((k + 5) / n, 0.5) - c.tame)
    error *= np.maximum(f[w.RECENT] / s, 1) ** c.louder
    quiet = np.clip(f[w.SPREAD] / within * (1 + c.quiet_margin / np.sqrt(k)), 0.01, 1) ** c.quiet
    fit = c.fit * np.where(slope, c.fit_slope, 1) * k * f[w.FIT] * (1 + c.misfit * f[w.FIT])
    allowance = f[w.CLIP] * c.glitches / 5 * (5 / k * (k / f[w.SUPPORT]) ** c.support) ** c.glitch_power * quiet / 2.5 * np.minimum(within / s, 1) ** c.smooth
    allowance += slope * c.slope * s * (20 / k) ** c.slope_power * quiet
    bar = z * error * np.sqrt(quiet**2 + fit) + allowance
    near = z * error * np.sqrt((left * quiet) ** 2 + fit * left**2) + allowance
    leap = np.minimum(size - carry * f[w.BEFORE], size) / near * c.leap
    ratio = np.maximum(size / bar, leap)
    chance = c.own * z * (1 + c.own_brief / f[w.SUPPORT]) * f[w.SPREAD] / np.sqrt(k) * (np.sqrt(own * k) / within) ** c.own_sticky
    clear = size / (chance + 1e-300)
    signs = np.minimum(f[w.NEAREST] / (c.one_sided * bar), (1 + c.one_sided_help) * clear)
    out = np.minimum(ratio, np.maximum(clear, signs))
    out = np.minimum(out, f[w.LATEST] / (c.latest * size + 1e-300) if c.latest else np.inf)
    season = (size - f[w.LAST_YEAR]) / (c.season * size / ratio + 1e-300) if c.season else np.inf
    return np.where(f[w.SUPPORT] < 4.5, 0, np.minimum(out, season))
