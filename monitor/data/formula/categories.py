"""Reads a factor as a category: which rows have a level, and which level each has."""

from collections.abc import Sequence

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.formula.frame import Frame, sorted_levels
from betawatch.monitor.data.formula.nodes import Faults, label_faults, shifted
from betawatch.monitor.data.formula.terms import Factor
from betawatch.monitor.data.formula.timeterms import CalendarPart


class Category:
    """A column, perhaps lagged, or a part of the calendar, in one batch of rows."""

    def __init__(self, factor: Factor, frame: Frame) -> None:
        self._node, self._frame = factor.node, frame
        if isinstance(factor.node, CalendarPart):
            self._labels, self._codes = factor.node.labels, factor.node.codes(frame.clock)
        else:
            assert factor.node.source is not None
            column, lag = factor.node.source
            self._labels, codes = frame.categories(column)
            self._codes = shifted(codes, frame, lag, -1)
        self.present: Mask = self._codes >= 0

    def levels(self, among: Mask) -> list[str]:
        labels = [self._labels[code] for code in np.unique(self._codes[among]).tolist()]
        return labels if isinstance(self._node, CalendarPart) else sorted_levels(labels)

    def places(self, levels: Sequence[str]) -> Ints:
        """Each row's position in `levels`, or -1."""
        known = {level: place for place, level in enumerate(levels)}
        return np.array([*(known.get(label, -1) for label in self._labels), -1])[self._codes]

    def faults(self, at: Ints) -> Faults:
        return label_faults(self._node, self._frame, at, ~self.present[at])


def is_mostly_blank(frame: Frame, column: str, *, declared: bool) -> bool:
    """Whether it holds labels, as for holidays, and most rows have none."""
    cells = frame.written(column)
    if cells.dtype != object:
        return declared and bool(2 * np.count_nonzero(np.isnan(cells)) > len(cells))
    filled = len(cells) - cells.tolist().count(None)
    return 2 * filled < len(cells) and (
        declared or bool(2 * np.count_nonzero(frame.is_text(column)) > filled)
    )


def may_be_category(factor: Factor, frame: Frame) -> bool:
    """Whether C() says so, or the column is mostly text, or it has shown no value yet."""
    if factor.declared or factor.node.source is None:
        return factor.declared
    column = factor.node.source[0]
    numbers = np.count_nonzero(~np.isnan(frame.numbers(column)))
    return bool(numbers == 0 or np.count_nonzero(frame.is_text(column)) > numbers)
