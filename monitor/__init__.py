"""The service: configuration, sources, the cycle, alerts, pages, reports and commands.

Its public Python names are `audit`, `replay` and `plot.plot`. All others are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["audit", "replay"]

if TYPE_CHECKING:
    from betawatch.monitor.offline.entry_points import audit, replay
else:

    def __getattr__(name: str) -> object:
        """Imported on first use, so that `betawatch --help` stays instant."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.offline.entry_points"), name)
