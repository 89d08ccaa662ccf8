"""Puts the scans together into the test's statistic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from betawatch.core.offline.algebra import solve
from betawatch.core.offline.episodes import Episode, episodes_in, without
from betawatch.core.offline.noise import Noise, fit_noise
from betawatch.core.offline.pilot import likelihood_evidence, pilot_breaks
from betawatch.core.offline.rows import Rows
from betawatch.core.offline.scan import Scan, scan, sharpened
from betawatch.core.offline.windows import windows_for

CELLS = 200
_FROM_A_BREAK = 0.1  # the persistence that a barely visible break lends to independent errors


@dataclass(frozen=True, eq=False)
class Evidence:
    """The deciding `scan`, and the best model of the `noise`: that around the `pilot` breaks.

    `episodes` stand out by themselves. Those that are `proven` have been taken out of `rows`, which
    were `original` before that.
    """

    rows: Rows
    scan: Scan
    noise: Noise
    pilot: list[int]
    episodes: Sequence[Episode] = ()
    proven: Sequence[Episode] = ()
    original: Rows | None = None

    @property
    def p_value(self) -> float:
        return min([self.scan.p_value, *(episode.p_value for episode in self.proven)])


def shortest_window(d: int) -> int:
    return max(5, d + 2)


def evidence_on(rows: Rows, alpha: float, wariness: float = 0.0) -> Evidence:
    """The scans, and the short episodes that they would take for noise."""
    evidence = gather(rows, wariness)
    if rows.events:
        return evidence
    errors = rows.y
    episodes = episodes_in(errors)
    if evidence.pilot and not episodes:
        errors = rows.residuals(evidence.pilot)
        episodes = episodes_in(errors)
    if evidence.scan.p_value <= alpha:
        episodes = [each for each in episodes if not each.is_regime(len(rows))]
    proven = [episode for episode in episodes if episode.p_value <= alpha and not rows.untested]
    if proven:
        evidence = gather(rows.with_response(without(rows.y, rows.X, errors, proven)), wariness)
    return replace(evidence, episodes=episodes, proven=proven, original=rows)


def gather(rows: Rows, wariness: float = 0.0) -> Evidence:
    """Scans with the noise fitted to no break, and again with it fitted to the pilot's breaks.

    The first scan alone would lose power as a break grows. The second alone would mistake
    persistent errors for breaks, so it counts only as far as the likelihood ratio bears it out.
    `wariness` discounts that ratio further, in step with the errors' persistence.
    """
    if rows.untested:
        rows = _without_untested_breaks(rows)
    windows = windows_for(len(rows), shortest_window(rows.width), CELLS)
    unbroken = fit_noise(rows, ())
    cautious = scan(unbroken, windows)
    pilot = pilot_breaks(unbroken)
    if not pilot:
        return Evidence(rows, cautious, unbroken, [])
    broken = fit_noise(rows, pilot)
    support = likelihood_evidence(unbroken, broken, pilot)
    support /= (1 + wariness * max(1 - unbroken.whiten.gain - _FROM_A_BREAK, 0.0)) ** 0.5
    if support <= cautious.statistic:
        return Evidence(rows, cautious, broken, pilot)
    bold = scan(broken, windows)
    support /= windows.divisors(rows.width)[bold.evidence.argmax()]
    statistic = min(support, bold.statistic)
    best = sharpened(bold, broken, statistic) if statistic > cautious.statistic else cautious
    return Evidence(rows, best, broken, pilot)


def _without_untested_breaks(rows: Rows) -> Rows:
    """The residuals of a fit in which only the untested coefficients change."""
    noise = fit_noise(rows, ())
    breaks = pilot_breaks(noise)
    if not breaks:
        return rows
    free, edges = rows.untested, rows.edges(breaks)
    sums = noise.rows.moments(edges)
    explained = np.array([solve(s[:free, :free], s[:free, free:]) for s in sums])
    left = (sums[:, free:, free:] - sums[:, free:, :free] @ explained).sum(axis=0)
    shared = solve(left[:-1, :-1], left[:-1, -1])
    own = explained @ np.append(-shared, 1.0)
    return rows.with_response(rows.less(edges, np.hstack([own, np.tile(shared, (len(own), 1))])))
