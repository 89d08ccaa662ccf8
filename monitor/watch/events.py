"""What a watch has decided. The cycle stores these; a replay lists them."""

from dataclasses import dataclass
from typing import Any, Literal

from betawatch.monitor.audits.full_sample import Attempt
from betawatch.monitor.config.channel import Severity


@dataclass(frozen=True)
class Content:
    """What an alert says. `text` follows the monitor's name in its first line."""

    severity: Severity
    text: str
    details: dict[str, Any]


@dataclass(frozen=True)
class Opened:
    episode: int
    content: Content
    kind: str = "instability"


@dataclass(frozen=True)
class Sharpened:
    """An audit knows the break better."""

    episode: int
    content: Content


@dataclass(frozen=True)
class Closed:
    """Resolves an episode's alert, or with None all of them, as a person does."""

    episode: int | None
    resolution: Literal["recovered", "withdrawn"] | None = None
    reason: str = ""
    kind: str = "instability"


@dataclass(frozen=True)
class Noted:
    """For the journal; it pages nobody."""

    action: str
    details: dict[str, Any]


@dataclass(frozen=True)
class Sifted:
    """Stored rows that the formula cannot use: place, reason, content and position of each.

    What was said before of the rows from position `anew` on no longer holds. Those from `settled`
    on come after the last usable row, and will be judged again.
    """

    rows: list[tuple[str, str, str, int]]
    anew: int | None
    settled: int


@dataclass(frozen=True)
class Marked:
    """A new checkpoint: a watch as JSON, and its live state."""

    progress: dict[str, Any]
    blobs: dict[str, bytes]


@dataclass(frozen=True)
class HistoryAudited:
    attempt: Attempt


@dataclass(frozen=True)
class AuditWanted:
    """The next audit should not wait for its hour."""


Event = Opened | Sharpened | Closed | Noted | Sifted | Marked | HistoryAudited | AuditWanted
