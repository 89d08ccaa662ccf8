"""Lays out the design's columns, leaving out the dummies that other terms already span."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import prod

from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.data.formula.arithmetic import product_of
from betawatch.monitor.data.formula.nodes import Node
from betawatch.monitor.data.formula.terms import Factor, Term
from betawatch.monitor.support.errors import UserError

Levels = Mapping[Factor, Sequence[str]]
# The categories of one block of dummies, each with the first level it uses: 1 leaves out the
# reference level and 0 keeps it.
Block = dict[Factor, int]


@dataclass(frozen=True)
class Regressor:
    """A number (or 1) in the rows where each category has the given level, and 0 elsewhere."""

    name: str
    number: Node | None
    where: tuple[tuple[Factor, int], ...]


def regressors_of(terms: Sequence[Term], levels: Levels) -> tuple[Regressor, ...]:
    spanned: set[frozenset[Factor]] = set()
    blocks = {term: _blocks(term, levels, spanned) for term in sorted(terms, key=len)}
    _check_size([block for term in terms for block in blocks[term]], levels)
    regressors = tuple(
        regressor
        for term in terms
        for block in blocks[term]
        for regressor in _expand(term, block, levels)
    )
    names = [regressor.name for regressor in regressors]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise UserError(
            f"Two coefficients would both be called {repeated[0]!r}; drop one of the terms, or "
            "rename the column."
        )
    return regressors


def _blocks(term: Term, levels: Levels, spanned: set[frozenset[Factor]]) -> list[Block]:
    """A term spans the contrasts of each subset of its categories; keeps those that are new."""
    categories = [factor for factor in term if factor in levels]
    numbers = frozenset(term) - set(categories)
    blocks: list[Block] = []
    for size in range(len(categories) + 1):
        for subset in combinations(categories, size):
            if numbers.union(subset) not in spanned:
                spanned.add(numbers.union(subset))
                _absorb(blocks, dict.fromkeys(subset, 1))
    return blocks


def _absorb(blocks: list[Block], block: Block) -> None:
    """A block, and the same block times a factor's contrasts, make that factor's full set."""
    for factor in [factor for factor, first in reversed(block.items()) if first == 1]:
        rest = {other: first for other, first in block.items() if other != factor}
        if rest in blocks:
            blocks.remove(rest)
            _absorb(blocks, block | {factor: 0})
            return
    blocks.append(block)


def _check_size(blocks: list[Block], levels: Levels) -> None:
    count = sum(prod(len(levels[f][first:]) for f, first in block.items()) for block in blocks)
    if count > MAX_COEFFICIENTS:
        largest = max(levels, key=lambda factor: len(levels[factor]))
        column = largest.node.columns[0] if largest.node.columns else largest.key
        examples = ", ".join(repr(level[:30]) for level in levels[largest][:3])
        raise UserError(
            f"Column {column!r} has {len(levels[largest]):,} categories, such as "
            f"{examples}, which makes {count:,} coefficients; the limit is {MAX_COEFFICIENTS}. "
            "Merge categories or use group_by; if it should hold numbers, remove the text from it."
        )


def _expand(term: Term, block: Block, levels: Levels) -> Iterator[Regressor]:
    numbers = [factor.node for factor in term if factor not in levels]
    number = product_of(numbers) if numbers else None
    # The first category varies fastest, as in R.
    ranges = [range(first, len(levels[factor])) for factor, first in reversed(block.items())]
    for choice in product(*ranges):
        where = dict(zip(block, reversed(choice), strict=True))
        parts = [
            f"{f.node.label}[{levels[f][where[f]]}]" if f in where else f.node.label
            for f in term
            if f in where or f not in levels
        ]
        yield Regressor(":".join(parts) or "Intercept", number, tuple(where.items()))
