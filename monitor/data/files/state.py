"""What reading a table passes along: its settings, its raw cells and what it has settled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from betawatch.monitor.data.files.limits import MAX_FILE_BYTES
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import Grain

CURSOR_VERSION = 1

Progress = Callable[[float], None]


class IncompleteError(UserError):
    """The file breaks off, as one does while it is being written."""


class RereadError(Exception):
    """Appended lines cannot be understood apart from the rest of their file."""


def option(name: str) -> str:
    """A setting by its names in the configuration and on the command line."""
    return f"`{name}` (--{name.replace('_', '-')})"


@dataclass
class Conventions:
    """What earlier rows settled, so that one later row is read the same way. Part of a cursor.

    Its lists and dicts are shared with that cursor: replace them, never change them.
    """

    time: str | None = None
    grain: Grain | None = None
    numbers: str = ""
    order: str = ""
    decimal: str = ""
    other_decimal: list[str] = field(default_factory=list)
    code_page: str = ""
    names: list[str] = field(default_factory=list)
    repeated_hour: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def from_cursor(cls, cursor: Mapping[str, Any]) -> "Conventions":
        if cursor.get("version") != CURSOR_VERSION:
            return cls()
        return cls(*map(cursor.__getitem__, cls.__dataclass_fields__))

    def to_cursor(self) -> dict[str, Any]:
        return {"version": CURSOR_VERSION, **vars(self)}


class Dialect(NamedTuple):
    """How to go on reading a text file. JSON Lines have no delimiter and no names.

    `precision` is the least and the most decimals that the last cell of a line has shown.
    """

    encoding: str
    delimiter: str = ""
    names: Sequence[str] = ()
    precision: Sequence[int] = ()
    lines: int = 0


class Ending(Enum):
    """How a last line without a line end looks."""

    SHORT = auto()
    CUT = auto()
    PLAUSIBLE = auto()
    WHOLE = auto()


class Stray(NamedTuple):
    """A line that does not fit the table."""

    line: int
    reason: str
    cells: Sequence[str]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Raw cells by column, with the number of each row's line."""

    columns: Mapping[str, Sequence[Any]]
    lines: Sequence[int]
    strays: Sequence[Stray] = ()


@dataclass
class Reading:
    """One table being read."""

    layout: Layout
    origin: str
    conventions: Conventions = field(default_factory=Conventions)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    progress: Progress | None = None
    max_bytes: int = MAX_FILE_BYTES
    one_off: bool = False  # read for a command, where a guess with a notice beats an error
    pushed: bool = False
    appended: bool = False  # the lines that follow those which `dialect` counts
    takes_last: Callable[[Ending], bool] = lambda ending: True

    # Left by the format's reader. `dialect` is None unless more can be appended after `consumed`.
    unit: str | None = "line"  # what `Chunk.lines` count, if rows keep their places
    has_margins: bool = False  # people may have typed titles and notes around the rows
    dialect: Dialect | None = None
    consumed: int = 0
    notices: list[str] = field(default_factory=list)

    @property
    def wanted(self) -> list[str]:
        """Every column that the layout names."""
        layout = self.layout
        named = (layout.time, *layout.time_parts, *layout.key, layout.group_by, *layout.needed)
        return list(dict.fromkeys(filter(None, named)))

    def notice(self, text: str) -> None:
        if (notice := f"{self.origin}: {text}") not in self.notices:
            self.notices.append(notice)

    def report(self, fraction: float) -> None:
        if self.progress:
            self.progress(fraction)
