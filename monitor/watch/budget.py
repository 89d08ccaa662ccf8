"""One false-alarm budget, divided among all that can page.

The shares add up to alpha, so by the union bound a healthy model has at most that chance of
ever paging, however often it is polled. Audits spend nothing, since they never page.
"""

from dataclasses import dataclass

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.watch.state import DAYS

_DRIFT_SHARE = 0.05  # for the looks against the start of a long regime
_BLOCKS_SHARE = 0.05  # for those at blocks of periods, which a low `min_effect` asks for
_DAYS_SHARE = 0.6  # for the days of a stream with several times a day


@dataclass(frozen=True)
class Budget:
    alpha: float
    horizon: int | None

    @staticmethod
    def of(definition: MonitorConfig, fleet_size: int = 1) -> "Budget":
        """`fleet_size` counts the monitors that share `fleet_alpha`, pools of groups included."""
        # Rounded up to a power of two, so that a new member seldom changes everyone's level.
        seats = 1 << (fleet_size - 1).bit_length()
        share = (definition.fleet_alpha or 1.0) / seats
        return Budget(min(definition.alpha, share), definition.horizon)

    @property
    def drift(self) -> float:
        return _DRIFT_SHARE * self.alpha

    @property
    def blocks(self) -> float:
        return _BLOCKS_SHARE * self.alpha

    def at(self, resolution: int, *, by_day: bool) -> float:
        days = _DAYS_SHARE * self.alpha * by_day
        return days if resolution == DAYS else self.alpha - self.drift - self.blocks - days
