"""Finds, among a period's rows as a log has them now, those that it had before.

Rows are JSON objects. They are compared by content, so their order matters only at a cut.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import orjson

Pairs = dict[int, int]  # from an arrived row to a stored one

_MOST_PATTERNS = 16  # of blank cells; rarer ones are paired as corrections are
_DISTINCT = 0.9
_FEWEST_TELLING = 5


def same_rows(stored: Sequence[str], arrived: Sequence[str]) -> Pairs:
    """Equal rows, and then those that differ only in blanks, as when an outcome is filled in."""
    pairs = _equal(enumerate(stored), enumerate(arrived))
    old, new = unpaired(pairs, stored, arrived)
    if not (old and new):
        return pairs
    taken: set[int] = set()
    patterns = product(_by_pattern(stored, old).items(), _by_pattern(arrived, new).items())
    overlaps = [(sorted(a & b), olds, news) for (a, olds), (b, news) in patterns]
    for names, olds, news in sorted(overlaps, key=lambda overlap: -len(overlap[0])):
        found = _equal(
            ((row, tuple(map(c.get, names))) for row, c in olds.items() if row not in taken),
            ((row, tuple(map(c.get, names))) for row, c in news.items() if row not in pairs),
        )
        pairs |= found
        taken.update(found.values())
    return pairs


def same_in(names: Sequence[str], stored: Mapping[int, str], arrived: Mapping[int, str]) -> Pairs:
    """Rows that are equal in these columns, whatever the others hold."""

    def values(rows: Mapping[int, str]) -> Iterable[tuple[int, Hashable]]:
        return ((row, tuple(map(orjson.loads(cells).get, names))) for row, cells in rows.items())

    return _equal(values(stored), values(arrived))


def was_doubled(stored: Sequence[str], arrived: Sequence[str], *, may_be_cut: bool) -> bool:
    """Whether the stored rows are the arrived ones and nothing but copies of them."""
    before, now = Counter(stored), Counter(arrived)
    if before.keys() != now.keys():
        return False
    if len(arrived) >= _FEWEST_TELLING and are_telling(arrived):
        return True
    times = len(stored) // len(arrived)
    if may_be_cut:  # half of a period's zeros and ones is often just like the whole
        return len(now) > 1 and list(stored) == list(arrived) * times
    return all(count == times * now[row] for row, count in before.items())


def unpaired(
    pairs: Pairs, stored: Sequence[str], arrived: Sequence[str]
) -> tuple[list[int], list[int]]:
    taken = set(pairs.values())
    old = [row for row in range(len(stored)) if row not in taken]
    return old, [row for row in range(len(arrived)) if row not in pairs]


def count_cut_off(pairs: Pairs) -> int:
    """How many stored rows come before the first that the source still has."""
    return max(0, min(pairs.values()) - min(pairs))


def are_telling(rows: Sequence[str]) -> bool:
    """Whether rows like these are too varied to be equal by chance."""
    return len(set(rows)) >= _DISTINCT * len(rows)


def _equal(old: Iterable[tuple[int, Hashable]], new: Iterable[tuple[int, Hashable]]) -> Pairs:
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for row, content in old:
        waiting[content].append(row)
    return {row: rows.popleft() for row, content in new if (rows := waiting.get(content))}


def _by_pattern(
    rows: Sequence[str], which: Iterable[int]
) -> Mapping[frozenset[str], dict[int, dict[str, Any]]]:
    """Each row's values, under the names of those that it has."""
    found: dict[frozenset[str], dict[int, dict[str, Any]]] = defaultdict(dict)
    for row in which:
        cells = orjson.loads(rows[row])
        found[frozenset(name for name in cells if cells[name] is not None)][row] = cells
    return dict(sorted(found.items(), key=lambda item: -len(item[1]))[:_MOST_PATTERNS])
