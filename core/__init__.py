"""The statistics: arrays in, results out. No SQL, files, network or clock."""

from importlib import import_module
from typing import TYPE_CHECKING

from betawatch.core.errors import InputError, TooFewRowsError
from betawatch.core.results import Alarm, Break, Change, Regime, Segmentation, TestResult

if TYPE_CHECKING:
    from betawatch.core.offline.segmentation import segment
    from betawatch.core.offline.stability import stability_test
    from betawatch.core.online import OnlineDetector
    from betawatch.core.paper import cusum_test

__all__ = [
    "Alarm",
    "Break",
    "Change",
    "InputError",
    "OnlineDetector",
    "Regime",
    "Segmentation",
    "TestResult",
    "TooFewRowsError",
    "cusum_test",
    "segment",
    "stability_test",
]

# These load numba, so they are imported on first use.
_HOMES = {
    "OnlineDetector": "online",
    "cusum_test": "paper",
    "segment": "offline.segmentation",
    "stability_test": "offline.stability",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
