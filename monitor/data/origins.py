"""Where rows were read, which stands in for the id that a log's rows lack."""

from dataclasses import dataclass
from enum import Enum, auto
from hashlib import blake2b
from typing import Literal

from betawatch.monitor.support.errors import UserError

Mode = Literal["parts", "snapshots", "increments"]

_MEANINGS: dict[Mode, str] = {
    "parts": "if the files together are the table",
    "snapshots": "if each read has all the rows of its times",
    "increments": "if each read has only new rows",
}


class Read(Enum):
    """How a batch stands to what was read of its origin before."""

    FIRST = auto()  # all of it, and nothing is remembered of an earlier read
    REPLACED = auto()  # all of it, and it no longer begins as it did
    ROTATED = auto()  # all of a new file, since the old one was found under another name
    RESTATED = auto()  # all of what is known to be the same table
    PERIODS = auto()  # all the rows of some times of the same table
    APPENDED = auto()
    PUSHED = auto()


@dataclass(frozen=True)
class Origin:
    """A file, table, address or push. Only a glob's files have a `name`.

    `piece` is the same when the same read is repeated after a crash. A `part` is named as one of
    a table's files. One `in_lake` is also of a kind that is replaced, and never rotated.
    `total` counts all the rows of a table, read now or before.
    """

    read: Read = Read.FIRST
    piece: str = ""
    name: str = ""
    mode: Mode | None = None
    part: bool = False
    in_lake: bool = False
    ordered: bool = True
    total: int | None = None
    stamp: str = ""  # of a file: its size, time and inode, which a renaming keeps
    place: str = ""  # how the places of its unusable rows begin

    @property
    def label(self) -> str:
        return label_of(self.name)

    @property
    def adds_only(self) -> bool:
        return self.read in (Read.APPENDED, Read.PUSHED)

    @property
    def counts_every_row(self) -> bool:
        return self.mode in ("parts", "increments")

    @property
    def is_exact(self) -> bool:
        """Whether a row that has left it is to leave the store."""
        return self.mode in ("parts", "snapshots") or (self.mode is None and self.in_lake)


class DoubtError(UserError):
    """Only a `mode` can say what becomes of the rows. The likeliest comes first."""

    def __init__(self, doubt: str, *modes: Mode) -> None:
        choices = ", or ".join(f'mode = "{mode}" {_MEANINGS[mode]}' for mode in modes)
        super().__init__(f"{doubt} Add to the source {choices} (--mode).")
        self.modes = modes


def label_of(name: str) -> str:
    return name and digest(name)


# A stored row is tagged "label.generation.piece". A file begins a generation when it starts anew,
# and one generation of one origin is a scope. Rows with no tag are in the first scope of all.
def scope(label: str, generation: str) -> str:
    return f"{label}.{generation}."


def scope_of(tag: str) -> str:
    return tag[: tag.rfind(".") + 1] or scope("", "")


def digest(content: bytes | str) -> str:
    data = content.encode() if isinstance(content, str) else content
    return blake2b(data, digest_size=8).hexdigest()
