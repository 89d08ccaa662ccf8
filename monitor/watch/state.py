"""What a watch remembers between polls, as plain data. Times are stamps of its axis."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from betawatch.monitor.data.regression import Levels
from betawatch.monitor.support.documents import Document
from betawatch.monitor.watch.position import Coverage, Position

TIMES, DAYS = 0, 1  # resolutions: a period is one time, or one day of a stream with several a day
EARLIEST = -(2**62)
_MATURE = 100  # rows

# "moved" is after a break in the history, of which nobody was told.
State = Literal["stable", "moved", "open"]


class Regime(NamedTuple):
    """The periods from `start` on share a fit with all others of that number.

    Those of an episode that has passed do not teach what is usual.
    """

    start: int
    number: int
    teaches: bool = True


@dataclass(frozen=True)
class Told:
    """A break that raised an alert: the regime from `since` ended at `start`.

    It was seen at `detected`, in the periods up to `until`. `restart` is the first time that is
    surely of the new regime. In the response's units, `size` is its own, and the stream was so far
    `away` from the episode's home after it, and `was` so far before it.
    """

    episode: int
    since: int
    start: int
    until: int
    detected: int
    restart: int
    effect: float | None
    gradual: bool = False
    size: float = 0.0
    away: float = 0.0
    was: float = 0.0
    rmse: float | None = None  # the deployed model's, before it
    harm: float | None = None  # which sets its severity in place of `effect`


@dataclass(frozen=True)
class Episode:
    """The stream has been away from regime `home` since `start`.

    Home is learnt from the periods before `home_end`, and `baseline` is where it began. The first
    move showed in a window of `length` periods at that `resolution`. It was of that `size`, in a
    `direction` whose levers had the root mean square `lever`.
    """

    start: int
    home: int
    home_end: int
    baseline: int | None
    follows: bool  # whether the baseline moves with the stream
    resolution: int = TIMES
    length: int = 5
    direction: int = 0
    lever: float = 1.0
    size: float = 0.0
    worst: float = 0.0  # how far from home it was when people last heard
    told: tuple[Told, ...] = ()
    patience: int = 365  # periods after its last move, until a baseline that follows stays there
    hold: int = 4  # calm looks in a row that end it
    calm: int = 0  # how many there have been, in the periods from `calm_from` on
    calm_from: int | None = None
    usual: float = 0.0  # a move of less is the kind of wander that home has shown
    near_home: bool = False  # since its last move
    undone: bool = False  # whether its last move resolved a later alert


@dataclass(frozen=True)
class Recovery:
    """The stream was home again from `start`, as was seen at `detected`."""

    start: int
    detected: int
    heard: bool


@dataclass(frozen=True)
class Flag:
    """An open alert of a kind in `also_alert`, on the rows since that time."""

    kind: str
    episode: int
    since: int


@dataclass(frozen=True)
class Model:
    """What the rows were coded by. `full`: further categories would be too many coefficients."""

    formula: str
    signature: str
    levels: Levels
    full: bool = False


@dataclass(frozen=True)
class History:
    """The rows usable as of `revision`, up to that time, page nobody."""

    revision: int
    time: int


@dataclass(frozen=True)
class Watch:
    state: State = "stable"
    episode: Episode | None = None
    regimes: tuple[Regime, ...] = (Regime(EARLIEST, 0),)
    recovery: Recovery | None = None  # the latest, unless the stream has moved since
    baseline: int | None = None  # when the accepted regime began, unless it is the first
    chosen: bool = False  # whether a person set that
    episodes: int = 0  # the number of its next alert
    flags: tuple[Flag, ...] = ()
    noted: int | None = None  # the latest change that an audit put on record, and paged nobody

    judged: int | None = None  # the periods that had closed by then have been looked at
    decided: int | None = None  # when it last acted. No period up to then is looked at again.
    spent: tuple[int, int] = (0, 0)  # periods of each resolution on which the budget was spent
    history: History | None = None

    model: Model | None = None
    position: Position = field(default_factory=Position)
    coverage: Coverage = field(default_factory=Coverage)
    summed: bool = False  # whether the stored periods are those of `position`
    settings: tuple[int | float | str | None, ...] = ()  # under which the following were worked out
    regime_rows: int = 0
    learnt: int = 0  # periods, or rows if `warmup` is set
    warmup: int = 0
    corrections: int = 0  # how often late or revised rows have been taken in
    pooled: int = 0  # of a definition with groups: the sum of their revisions that it has seen

    @property
    def told(self) -> tuple[Told, ...]:
        return self.episode.told if self.episode else ()

    @property
    def phase(self) -> str:
        if self.episode and not self.episode.follows:
            return "unstable"
        return "stable" if self.learnt >= self.warmup > 0 else "warming-up"

    @property
    def is_mature(self) -> bool:
        """Whether it has rows enough for an audit's complaint about them to be a fault."""
        return self.position.usable >= max(_MATURE, 55 + 5 * self.position.p)

    @staticmethod
    def load(stored: Document) -> "Watch":
        return _JSON.validate_python(stored)

    def dump(self) -> Document:
        return dict(_JSON.dump_python(self, mode="json"))


_JSON = TypeAdapter(Watch)
