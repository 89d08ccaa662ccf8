"""What the settings say of the rows, besides the formula."""

from dataclasses import dataclass, field

from betawatch.monitor.data.formula.known_events import KnownEvents


@dataclass(frozen=True)
class Given:
    """`predictions` are columns outside the formula in which to look for codes too."""

    missing: tuple[str, ...] = ()
    events: KnownEvents = field(default_factory=KnownEvents)
    predictions: tuple[str, ...] = ()

    def edition(self) -> list[str]:
        """Rows that were coded under another must be coded again."""
        return [*(f"missing {code}" for code in self.missing), *self.events.edition()]
