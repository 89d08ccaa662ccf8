"""Which of a log's rows are new to the store, and under which keys they go."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from sqlalchemy import Connection

from betawatch.monitor.data import pairing
from betawatch.monitor.data.rows import Place, serial_key, serial_number
from betawatch.monitor.ingest.held import Held, by_period, is_of_a_series, periods_of
from betawatch.monitor.ingest.planning import Plan
from betawatch.monitor.ingest.retracting import changes_with
from betawatch.monitor.store import codec
from betawatch.storage import observations
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow


@dataclass
class Writes:
    """The rows to insert, in order. Those that neither add nor revise only gain a tag.

    Of the stored rows that the source has lost, those that are `gone` are to be removed, and
    `left` counts those that stay. `shared` says that another live file has some of the rows.
    """

    rows: list[StoredRow] = field(default_factory=list)
    added: int = 0
    revised: int = 0
    gone: list[Place] = field(default_factory=list)
    left: int = 0
    shared: bool = False

    def restate(self, time: int, old: Held, revised: str | None, tag: str) -> None:
        if revised or tag != old.tag:
            self.rows.append((time, old.key, codec.tag(revised or old.cells, tag)))
            self.added += old.retracted
            self.revised += revised is not None and not old.retracted

    def append(self, time: int, after: Sequence[Held], rows: Sequence[str], tag: str) -> None:
        start = serial_number(after[-1].key) + 1 if after else 0
        self.rows += [
            (time, serial_key(number), codec.tag(cells, tag))
            for number, cells in enumerate(rows, start)
        ]
        self.added += len(rows)

    def inserts(self, monitor: Monitor, now: int) -> list[observations.NewRow]:
        number, revision = monitor.id, monitor.revision + 1
        return [(number, time, key, revision, now, cells) for time, key, cells in self.rows]

    def counted_in(self, monitor: Monitor) -> dict[str, object]:
        """The monitor's figures once the rows are inserted."""
        newest = self.rows[-1][0]
        return {
            "revision": monitor.revision + 1,
            "changes": changes_with(monitor, self.rows[0][:2]),
            "observations": monitor.observations + self.added,
            "revised": monitor.revised + self.revised,
            "last_time": newest if monitor.last_time is None else max(monitor.last_time, newest),
        }


def appended(
    connection: Connection, monitor: Monitor, arrived: list[StoredRow], tag: str, *, resumed: bool
) -> Writes:
    """Rows that follow the stored ones. If it may be `resumed`, some may be stored under `tag`."""
    periods, writes = dict(periods_of(arrived)), Writes()
    times = _held_times(monitor, list(periods))
    last = by_period([observations.last_rows(connection, monitor.id, times)]) if times else {}
    stored = {}
    if resumed and times:
        prefix = codec.tag_prefix(tag)
        stored = by_period(
            [observations.marked(connection, monitor.id, times[0], times[-1], prefix)]
        )
    for time, rows in periods.items():
        held, known = last.get(time, []), stored.get(time, [])
        # A push that was cut down to one row, as a series' is, may be sent again.
        again = time != monitor.last_time or (len(rows) > 2 and pairing.are_telling(rows))
        if is_of_a_series(held) and again and not held[0].retracted:
            known = held
        if known:
            pairs = pairing.same_rows([row.cells for row in known], rows)
            for row, at in pairs.items():
                if not known[at].tag:
                    revised = codec.revise(known[at].cells, rows[row], partial=True)
                    writes.restate(time, known[at], revised, tag)
            rows = [cells for row, cells in enumerate(rows) if row not in pairs]
        writes.append(time, held, rows, tag)
    return writes


def restated(
    connection: Connection,
    monitor: Monitor,
    arrived: list[StoredRow],
    plan: Plan,
    columns: Sequence[str],
) -> Writes:
    """`arrived` holds all that the batch has of each of its periods."""
    periods, writes = dict(periods_of(arrived)), Writes()
    times, held = _held_times(monitor, list(periods)), {}
    if times and (plan.own or plan.everything or plan.copied or plan.adopted):
        held = by_period(observations.at_times(connection, monitor.id, times))
    elif times:  # it has no claim on other origins' rows, which therefore need not be read
        held = by_period([observations.last_rows(connection, monitor.id, times)])
    for time, rows in periods.items():
        tag = plan.record.late.get(str(time), plan.tag)
        pool = _open_to(plan, held.get(time, []), tag)
        pairs = _pair(plan, time, pool, rows, columns, writes) if pool else {}
        for row, at in sorted(pairs.items(), key=itemgetter(1)):
            old = pool[at]
            borrowed = bool(plan.copied) and old.scope in plan.copied
            revised = codec.revise(old.cells, rows[row], partial=borrowed)
            if old.retracted and not (revised and codec.corrects(old.cells, revised, columns)):
                continue
            taken_over = old.scope in plan.adopted or (not old.tag and old.scope != plan.own)
            writes.restate(time, old, revised, tag if taken_over else old.tag)
        new = [cells for row, cells in enumerate(rows) if row not in pairs] if pairs else rows
        writes.append(time, held.get(time, []), new, tag)
    return writes


def _held_times(monitor: Monitor, times: Sequence[int]) -> list[int]:
    last = monitor.last_held
    return [] if last is None else [time for time in times if time <= last]


def _open_to(plan: Plan, held: Sequence[Held], tag: str) -> list[Held]:
    """The stored rows of a period that may be among the batch's."""
    if tag != plan.tag:
        return [row for row in held if row.tag == tag and not row.removed]
    scopes, any_row = {plan.own, *plan.copied, *plan.adopted}, plan.everything
    any_row |= is_of_a_series(held) and not plan.anew
    return [row for row in held if not row.removed and (any_row or row.scope in scopes)]


def _pair(
    plan: Plan,
    time: int,
    pool: Sequence[Held],
    arrived: Sequence[str],
    columns: Sequence[str],
    writes: Writes,
) -> pairing.Pairs:
    """The stored row that each arrived row is, if any. Notes those that the source has lost."""
    stored = [row.cells for row in pool]
    pairs = pairing.same_rows(stored, arrived)
    old, new = pairing.unpaired(pairs, stored, arrived)
    if not old:
        return pairs
    is_old = time < plan.start
    if not new and plan.own and pairing.was_doubled(stored, arrived, may_be_cut=is_old):
        writes.gone += [(time, pool[at].key) for at in old if not pool[at].retracted]
        return pairs
    if is_old:
        return pairs
    if pairs and time == plan.slides and pairing.are_telling(stored):
        cut = pairing.count_cut_off(pairs)
        old = [at for at in old if at >= cut]
    if new and (plan.corrects or plan.copied or plan.adopted):
        names = [name.casefold() for name in columns]
        pairs |= pairing.same_in(
            names, {at: stored[at] for at in old}, {n: arrived[n] for n in new}
        )
        taken = set(pairs.values())
        old, new = [at for at in old if at not in taken], [n for n in new if n not in pairs]
    own = [at for at in old if plan.everything or pool[at].scope == plan.own]
    # Another origin's rows are corrected only by a copy that has a row for each of them.
    whole_copy = bool(plan.copied or plan.adopted) and len(arrived) >= len(stored)
    corrected = dict(zip(new, old if whole_copy else own * plan.corrects, strict=False))
    taken = set(corrected.values())
    lost = [(time, pool[at].key) for at in own if at not in taken and not pool[at].retracted]
    if plan.withdraws:
        writes.gone += lost
    else:
        writes.left += len(lost)
    return pairs | corrected
