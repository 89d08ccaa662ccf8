"""Which old rows a watch can do without, and what it is once they are gone."""

from dataclasses import replace

import numpy as np

from betawatch.monitor.data.regression import Regression
from betawatch.monitor.watch.state import Quiet, Spent, Turn, Watch

_WARMUPS_KEPT = 2  # so that it never has to learn again what is normal


def episode_start(watch: Watch) -> int | None:
    """When the stream left its baseline, if it is away. It is judged by the rows before that."""
    if isinstance(watch.standing, Quiet):
        return None
    starts = [told.start[0] for told in watch.standing.told]
    for turn in reversed(watch.turns):
        if turn.kind != "away":
            break
        starts.append(turn.start[0])
    return min(starts, default=None)


def needed_from(watch: Watch, rows: Regression, end: int) -> int:
    """The time from which it needs rows, to judge those after `end`."""
    times = rows.times[rows.times <= end]
    if not len(times):
        return int(rows.rows.times[0])
    periods = np.unique(times)[-_WARMUPS_KEPT * max(watch.built.warmup, 1) :]
    first = min(periods[0], times[-_WARMUPS_KEPT * max(watch.built.detector_warmup, 1) :][0])
    if not rows.formula.memory:
        return int(first)
    return min(int(first), rows.context(int(np.searchsorted(rows.rows.times, first)) or 1))


def without_rows_before(watch: Watch, rows: Regression, edge: int) -> Watch:
    """It is built again from the rest, as after an edit: they have been judged already."""
    gone = int(np.searchsorted(rows.times, edge))
    of_regime = max(gone - rows.count_before(watch.since), 0)
    spent = watch.spent
    return replace(
        watch,
        turns=_turns_from(watch.turns, edge),
        spent=Spent(max(spent.first_rows - of_regime, 0), max(spent.audited_rows - of_regime, 0)),
        position=replace(watch.position, usable=watch.position.usable - gone),
        built=replace(watch.built, rule=()),
    )


def _turns_from(turns: tuple[Turn, ...], edge: int) -> tuple[Turn, ...]:
    """An episode that has lost its beginning has no baseline to return to: each move stands."""
    kept, headless = [], False
    for turn in turns:
        if turn.start[0] <= edge:
            headless = turn.kind == "away"
        elif headless:
            headless = turn.kind == "away"
            if turn.kind != "stay":
                kept.append(replace(turn, kind="accept"))
        else:
            kept.append(turn)
    return tuple(kept)
