"""A table's older rows as a few hundred spans of time, so that a late row costs only its own."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

FEWEST_ROWS = 500
_MOST_BLOCKS = 256

# The types of time that a cursor can hold, each with the way back from its text.
_FROM_TEXT: dict[str, Callable[[str], Any]] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "Decimal": Decimal,
    "float": float,
    "int": int,
    "str": str,
}


class Block(NamedTuple):
    """The rows from `start` up to the next block's. The first also has those with no time."""

    start: Sequence[str] | None
    rows: int
    digest: int


def to_text(moment: Any) -> list[str] | None:
    kind = type(moment).__name__
    return [kind, str(moment)] if kind in _FROM_TEXT else None


def from_text(text: Sequence[str] | None) -> Any:
    return text and _FROM_TEXT[text[0]](text[1])


def extended(blocks: Sequence[Block], times: Sequence[Any], digests: Sequence[int]) -> list[Block]:
    """With these further rows, which are in order of time. Rows of one time stay together."""
    made = list(blocks)
    fewest = max(FEWEST_ROWS, (len(times) + sum(block.rows for block in made)) // _MOST_BLOCKS)
    start = 0
    while start < len(times):
        if made[-1].rows >= fewest and (text := to_text(times[start])):
            made.append(Block(text, 0, 0))
        stop = min(start + max(fewest - made[-1].rows, 1), len(times))
        while stop < len(times) and times[stop] == times[stop - 1]:
            stop += 1
        made[-1] = _joined(made[-1], Block(None, stop - start, sum(digests[start:stop])))
        start = stop
    while len(made) > 2 * _MOST_BLOCKS:
        at = min(range(len(made) - 1), key=lambda at: made[at].rows + made[at + 1].rows)
        made[at : at + 2] = [_joined(made[at], made[at + 1])]
    return made


def _joined(first: Block, second: Block) -> Block:
    return Block(first.start, first.rows + second.rows, first.digest + second.digest)


def changed(blocks: Sequence[Block], surplus: int, count: Callable[[int, int], int]) -> list[int]:
    """The blocks that hold a `surplus` of rows, given a way to `count` from one up to another.

    Late rows are mostly recent, so the search begins with the newest block, in growing steps.
    """

    def search(first: int, stop: int, surplus: int, step: int) -> list[int]:
        if not surplus or stop - first == 1:
            return [first] if surplus else []
        middle = max(stop - step, (first + stop) // 2)
        later = count(middle, stop) - sum(block.rows for block in blocks[middle:stop])
        return search(first, middle, surplus - later, 2 * step) + search(middle, stop, later, step)

    return search(0, len(blocks), surplus, 1)
