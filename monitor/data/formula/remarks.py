"""What people should hear about the way in which a formula read their rows."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from betawatch.monitor.data.files.cells import excerpt
from betawatch.monitor.data.formula import sentinels
from betawatch.monitor.data.formula.conditions import Same
from betawatch.monitor.data.formula.frame import Frame
from betawatch.monitor.data.formula.lookalikes import lookalikes
from betawatch.monitor.data.formula.nodes import Match, Node
from betawatch.monitor.data.formula.settling import BLANKS, TRENDS, UNITS
from betawatch.monitor.data.formula.terms import Factor
from betawatch.monitor.data.formula.timeterms import CalendarPart
from betawatch.monitor.data.formula.units import has_keys

_MOST_SHOWN = 3


def remarks(frame: Frame, response: Node, factors: Sequence[Factor]) -> Iterator[str]:
    nodes = [response, *(factor.node for factor in factors)]
    if cure := cure_for_labels(frame, response):
        yield cure
    for node in nodes:
        yield from _unmatched(frame, node)
    for factor in factors:
        levels = frame.levels.get(factor.key, ())
        if isinstance(factor.node, CalendarPart) and len(levels) == 1:
            yield f"{factor.key} is {levels[0]} in every row, so it adds nothing to the model."
        elif levels and factor.node.source:
            yield from spellings(frame, factor.node.source[0])
    yield from sentinels.notices(frame)
    for column in frame.levels.get(BLANKS, ()):
        yield f"{column!r} is empty in most rows, so blank is its base level and those rows count."
    for column in frame.levels.get(TRENDS, ()):
        yield f"{column!r} holds the times, so it was read as trend()."
    if any(node.memory for node in nodes) and has_keys(frame.rows) and UNITS not in frame.levels:
        yield (
            "The key holds row ids or times of day, and names no unit, so lag and diff take the "
            "row before, whatever its key."
        )


def spellings(frame: Frame, column: str) -> list[str]:
    return lookalikes(column, _words(frame, column))


def cure_for_labels(frame: Frame, response: Node) -> str | None:
    """For a response that is a column of words."""
    if response.source is None:
        return None
    words = _words(frame, column := response.source[0])
    if words.total() <= np.count_nonzero(~np.isnan(frame.numbers(column))):
        return None
    rarer = excerpt(words.most_common(2)[-1][0])
    return (
        f"{column!r} holds labels, such as {_some(words)}. "
        f"Name the one that counts as 1, as in {response.code} == {rarer!r} ~ …"
    )


def _unmatched(frame: Frame, node: Node) -> Iterator[str]:
    if isinstance(node, Match) and node.inputs[0].source:
        words = _words(frame, node.inputs[0].source[0])
        if words and not node.matches(frame).any():
            yield f"No row has the label in {node.label}. There are {_some(words)}."
    if isinstance(node, Same):
        left, right = node.sides(frame)
        if (both := (left >= 0) & (right >= 0)).any() and not (left == right)[both].any():
            yield f"The two sides of {node.label} never agree. Check that they are written alike."
    for each in node.inputs:
        yield from _unmatched(frame, each)


def _words(frame: Frame, column: str) -> Counter[str]:
    cells = frame.cells(column)
    counts = Counter(cells.tolist() if cells.dtype == object else ())
    return Counter({cell: count for cell, count in counts.items() if isinstance(cell, str)})


def _some(words: Counter[str]) -> str:
    return ", ".join(repr(excerpt(word)) for word, _ in words.most_common(_MOST_SHOWN))
