"""How far a monitor's watch has come. It is stored as JSON beside the detector."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from betawatch.monitor.rows import Place, rank
from betawatch.storage.monitors import Monitor

_PLACES = ("start", "former_start", "evidence_end", "position")


@dataclass(frozen=True)
class Progress:
    # What the detector was built from. A rule of None asks for it to be built again.
    formula: str | None = None
    model: str | None = None  # the formula's signature
    rule: list[Any] | None = None
    levels: dict[str, list[str]] = field(default_factory=dict)
    levels_full: bool = False  # further categories would pass the limit on coefficients

    history_revision: int | None = None  # the rows usable as of then page nobody
    history_time: int | None = None  # the newest row's time then
    regime: int = 0  # each has its own budget and at most one alert
    start: Place | None = None  # the baseline's first row; None is the very first
    set_by: str | None = None  # "history" and "alert" moves can be undone; "fixed" ones not
    former_start: Place | None = None  # where it was before an alert moved it
    evidence_end: Place | None = None  # the last row behind that move, or behind the alert
    alarmed: bool = False  # the detector has an alarm
    broken: bool = False  # this regime has raised its alert
    revised: bool = False  # the rows behind it have been revised since
    minor: bool = False  # a change below min_effect is on record
    first_rows: int = 0  # the regime's length when its history was audited
    audited_rows: int = 0  # and when audits last spent budget

    position: Place | None = None  # the last usable row taken in
    seen: int = 0  # the stored rows up to and including it
    usable: int = 0  # the usable ones among them
    context: int | None = None  # the time from which lags need rows to be read again
    waiting: int = 0  # the unusable rows after it, such as forecasts with no outcome yet
    corrections: int = 0  # how often late or revised rows have been taken in
    rows: int = 0  # the usable rows in this regime
    warmup: int = 0
    gap: int = 0  # the longest recent step from one time to the next

    @classmethod
    def load(cls, stored: dict[str, Any]) -> Progress:
        places: dict[str, Any] = {key: tuple(stored[key]) for key in _PLACES if stored.get(key)}
        return cls(**stored | places)

    def dump(self) -> dict[str, Any]:
        return vars(self)

    def phase(self, *, warm: bool) -> str:
        return "unstable" if self.broken else "stable" if warm else "warming-up"

    def moved_to(self, start: Place | None, set_by: str | None) -> Progress:
        """The same regime on another baseline."""
        return replace(self, start=start, set_by=set_by, rule=None, first_rows=0, audited_rows=0)

    def next_regime(self) -> Progress:
        """A new budget, and room for a new alert."""
        cleared = replace(self, alarmed=False, broken=False, revised=False, minor=False)
        return replace(cleared, regime=self.regime + 1)


def corrected_through(monitor: Monitor, place: Place | None) -> bool:
    """Whether rows that the watch has yet to take in lie at or before this place."""
    return place is not None and any(
        revision > monitor.taken_revision and rank((time, key)) <= rank(place)
        for revision, time, key in monitor.changes
    )
