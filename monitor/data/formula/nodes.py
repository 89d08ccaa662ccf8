"""Expressions over columns. A value that cannot be had is NaN, and `faults` says why."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.formula.frame import Frame, number_text

Faults = Iterator[tuple[str, Mask]]  # reasons with the rows they fit; the first that fits holds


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
        return shifted(self.inputs[0].values(frame), self.rows, np.nan)

    def faults(self, frame: Frame, at: Ints) -> Faults:
        yield f"no earlier row for {self.written}", at < self.rows
        for reason, fits in self.inputs[0].faults(frame, np.maximum(at - self.rows, 0)):
            settled = reason.startswith("no earlier row for") or reason.endswith("an earlier row")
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


def call_code(function: str, node: Node, rows: int = 1) -> str:
    return f"{function}({node.code}{'' if rows == 1 else f', {rows}'})"


def shifted(values: NDArray[Any], rows: int, fill: float) -> NDArray[Any]:
    result = np.empty_like(values)
    result[:rows] = fill
    result[rows:] = values[: max(len(values) - rows, 0)]
    return result
