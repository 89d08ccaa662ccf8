"""Settles which values of a column, such as -9999, are codes for a missing one."""

from collections.abc import Iterable, Iterator

from betawatch.monitor.data.formula.frame import Frame, number_text
from betawatch.monitor.data.formula.settling import ORDINARY, SENTINELS, Levels, entry, values_of
from betawatch.monitor.data.missing import sort_suspects, suspects


def settle(frame: Frame, columns: Iterable[str]) -> Levels:
    found: Levels = {SENTINELS: [], ORDINARY: []}
    for name in columns:
        for key, values in zip(found, sort_suspects(frame.as_numbers(name)), strict=True):
            found[key] += [entry(name, value) for value in values]
    return found


def unsettled(frame: Frame, columns: Iterable[str]) -> list[str]:
    """The values that look like codes, and of which the levels say nothing."""
    known = {*frame.levels.get(SENTINELS, ()), *frame.levels.get(ORDINARY, ())}
    numeric = [name for name in columns if not frame.levels.get(name)]
    found = [entry(name, value) for name in numeric for value in suspects(frame.as_numbers(name))]
    return [each for each in found if each not in known]


def notices(frame: Frame) -> Iterator[str]:
    entries = frame.levels.get(SENTINELS, ())
    for name in dict.fromkeys(each.partition(" ")[2] for each in entries):
        for value in values_of(entries, name):
            yield (
                f"{name} has {number_text(value)}, far from all its other values, so "
                f"that is read as empty. To name such codes yourself, set `missing` (--missing)."
            )
