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
    """An alert moved it, under rebaseline = "auto"."""

    start: Place
    kind: Literal["alert"] = "alert"


Baseline = Origin | Chosen | AfterHistory | AfterAlert


@dataclass(frozen=True)
class Told:
    """A break that raised an alert: the regime from `since` ended at `start`.

    `evidence` is the last row behind it, and `restart` the first that is surely of the new regime.
    `effect` is in units of `noise`, the long-run standard deviation.
    """

    episode: int
    found_by: str
    since: Place
    start: Place
    evidence: Place
    restart: Place
    effect: float | None
    noise: float = 0.0
    gradual: bool = False
    over_within: float | None = None  # of the baseline, if it came on top of another break


@dataclass(frozen=True)
class Quiet:
    told: tuple[()] = ()
    kind: Literal["quiet"] = "quiet"


@dataclass(frozen=True)
class Broken:
    """Away from its baseline, by as much as `worst` when people last heard."""

    told: tuple[Told, ...]
    worst: float
    kind: Literal["broken"] = "broken"


@dataclass(frozen=True)
class Moved:
    """The baseline has followed a break, but may yet return `home`. In history nobody is told."""

    told: tuple[Told, ...]
    worst: float
    home: Baseline
    kind: Literal["moved"] = "moved"


@dataclass(frozen=True)
class Turn:
    """What the lookout was told after the row `at`. A rebuild tells it again."""

    kind: Literal["away", "back", "accept", "stay"]
    start: Place
    at: Place
    in_history: bool = False
    ends_alert: bool = False


@dataclass(frozen=True)
class Flag:
    """An open alert of a kind in `also_alert`, on the rows since that time."""

    kind: str
    episode: int
    since: int


@dataclass(frozen=True)
class Shared:
    """An alert on a move of `size` standard deviations in the groups' level, or in that slope."""

    episode: int
    start: int
    detected: int
    slope: str | None
    size: float


@dataclass(frozen=True)
class Pool:
    """Of a definition with groups: the last time `judged`, and that at which its regime began.

    `taken` sums the revisions of the groups' rows that it has seen.
    """

    judged: int | None = None
    since: int | None = None
    told: Shared | None = None
    taken: int = 0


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
    """The detector and the lookout in brief, so that their bytes need not be read."""

    rule: tuple[Any, ...] = ()  # the settings they were built under; none asks for a rebuild
    rows: int = 0  # since the baseline
    learnt: int = 0  # periods, or rows if `warmup` is set
    warmup: int = 0
    detector_warmup: int = 0
    alarmed: bool = False
    age: int = 0  # the lookout's longest periods since its last turn


@dataclass(frozen=True)
class Watch:
    baseline: Baseline = Origin()
    standing: Quiet | Broken | Moved = Quiet()
    turns: tuple[Turn, ...] = ()
    episodes: int = 0  # the number of its next alert
    since: Place | None = None  # where the detector and the audits' budget begin
    noted: Place | None = None  # the latest change on record that paged nobody
    spent: Spent = Spent()
    model: Model | None = None
    history: History | None = None
    position: Position = Position()
    built: Built = Built()
    corrections: int = 0  # how often late or revised rows have been taken in
    flags: tuple[Flag, ...] = ()
    pool: Pool = Pool()
    checkpoint: int = 0  # the usable rows behind its stored checkpoint, if it has one

    @property
    def phase(self) -> str:
        if isinstance(self.standing, Broken):
            return "unstable"
        return "stable" if self.built.learnt >= self.built.warmup > 0 else "warming-up"

    @property
    def is_mature(self) -> bool:
        """Whether it has rows enough for an audit's complaint about them to be a fault."""
        return self.position.usable >= self.built.detector_warmup > 0

    @staticmethod
    def load(stored: dict[str, Any]) -> "Watch":
        return _JSON.validate_python(stored)

    def dump(self) -> dict[str, Any]:
        return dict(_JSON.dump_python(self))


_JSON = TypeAdapter(Watch)
