"""How far a monitor's watch has come. It is stored as JSON beside the detector."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from betawatch.monitor.rows import Place, rank

_PLACES = ("history_end", "start", "position")


@dataclass(frozen=True)
class Progress:
    # What the detector was built from. A rule of None asks for it to be built again.
    formula: str | None = None
    rule: list[Any] | None = None
    levels: dict[str, list[str]] = field(default_factory=dict)
    levels_full: bool = False  # further categories would pass the limit on coefficients

    history_end: Place | None = None  # nothing found up to here pages
    regime: int = 0  # each has its own budget and at most one alert
    start: Place | None = None  # the baseline's first row; None is the very first
    alarmed: bool = False  # the detector has an alarm
    broken: bool = False  # this regime has raised its alert
    revised: bool = False  # rows were revised since it did
    minor: bool = False  # a change below min_effect is on record
    audited_rows: int = 0  # the regime's length when audits last spent budget

    position: Place | None = None  # the last usable row taken in
    seen: int = 0  # the stored rows up to and including it
    context: int | None = None  # the time from which lags need rows to be read again
    waiting: int = 0  # the unusable rows after it, such as forecasts with no outcome yet
    rows: int = 0  # the usable rows in this regime
    warmup: int = 0
    gap: int = 0  # the longest recent time between rows

    @classmethod
    def load(cls, stored: dict[str, Any]) -> Progress:
        places: dict[str, Any] = {key: tuple(stored[key]) for key in _PLACES if stored.get(key)}
        return cls(**stored | places)

    def dump(self) -> dict[str, Any]:
        return vars(self)

    def is_history(self, place: Place) -> bool:
        return self.history_end is not None and rank(place) <= rank(self.history_end)

    def moved_to(self, start: Place | None) -> Progress:
        """The same regime and budget, on a later baseline."""
        return replace(self, start=start, rule=None, audited_rows=0)

    def rebaselined(self, start: Place | None) -> Progress:
        """A new regime with a new budget."""
        cleared = replace(self, alarmed=False, broken=False, revised=False, minor=False)
        return replace(cleared.moved_to(start), regime=self.regime + 1)
