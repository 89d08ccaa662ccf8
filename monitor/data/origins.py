"""Where a log's rows were read, which stands in for the id that they lack."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Self


@dataclass(frozen=True)
class Origin:
    """New rows are stored with the `tag`. Stored rows whose tag begins with `scope` may be among
    the batch's rows; the others are not. The default is a source that is read as one table.

    A tag is "file.generation.piece", and a file starts a generation when it is rotated.
    """

    tag: str = ""
    scope: str = ""
    appended: bool = False  # these rows follow the stored ones, and restate none
    adopts: bool = True  # the newest row from before it was known for a log may be among them
    slides: bool = False  # the start of the first period may have been cut off

    @classmethod
    def of_file(cls, file: str, generation: str, *, slides: bool = False) -> Self:
        """Empty are the name of a source's only file, and a first or forgotten `generation`."""
        scope = f"{file}.{generation}." if generation else file
        return cls(f"{file}.{generation}.", scope, slides=slides)

    @classmethod
    def of_piece(cls, file: str, generation: str, piece: str, *, adopts: bool = False) -> Self:
        tag = f"{file}.{generation}.{piece}"
        return cls(tag, tag, appended=True, adopts=adopts)

    def first_own(self, tags: Sequence[str]) -> int:
        """Where a period's rows begin to be in scope: a file is its own latest generation."""
        if self.scope == self.tag:
            return 0
        own = [generation_of(tag) if tag.startswith(self.scope) else "" for tag in tags]
        named = [scope for scope in own if scope and not scope.endswith("..")]
        return own.index(named[-1]) if named else 0


def generation_of(tag: str) -> str:
    """The scope of all the rows that came from the same generation of a file."""
    return tag[: tag.rfind(".") + 1]


def digest(content: bytes | str) -> str:
    data = content.encode() if isinstance(content, str) else content
    return blake2b(data, digest_size=8).hexdigest()
