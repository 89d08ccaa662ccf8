"""Comparisons, and conditions made of them. Each is 1 or 0, or missing if any part of it is."""

from collections.abc import Callable

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.formula.frame import Frame
from betawatch.monitor.data.formula.nodes import Apply, Faults, Node, label_faults, shifted

COMPARISONS: dict[str, Callable[[Floats, Floats], Mask]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


class Same(Node):
    """Whether two columns, perhaps lagged, hold the same label or number, whatever its case."""

    binding = 0

    def __init__(self, left: Node, sign: str, right: Node) -> None:
        super().__init__(f"{left.code} {sign} {right.code}", left, right)
        self._equal, self.compares = sign == "==", True

    def sides(self, frame: Frame) -> list[Ints]:
        """Each row's label as a number that both columns share, or -1."""
        numbers: dict[str, int] = {}
        sides = []
        for node in self.inputs:
            assert node.source
            labels, codes = frame.categories(node.source[0])
            shared = [numbers.setdefault(fold(label), len(numbers)) for label in labels]
            sides.append(shifted(np.array([*shared, -1])[codes], frame, node.source[1], -1))
        return sides

    def _compute(self, frame: Frame) -> Floats:
        left, right = self.sides(frame)
        return np.where((left >= 0) & (right >= 0), (left == right) == self._equal, np.nan)

    def faults(self, frame: Frame, at: Ints) -> Faults:
        for node, side in zip(self.inputs, self.sides(frame), strict=True):
            yield from label_faults(node, frame, at, side[at] < 0)


def comparison(code: str, sign: str, left: Node, right: Node) -> Node:
    def compare(a: Floats, b: Floats) -> Floats:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, COMPARISONS[sign](a, b))

    return Apply(code, compare, "cannot be compared", left, right)


def combination(code: str, sign: str, left: Node, right: Node) -> Node:
    def combine(a: Floats, b: Floats) -> Floats:
        truths = np.isin(a, (0, 1)) & np.isin(b, (0, 1))
        return np.where(truths, np.minimum(a, b) if sign == "&" else np.maximum(a, b), np.nan)

    return Apply(code, combine, "joins a value that is neither 0 nor 1", left, right)
