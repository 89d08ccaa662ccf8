"""Decides, before any of a batch is stored, which stored rows it may restate."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data import relating
from betawatch.monitor.data.origins import DoubtError, Origin, Read, digest, scope
from betawatch.monitor.data.overlap import MOST, Likeness
from betawatch.monitor.data.relating import Other
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest.sampling import Sample
from betawatch.storage import origins
from betawatch.storage.definitions import Definition
from betawatch.storage.monitors import Monitor
from betawatch.storage.origins import OriginRecord
from betawatch.storage.statements import LARGEST_ID


@dataclass(frozen=True)
class Plan:
    """`record` is the origin's, before its rows are counted. New rows get the `tag`.

    The batch may restate rows of its `own` scope, or with `everything` of any. Rows of the
    `copied` scopes that it repeats stay theirs; those of the `adopted` scopes become its own.
    """

    record: OriginRecord
    tag: str = ""
    own: str | None = None
    everything: bool = False
    copied: frozenset[str] = frozenset()
    adopted: frozenset[str] = frozenset()
    corrects: bool = False  # a new row may take the place of one that is missing
    withdraws: bool = False  # a row that is missing leaves the store
    start: int = -LARGEST_ID  # rows before it are missing because they are old
    slides: int | None = None  # the time whose first rows may be missing for the same reason
    anew: bool = False  # it shares no row with what the origin held before
    others: Mapping[str, OriginRecord] = field(default_factory=dict)  # by scope

    @property
    def scope(self) -> str:
        return scope(self.record.label, self.record.generation)


def plan_for(
    connection: Connection,
    stored: Definition,
    definition: MonitorConfig,
    members: Sequence[Monitor],
    batch: Batch,
) -> tuple[Plan, Batch]:
    """The plan, and the batch without the rows that a newer snapshot has."""
    origin, name = batch.origin, stored.name
    known = origins.get(connection, name, origin.label)
    record = known or OriginRecord(origin.label, arrived=stored.version)
    plan = Plan(
        replace(record, name=origin.name, part=origin.in_lake, status="live", stamp=origin.stamp)
    )
    tagged = batch.log or (bool(definition.key) and origin.is_exact and origin.mode != "snapshots")
    if origin.adds_only or not len(batch.rows):
        piece = origin.piece if batch.log else ""
        return replace(plan, tag=plan.scope + piece if tagged else ""), batch
    planner = _Planner(connection, name, definition, members, batch, known)
    if origin.mode == "snapshots":
        plan = replace(plan, everything=True, corrects=True, withdraws=True)
        batch = planner.without_outdated(plan.record)
    elif batch.log:
        plan = planner.with_others(planner.with_own(plan))
    elif tagged:
        plan = planner.for_keys(plan)
    elif not (known or definition.key or origin.part) and origin.name:
        planner.check_series()
    first = int(planner.batch.rows.times[0])
    follows = record.last_time is not None and first > record.last_time
    anew = plan.anew or follows or origin.read is Read.ROTATED
    if origin.read is not Read.PERIODS and not plan.record.late:
        plan = replace(plan, record=replace(plan.record, start=first))
    return replace(plan, tag=plan.scope if tagged else "", anew=anew), batch


@dataclass
class _Planner:
    connection: Connection
    name: str
    definition: MonitorConfig
    members: Sequence[Monitor]
    batch: Batch
    known: OriginRecord | None

    @property
    def origin(self) -> Origin:
        return self.batch.origin

    @cached_property
    def span(self) -> tuple[int, int]:
        return int(self.batch.rows.times[0]), int(self.batch.rows.times[-1])

    @cached_property
    def sample(self) -> Sample:
        whole = self.known is not None and self.origin.read is not Read.ROTATED
        return Sample(self.connection, self.definition, self.members, self.batch, whole=whole)

    @cached_property
    def others(self) -> dict[str, OriginRecord]:
        found = origins.overlapping(self.connection, self.name, *self.span)
        return {scope(r.label, r.generation): r for r in found if r.label != self.origin.label}

    def without_outdated(self, record: OriginRecord) -> Batch:
        """The newer of two snapshots is the one that reaches further, or else that came later."""
        times, rank = self.batch.rows.times, (self.span[1], record.arrived)
        current = np.ones(len(times), dtype=bool)
        for other in self.others.values():
            if other.status == "live" and (other.last_time or 0, other.arrived) > rank:
                current &= times < (_beginning(other) or 0)
        return self.batch.only(current)

    def check_series(self) -> None:
        differ = self.sample.contradictions()
        newest = max((m.last_time for m in self.members if m.last_time is not None), default=0)
        relating.check_series(len(differ), sum(differ), self.origin, goes_on=self.span[1] > newest)

    def for_keys(self, plan: Plan) -> Plan:
        plan = replace(plan, others=self.others)
        if self.known and self.known.status != "former" and self.origin.read is not Read.ROTATED:
            return self._keeping_the_old(replace(plan, own=plan.scope, withdraws=True))
        return plan

    def with_own(self, plan: Plan) -> Plan:
        origin, known = self.origin, self.known
        if known is None:
            return plan
        if known.storing != origin.piece and not self._restates(plan, known):
            record = replace(
                plan.record, generation=digest(known.generation + origin.piece), late={}
            )
            renewed = known.renewed or origin.read is not Read.ROTATED
            return replace(plan, record=replace(record, renewed=renewed), anew=True)
        corrects = origin.mode != "increments" or origin.read is Read.RESTATED
        corrects &= known.status != "former" or self.sample.overlap({plan.scope}) is not None
        plan = replace(plan, own=plan.scope, corrects=corrects, withdraws=origin.is_exact)
        if origin.read is Read.PERIODS:
            return plan
        return self._keeping_the_old(plan)

    def _restates(self, plan: Plan, known: OriginRecord) -> bool:
        origin, edited = self.origin, known.status == "former"
        if origin.read is Read.ROTATED:
            return False
        if not edited and (origin.read in (Read.RESTATED, Read.PERIODS) or origin.is_exact):
            return True
        if not (overlap := self.sample.overlap({plan.scope})):
            return True
        same_start = self.span[0] == _beginning(known)
        if origin.mode == "increments":
            unchanged = origin.read is not Read.REPLACED and overlap.later >= overlap.earlier
            unchanged &= same_start
            return overlap.likeness is Likeness.SAME or (unchanged and overlap.is_prefix)
        try:
            return relating.restates(overlap, origin, same_start=same_start, renewed=known.renewed)
        except DoubtError:
            if origin.mode is None:
                raise
            return False  # an edit has brought another part

    def _keeping_the_old(self, plan: Plan) -> Plan:
        """A source may let its oldest rows go, and may get late rows for their times."""
        record, first = plan.record, self.span[0]
        began = _beginning(record)
        if plan.withdraws and began is not None and self._is_held_before(began):
            return plan
        held = self.sample.rows(plan.scope)
        if not held:
            return replace(plan, start=first, record=replace(record, late={}))
        times = self.batch.rows.times
        now = Counter(times[: times.searchsorted(max(held), side="right")].tolist())
        counts = {time: (len(held.get(time, ())), now[time]) for time in {*held, *now}}
        start = relating.held_from(counts, exact=plan.withdraws)
        late = self._late_tags(plan, held, [time for time in sorted(now) if time < start], start)
        shrunk = [
            count < before for before, count in (counts[t] for t in sorted(counts) if t >= start)
        ]
        if shrunk[:1] == [True] and shrunk[1:2] != [True] and self.span[1] > start:
            start += 1  # its first period was cut
        resumes = next((time for time in np.unique(times).tolist() if time not in late), first)
        record = replace(record, late={str(t): tag for t, tag in late.items()}, start=resumes)
        slides = first if self.origin.ordered and not plan.withdraws else None
        return replace(plan, record=record, start=start, slides=slides)

    def _is_held_before(self, time: int) -> bool:
        earlier = origins.overlapping(self.connection, self.name, -LARGEST_ID, time - 1)
        return any(r.status == "live" and r.label != self.origin.label for r in earlier)

    def _late_tags(
        self, plan: Plan, held: Mapping[int, Sequence[str]], old: Sequence[int], start: int
    ) -> dict[int, str]:
        """Late rows of few values would pass for the rows that have gone, so they are tagged apart.

        Only the last time before `start` may be left over from what the source held before.
        """
        record, last = plan.record, max((time for time in held if time < start), default=None)
        late = {
            time for time in old if time in held and (time != last or time < (record.start or time))
        }
        overlap = self.sample.overlap({plan.scope}) if self.batch.log else None
        shared = overlap and overlap.at(late)
        if not (shared and shared.periods) or shared.likeness is Likeness.SAME:
            late = set()  # they are the old rows, come back
        tags = dict.fromkeys(late, plan.scope + digest(f"late {self.origin.piece}"))
        return tags | {time: record.late[str(time)] for time in old if str(time) in record.late}

    def with_others(self, plan: Plan) -> Plan:
        origin, sample = self.origin, self.sample
        if not (self.others or plan.record.generation) or origin.read is Read.PERIODS:
            return plan
        live = {name for name, other in self.others.items() if other.status == "live"}
        earlier = {name for name in sample.scopes if name.startswith(scope(origin.label, "")[:-1])}
        # A `mode` says how live files stand to each other, but a file may still be renamed.
        candidates = sample.scopes - earlier - (live if origin.mode else set())
        settled = origin.mode is not None or plan.own in sample.scopes
        found = self._renamed(candidates - live) or self._repeated(candidates, settled=settled)
        if found and found == candidates:  # the sample speaks for those beyond it
            found |= self.others.keys() - (live if origin.mode else set())
        if origin.mode is None and origin.read is not Read.ROTATED:
            found |= self._repeated(earlier - {plan.scope}, settled=True)
        copied = frozenset(found & live)
        beside = not found and sample.overlap(candidates & live)
        shard = plan.record.shard or bool(beside and beside.shows_shards)
        record = replace(plan.record, copies=bool(copied), shard=shard)
        others = {name: self.others[name] for name in copied}
        adopted = frozenset(found - live)
        slides = self.span[0] if found and origin.ordered else plan.slides
        plan = replace(plan, record=record, others=others, slides=slides)
        return replace(plan, copied=copied, adopted=adopted)

    def _renamed(self, scopes: set[str]) -> set[str]:
        """Which of these this file was: one that has gone, or an earlier generation of another."""
        for name in sorted(scopes):
            if other := self.others.get(name):
                if other.stamp and other.stamp == self.origin.stamp:
                    return {name}
                continue
            overlap = self.sample.overlap({name})
            if (
                overlap
                and overlap.earlier == overlap.later == self.sample.size
                and overlap.is_prefix
            ):
                return {name}
        return set()

    def _repeated(self, scopes: set[str], *, settled: bool) -> set[str]:
        together = settled and self.known and self.known.copies and self.sample.overlap(scopes)
        if together and together.matches >= MOST * together.earlier:
            return set(scopes)  # as was found when it was first read
        others = {name: self._described(self.others.get(name)) for name in scopes}
        sharded = any(other.shard for other in self.others.values())
        return relating.repeated(
            others, self.sample.overlap, self.origin, sharded=sharded, settled=settled
        )

    def _described(self, other: OriginRecord | None) -> Other:
        if other is None:  # an earlier generation of some file
            return Other("", gone=True)
        first, last = other.first_time or 0, other.last_time or 0
        # An export of several times may have gone on since.
        same_span = (first, last) == self.span or self.span[0] == first < last < self.span[1]
        return Other(other.name, other.status != "live", same_span)


def _beginning(record: OriginRecord) -> int | None:
    return record.first_time if record.start is None else record.start
