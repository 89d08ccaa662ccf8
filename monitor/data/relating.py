"""What a read is to the rows before it, where no `mode` says: settled by evidence, or refused."""

from collections.abc import Callable, Collection, Mapping
from itertools import dropwhile
from pathlib import PurePath
from typing import NamedTuple

from betawatch.monitor.data.origins import DoubtError, Origin
from betawatch.monitor.data.overlap import MOST, Likeness, Overlap

_FEW_IN_COMMON = 0.1  # separate files may share so many rows, as with a default prediction
_MOST_SINGLED_OUT = 8  # files that are each compared even when all together show no copy
_FEWEST_TIMES = 10  # fewer can all be revised in the ordinary way
_ALL_REVISED, _MANY_REVISED = 0.9, 0.25


def restates(overlap: Overlap, origin: Origin, *, same_start: bool, renewed: bool) -> bool:
    """Whether an overwritten origin holds its rows again, and not only new ones.

    It has the `same_start` if it begins at the time it did. It was `renewed` if it has held only
    new rows before.
    """
    sizes, grown = overlap.sizes, overlap.later >= overlap.earlier
    if overlap.likeness is Likeness.SAME or (same_start and grown and overlap.is_prefix):
        return True
    several, slight = len(sizes) > 1, 2 * overlap.later < overlap.earlier
    if overlap.likeness is Likeness.DIFFERENT:
        if (overlap.has_same_outcomes and not slight) or (several and overlap.has_same_sizes):
            return True
        if slight or not (several or (same_start and overlap.has_same_sizes and not renewed)):
            return False
    else:
        # Retention may have cut the first times, and late rows may have come for them since.
        kept = list(dropwhile(lambda size: size[1] < size[0], sizes))
        whole = bool(kept) and sum(b for _, b in kept) >= MOST * sum(a for a, _ in kept)
        if several and whole and (len(kept) > 1 or len(sizes) == 2):
            return True
        fits = overlap.is_suffix or overlap.is_contained or (same_start and overlap.is_prefix)
        if not (fits or (several and whole)) and (slight or not (several or same_start)):
            return False
    raise DoubtError(
        f"{_subject(origin)} has changed, and its rows do not show whether they are new or "
        "restate those of the same times.",
        "increments",
        "snapshots",
    )


class Other(NamedTuple):
    """An earlier file, which may have `gone` since, and may have had the `same_span` of time."""

    name: str
    gone: bool = False
    same_span: bool = False


def repeated(
    others: Mapping[str, Other],
    overlap_with: Callable[[Collection[str]], Overlap | None],
    origin: Origin,
    *,
    sharded: bool,
    settled: bool = False,
) -> set[str]:
    """Those of the `others` whose rows a file holds again.

    The source is `sharded` if other files of these times have been seen to hold different rows.
    If a `mode` or an earlier read has `settled` what the file is, no doubt is raised.
    """
    if not (together := overlap_with(others.keys())):
        return set()
    same = together.likeness is Likeness.SAME
    if same and together.matches >= MOST * together.earlier:
        return set(others)
    if len(others) > _MOST_SINGLED_OUT and not same:
        parts = all(_are_shards(origin, other.name) for other in others.values())
        if parts or together.likeness is Likeness.DIFFERENT:
            return set()
    found = set()
    for key, other in sorted(others.items()):
        if not (overlap := overlap_with({key})):
            continue
        if same and together.share >= MOST:  # its rows are theirs, though only some of each
            repeats = overlap.likeness is Likeness.SAME
        elif settled:
            repeats = overlap.likeness is Likeness.SAME and overlap.share >= MOST
        else:
            repeats = _repeats(overlap, origin, other, sharded=sharded)
        if repeats:
            found.add(key)
    return found


def _repeats(overlap: Overlap, origin: Origin, other: Other, *, sharded: bool) -> bool:
    if overlap.likeness is Likeness.SAME:
        if overlap.share < _FEW_IN_COMMON or overlap.share >= MOST:
            return overlap.share >= MOST
    elif overlap.likeness is Likeness.UNCLEAR:
        if overlap.later < MOST * overlap.earlier or sharded or _are_shards(origin, other.name):
            return False
    elif (origin.in_lake and other.gone) or not (
        overlap.has_same_outcomes or (other.gone and other.same_span and overlap.has_same_sizes)
    ):  # which is withdrawn in any case
        return False
    raise DoubtError(
        f"{_subject(origin)} has times of {other.name or 'earlier rows'}, and its rows do not show "
        "whether they are further rows or the same ones again.",
        "parts",
        "snapshots",
    )


def check_series(times: int, contradicted: int, origin: Origin, *, goes_on: bool) -> None:
    """A new file of a series revises some earlier values. One that revises all may be a shard.

    It shares `times` with the others, and `goes_on` if it has a later one.
    """
    if times >= _FEWEST_TIMES and contradicted > times * (
        _ALL_REVISED if goes_on else _MANY_REVISED
    ):
        raise DoubtError(
            f"{_subject(origin)} has other values for {contradicted:,} of the {times:,} times that "
            "it shares with other files, so its rows may be further rows or revisions.",
            "parts",
            "snapshots",
        )


def held_from(counts: Mapping[int, tuple[int, int]], *, exact: bool) -> int:
    """The time from which a source still holds its rows. Those before it were let go as old.

    `counts` has each time's number of rows, before and now. An old time may have a few late rows.
    """
    times = sorted(counts)
    start, best, score = times[-1] + 1, 0, 0
    for time in reversed(times):
        before, now = counts[time]
        score += -1 if not now else 2 * now >= before
        if score > best:
            start, best = time, score
    held, known = ([time for time in times if counts[time][side]] for side in (1, 0))
    if exact and held and known and start > known[-1] >= held[-2:][0]:
        return held[0]  # even its newest times have lost most of their rows: it was rewritten
    return start


def _are_shards(origin: Origin, other: str) -> bool:
    """Parts of one table lie in one folder, or in folders whose names are no dates or counts."""
    folders = (set(PurePath(name).parent.parts) for name in (origin.name, other))
    differing = "".join(set.symmetric_difference(*folders))
    return origin.part and not any(map(str.isdigit, differing))


def _subject(origin: Origin) -> str:
    return origin.name or "The source"
