"""Expressions over columns. A value that cannot be had is NaN, and `faults` says why."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.files.numbers import read_cell
from betawatch.monitor.data.formula.frame import Frame, number_text
from betawatch.monitor.data.formula.units import AMBIGUOUS, NONE

Faults = Iterator[tuple[str, Mask]]  # reasons with the rows they fit; the first that fits holds

_NO_EARLIER = "no earlier row for"


class Node(ABC):
    """`code` is the expression's one spelling. `binding` is how tightly its last sign binds."""

    binding = 9
    # The column and the lag, if the node is no more than that: such a node can be a category.
    source: tuple[str, int] | None = None

    def __init__(self, code: str, *inputs: "Node") -> None:
        self.code = code
        self.label = code.replace("`", "")
        self.inputs = inputs
        self.columns: tuple[str, ...] = tuple(dict.fromkeys(c for i in inputs for c in i.columns))
        self.memory: int = max((node.memory for node in inputs), default=0)
        self.spaced: bool = any(node.spaced for node in inputs)  # it counts steps of time
        self.compares: bool = any(node.compares for node in inputs)  # with a label
        self.height: int = 1 + max((node.height for node in inputs), default=0)

    def values(self, frame: Frame) -> Floats:
        if self.code not in frame.values:
            frame.values[self.code] = self._compute(frame)
        return frame.values[self.code]

    @abstractmethod
    def _compute(self, frame: Frame) -> Floats: ...

    def faults(self, frame: Frame, at: Ints) -> Faults:
        for node in self.inputs:
            yield from node.faults(frame, at)


class Number(Node):
    def __init__(self, value: float) -> None:
        super().__init__(number_text(value))
        self.value = value

    def _compute(self, frame: Frame) -> Floats:
        return np.full(frame.length, self.value)


class Variable(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name if name.isidentifier() else f"`{name}`")
        self.columns = (name,)
        self.source = (name, 0)

    def _compute(self, frame: Frame) -> Floats:
        return frame.numbers(self.label)

    def faults(self, frame: Frame, at: Ints) -> Faults:
        yield f"{self.label} is not a number", frame.is_text(self.label, at)
        for code in frame.codes(self.label):
            reason = f"{self.label} is {number_text(code)}, a code for a missing value"
            yield reason, frame.as_numbers(self.label)[at] == code
        yield f"{self.label} is missing", ~np.isfinite(self.values(frame)[at])


class Lag(Node):
    """`within` names the diff that this lag is part of, which is what the user wrote."""

    def __init__(self, node: Node, rows: int, within: str | None = None) -> None:
        super().__init__(call_code("lag", node, rows), node)
        self.rows = rows
        self.memory += rows
        self.written = (within or self.code).replace("`", "")
        if node.source:
            self.source = (node.source[0], node.source[1] + rows)

    def _compute(self, frame: Frame) -> Floats:
        return shifted(self.inputs[0].values(frame), frame, self.rows, np.nan)

    def faults(self, frame: Frame, at: Ints) -> Faults:
        earlier = frame.succession.earlier(self.rows)[at]
        yield from lag_faults(self.written, earlier)
        for reason, fits in self.inputs[0].faults(frame, np.maximum(earlier, 0)):
            settled = reason.startswith(_NO_EARLIER) or reason.endswith("an earlier row")
            yield (reason if settled else f"{reason} in an earlier row"), fits


class Apply(Node):
    """A function of each row alone. `problem` says why it can fail on finite input."""

    def __init__(
        self, code: str, function: Callable[..., Floats], problem: str, *inputs: Node
    ) -> None:
        super().__init__(code, *inputs)
        self.function, self.problem = function, problem

    def _compute(self, frame: Frame) -> Floats:
        result = self.function(*[node.values(frame) for node in self.inputs])
        # An infinity must not come back as a number, as in 1 / log(0).
        return np.where(np.isinf(result), np.nan, result)

    def faults(self, frame: Frame, at: Ints) -> Faults:
        yield from super().faults(frame, at)
        yield f"{self.label} {self.problem}", np.isnan(self.values(frame)[at])


class Match(Node):
    """1 where a column, perhaps lagged, has a label, whatever its case; 0 where it has another."""

    binding = 0

    def __init__(self, node: Node, sign: str, label: str) -> None:
        cell = read_cell(label)  # as a file's is read: "true" is 1
        self._wanted = number_text(cell) if isinstance(cell, float) else fold(label)
        super().__init__(f"{node.code} {sign} {label!r}", node)
        assert node.source
        self._column, self._lag = node.source
        self._equal, self.compares = sign == "==", True

    def matches(self, frame: Frame) -> Mask:
        labels, codes = frame.categories(self._column)
        return np.array([*(fold(label) == self._wanted for label in labels), False])[codes]

    def _compute(self, frame: Frame) -> Floats:
        present = frame.categories(self._column)[1] >= 0
        values = np.where(present, self.matches(frame) == self._equal, np.nan)
        return shifted(values, frame, self._lag, np.nan)

    def faults(self, frame: Frame, at: Ints) -> Faults:
        yield from label_faults(self.inputs[0], frame, at, np.isnan(self.values(frame)[at]))


def lag_faults(written: str, earlier: Ints) -> Faults:
    yield f"{_NO_EARLIER} {written}", earlier == NONE
    cure = "name the column that says whose row is whose as `key` (--key)"
    yield f"{_NO_EARLIER} {written}, as several share that time; {cure}", earlier == AMBIGUOUS


def label_faults(node: Node, frame: Frame, at: Ints, absent: Mask) -> Faults:
    """For a column, perhaps lagged, that is read as labels."""
    column, lag = node.source or (node.label, 0)
    if lag:
        yield from lag_faults(node.label, frame.succession.earlier(lag)[at])
    yield f"{column} is missing{' in an earlier row' if lag else ''}", absent


def call_code(function: str, node: Node, rows: int = 1) -> str:
    return f"{function}({node.code}{'' if rows == 1 else f', {rows}'})"


def shifted(values: NDArray[Any], frame: Frame, rows: int, fill: float) -> NDArray[Any]:
    if not rows:
        return values
    earlier = frame.succession.earlier(rows)
    return np.where(earlier >= 0, values[np.maximum(earlier, 0)], fill)
