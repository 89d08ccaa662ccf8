"""One false-alarm budget, shared by the lookout, the live detector and the audits.

The shares add up to alpha, so by the union bound a healthy model has at most that chance of
ever paging, however often it is polled or audited.
"""

from dataclasses import dataclass
from math import sqrt

from betawatch.monitor.config.monitor import MonitorConfig

DETECTOR_SHARE = 0.8
AUDIT_SHARE = 0.15  # with a numeric min_effect; the rest is the lookout's, for gross changes


@dataclass(frozen=True)
class Budget:
    alpha: float
    horizon: int | None

    @staticmethod
    def of(definition: MonitorConfig, fleet_size: int = 1) -> "Budget":
        # Rounded up to a power of two, so that a new member seldom makes all detectors rebuild.
        seats = 1 << (fleet_size - 1).bit_length()
        share = (definition.fleet_alpha or 1.0) / seats
        return Budget(min(definition.alpha, share), definition.horizon)

    @property
    def detector_alpha(self) -> float:
        return DETECTOR_SHARE * self.alpha

    @property
    def audit_alpha(self) -> float:
        return AUDIT_SHARE * self.alpha

    @property
    def lookout_alpha(self) -> float:
        return self.alpha - self.detector_alpha - self.audit_alpha

    def audit_level(self, first: int, before: int, now: int) -> float:
        """What an audit may spend when the regime has grown from `before` rows to `now`.

        Spending follows rows, not audits: over all growth from `first` rows it sums to the
        audits' share, and with a horizon it does so in each horizon.
        """
        before = max(first, before)
        if now <= before:
            return 0.0
        if self.horizon is None:
            fraction = sqrt(first / before) - sqrt(first / now)
        else:
            fraction = min(1.0, (now - before) / self.horizon)
        return self.audit_alpha * fraction
