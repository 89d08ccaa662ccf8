"""Columns of yes and no, read as 1 and 0."""

from collections import Counter

import numpy as np

from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.rows import Column

_YES = "yes y t on positive pos success ja oui si sí sì sim wahr vrai verdadero да 是 はい"
_NO = "no n f off negative neg failure nein nee non não nao falsch faux falso нет 否 いいえ"
_TRUTHS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_NEARLY_ALL = 0.9  # so that the F of M and F, or a stray "no" among prices, is no 0


def holds_truths(cells: Column) -> bool:
    """Whether it has such words, and little else but 0 and 1."""
    if cells.dtype != object:
        return False
    counts = Counter(cells.tolist())
    del counts[None]
    words = sum(n for cell, n in counts.items() if isinstance(cell, str) and fold(cell) in _TRUTHS)
    return words > 0 and words + counts[0.0] + counts[1.0] >= _NEARLY_ALL * counts.total()


def as_truths(cells: Column) -> Column:
    if cells.dtype != object:
        return cells
    items = cells.tolist()
    read = {c: _TRUTHS.get(fold(c), c) if isinstance(c, str) else c for c in set(items)}
    return np.array(list(map(read.__getitem__, items)), dtype=object)
