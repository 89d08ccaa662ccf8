"""A long stream keeps a checkpoint a little behind its watch, to go back to for a late row."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.data.rows import Place, Rows
from betawatch.monitor.watch.events import Marked, Sifted
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.live import Live
from betawatch.monitor.watch.on_rows import extend, is_outdated, on_rows, rebuild
from betawatch.monitor.watch.state import AfterHistory, Watch
from betawatch.monitor.watch.step import Step

LONG = 5000  # rows; a shorter stream is read again in a few hundredths of a second
LAG = 112  # rows at least
# It is moved up after this share more. A poll with a late row has done its share of work already.
_SLACK, _SLACK_WHEN_LATE = 0.4, 1.0


@dataclass(frozen=True, eq=False)
class Checkpoint:
    watch: Watch
    live: Live


@dataclass(frozen=True, eq=False)
class _Before:
    """A stream's rows before some time, with nothing in them that is news."""

    stream: Stream
    time: int

    @property
    def revision(self) -> int:
        return self.stream.revision

    @property
    def taken(self) -> int:
        return self.stream.revision

    def rows(self, as_of: int, first: int | None = None) -> Rows:
        rows = self.stream.rows(as_of, first)
        return rows.take(slice(int(np.searchsorted(rows.times, self.time))))

    def corrected_through(self, place: Place | None) -> bool:
        return False


def on_any_stream(
    rules: Rules,
    watch: Watch,
    live: Live | Trace,
    stream: Stream,
    load: Callable[[], Checkpoint | None],
) -> Step:
    """As `on_rows`. The step has an event for the checkpoint, if that has moved."""
    late, outdated = stream.corrected_through(watch.position.last), is_outdated(rules, watch)
    mark = load() if late and watch.checkpoint and not outdated else None
    step = _rewound(rules, watch, mark, stream) if mark else None
    rebuilt = step is None and (late or outdated)
    step = step or on_rows(rules, watch, live, stream)
    if step.watch.position.usable < LONG or not step.live:
        step.change(checkpoint=0)
        return step
    allowed = LAG * (1 + (_SLACK_WHEN_LATE if late else _SLACK))
    if not rebuilt and step.watch.position.usable - watch.checkpoint <= allowed:
        return step
    mark = None if rebuilt or not watch.checkpoint else mark or load()
    if mark and _tells_the_same(mark.watch, step.watch):
        mark = _advanced(rules, mark, stream)
    elif rebuilt:
        mark = _made_anew(rules, step.watch, step.live, stream)
    else:  # it will be far enough behind in a while
        mark = Checkpoint(step.watch, step.live)
    step.change(checkpoint=mark.watch.position.usable if mark else 0)
    if mark:
        step.events.append(Marked(mark.watch.dump(), mark.live.blobs()))
    return step


def _tells_the_same(then: Watch, now: Watch) -> bool:
    first, second = ((w.turns, w.since, w.baseline, w.model, w.built.rule) for w in (then, now))
    return first == second


def _resumed(rules: Rules, watch: Watch, mark: Checkpoint, stream: Stream) -> Step | None:
    earlier = replace(watch, position=mark.watch.position, built=mark.watch.built)
    return extend(rules, earlier, replace(mark.live, detector=copy(mark.live.detector)), stream)


def _rewound(rules: Rules, watch: Watch, mark: Checkpoint, stream: Stream) -> Step | None:
    """None if the checkpoint is of no use, or if the rows after it bring news."""
    position = mark.watch.position
    if stream.corrected_through(position.last) or not _tells_the_same(mark.watch, watch):
        return None
    if watch.position.seen + watch.position.waiting - position.seen > LONG:
        return None  # of so many rows set aside, the store may only have a count
    if step := _resumed(rules, watch, mark, stream):
        step.change(corrections=watch.corrections + 1)
        step.events = [
            replace(e, anew=position.seen) if isinstance(e, Sifted) else e for e in step.events
        ]
    return step


def _behind(stream: Stream, first: int | None) -> _Before:
    times = stream.rows(stream.revision, first).times
    return _Before(stream, int(times[max(len(times) - LAG, 0)]))


def _advanced(rules: Rules, mark: Checkpoint, stream: Stream) -> Checkpoint | None:
    position = mark.watch.position
    before = _behind(stream, position.context)
    if position.last and before.time <= position.last[0]:
        return mark
    step = _resumed(rules, mark.watch, mark, before)
    return Checkpoint(step.watch, step.live) if step and step.live else None


def _made_anew(rules: Rules, watch: Watch, live: Live, stream: Stream) -> Checkpoint | None:
    """From all but the last rows, unless the watch's story rests on those."""
    before, baseline = _behind(stream, None), watch.baseline
    places = [watch.since, *(turn.at for turn in watch.turns)]
    places.append(baseline.evidence if isinstance(baseline, AfterHistory) else None)
    if any(place and place[0] >= before.time for place in places):
        return None
    step = rebuild(rules, watch, None, Trace(), before)
    if not (step.live and _tells_the_same(step.watch, watch)):
        return None
    return Checkpoint(step.watch, step.live)
