"""What a watch has decided. The cycle stores these; a replay lists them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from betawatch.core.sequential.sums import Periods
from betawatch.monitor.audits.full_sample import Attempt
from betawatch.monitor.config.channel import Severity
from betawatch.monitor.data.rows import Place
from betawatch.monitor.support.documents import Document


@dataclass(frozen=True)
class Content:
    """What an alert says. `text` follows the monitor's name in its first line."""

    severity: Severity
    text: str
    details: Document


@dataclass(frozen=True)
class Opened:
    episode: int
    content: Content
    kind: str = "instability"
    at: int | None = None  # the time of the row that set it off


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
    at: int | None = None  # the time of the row that ended it


@dataclass(frozen=True)
class Noted:
    """For the journal; it pages nobody."""

    action: str
    details: Document


class Unusable(NamedTuple):
    """A stored row that the formula cannot use."""

    time: int
    key: str
    label: str
    reason: str
    content: str


@dataclass(frozen=True)
class Sifted:
    """What was said before of the rows from the time `anew` on, and of those `gone`, is void."""

    rows: list[Unusable]
    anew: int | None
    gone: list[Place]


@dataclass(frozen=True)
class Summed:
    """The last periods of a resolution, from number `offset`. Those from `changed` on are new."""

    resolution: int
    offset: int
    changed: int
    periods: Periods


@dataclass(frozen=True)
class HistoryAudited:
    attempt: Attempt


@dataclass(frozen=True)
class AuditWanted:
    """The next audit should not wait for its hour."""


Event = Opened | Sharpened | Closed | Noted | Sifted | Summed | HistoryAudited | AuditWanted
