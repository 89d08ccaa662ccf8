"""What a watch remembers, as plain data. Each state is a type, and holds only what it needs."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import TypeAdapter

from betawatch.monitor.data.regression import Levels
from betawatch.monitor.data.rows import Place


@dataclass(frozen=True)
class Origin:
    """The baseline starts at the very first row."""

    start: None = None
    kind: Literal["origin"] = "origin"


@dataclass(frozen=True)
class Chosen:
    """A person set the baseline, so no revision takes it back."""

    start: Place
    kind: Literal["chosen"] = "chosen"


@dataclass(frozen=True)
class AfterHistory:
    """A break in the history set it. `evidence` is the last row behind that."""

    start: Place
    evidence: Place
    kind: Literal["history"] = "history"


@dataclass(frozen=True)
class AfterAlert:
    """An alert moved it from `former`, under rebaseline = "auto"."""

    start: Place
    evidence: Place
    former: Place | None
    kind: Literal["alert"] = "alert"


Baseline = Origin | Chosen | AfterHistory | AfterAlert


@dataclass(frozen=True)
class Quiet:
    kind: Literal["quiet"] = "quiet"


@dataclass(frozen=True)
class Broken:
    """This regime has raised its alert, on the rows up to `evidence`."""

    evidence: Place
    kind: Literal["broken"] = "broken"


@dataclass(frozen=True)
class Doubted:
    """As `Broken`, but those rows have been revised since."""

    evidence: Place
    kind: Literal["doubted"] = "doubted"


@dataclass(frozen=True)
class Model:
    """What the rows were coded by. `full`: further categories would be too many coefficients."""

    formula: str
    signature: str
    levels: Levels
    full: bool = False


@dataclass(frozen=True)
class History:
    """The rows usable as of `revision` page nobody. `time` is the newest one's."""

    revision: int
    time: int


@dataclass(frozen=True)
class Spent:
    """The regime's length when its history was audited, and when audits last spent budget."""

    first_rows: int = 0
    audited_rows: int = 0


@dataclass(frozen=True)
class Position:
    """How far the stored rows have been taken in."""

    last: Place | None = None  # the last usable row
    seen: int = 0  # the stored rows up to and including it
    usable: int = 0  # the usable ones among them
    context: int | None = None  # the time from which lags need rows to be read again
    waiting: int = 0  # the unusable rows after it, such as forecasts with no outcome yet
    gap: int = 0  # the longest recent step from one time to the next


@dataclass(frozen=True)
class Built:
    """The detector in brief, so that its bytes need not be read to know where it stands."""

    rule: tuple[Any, ...] = ()  # the settings it was built under; none asks for it to be rebuilt
    rows: int = 0
    warmup: int = 0
    alarmed: bool = False


@dataclass(frozen=True)
class Watch:
    """`regime` counts the budgets begun; each has at most one alert."""

    baseline: Baseline = Origin()
    standing: Quiet | Broken | Doubted = Quiet()
    regime: int = 0
    minor: bool = False  # a change below min_effect is on record
    spent: Spent = Spent()
    model: Model | None = None
    history: History | None = None
    position: Position = Position()
    built: Built = Built()
    corrections: int = 0  # how often late or revised rows have been taken in

    @property
    def phase(self) -> str:
        if not isinstance(self.standing, Quiet):
            return "unstable"
        return "stable" if self.warm else "warming-up"

    @property
    def warm(self) -> bool:
        return self.built.rows >= self.built.warmup > 0

    @property
    def evidence(self) -> Place | None:
        """The last row behind the alert, or else behind a move that can be undone."""
        source = self.baseline if isinstance(self.standing, Quiet) else self.standing
        return None if isinstance(source, Origin | Chosen) else source.evidence

    @staticmethod
    def load(stored: dict[str, Any]) -> "Watch":
        return _JSON.validate_python(stored)

    def dump(self) -> dict[str, Any]:
        return dict(_JSON.dump_python(self))


_JSON = TypeAdapter(Watch)
