"""One false-alarm budget for each regime, shared by the live detector and the audits.

The shares add up to alpha, so by the union bound a healthy model has at most that chance of
ever paging, however often it is polled or audited.
"""

from dataclasses import dataclass
from math import sqrt

from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.storage import monitors

DETECTOR_SHARE = 0.8


@dataclass(frozen=True)
class Budget:
    alpha: float
    horizon: int | None

    @property
    def detector_alpha(self) -> float:
        return DETECTOR_SHARE * self.alpha

    @property
    def audit_alpha(self) -> float:
        return self.alpha - self.detector_alpha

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


def budget_for(connection: Connection, config: Config, name: str) -> Budget:
    """A definition's budget for each of its monitors, within the fleet's if it has one."""
    definition = config.monitors[name]
    if definition.fleet_alpha is None:
        return Budget(definition.alpha, definition.horizon)
    fleet = {n: other for n, other in config.monitors.items() if other.fleet_alpha is not None}
    grouped = [n for n, other in fleet.items() if other.group_by]
    counts = monitors.count_watched(connection, grouped) if grouped else {}
    size = sum(counts.get(n, 1) for n in fleet)
    # Rounded up to a power of two, so that a new member seldom makes all detectors rebuild.
    seats = 1 << (size - 1).bit_length()
    return Budget(min(definition.alpha, definition.fleet_alpha / seats), definition.horizon)
