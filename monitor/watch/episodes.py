"""The life of an episode. `TRANSITIONS`, at the end, has every move that a watch can make."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from betawatch.monitor.watch.events import Closed, Opened
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import EARLIEST, Episode, Recovery, Regime, State, Told, Watch
from betawatch.monitor.watch.step import Step

MOSTLY_UNDONE = 0.25  # of a move
_MOST_REGIMES = 40
_REVISED = "The revised rows no longer show this break."
_CHANCE = "The rows after the alert do not bear this change out."


@dataclass(frozen=True)
class Move:
    """The statistic passed its threshold `at` that time, and the stream moved by `size`.

    It `was` so far from home, and is now so far `away`. `episode` is the one that it would begin.
    """

    at: int
    span: Span
    finding: Finding
    episode: Episode
    size: float
    was: float
    away: float


class Break(Move):
    """People must hear of it."""


class OldBreak(Move):
    """It lies in the history."""


class Shift(Move):
    """Within an episode, and no worse than people have heard."""


class Improvement(Move):
    """The deployed model's errors fell, and are no longer those that anyone was paged for."""


@dataclass(frozen=True)
class Return:
    """The stream has been home since `start`. After a `long` absence, home is learnt anew."""

    at: int
    start: int
    long: bool
    by_chance: bool  # a modest shift that no row after its alert shared


@dataclass(frozen=True)
class Expiry:
    """The regime that the baseline followed has lasted."""

    at: int


@dataclass(frozen=True)
class Acceptance:
    """A person says that a new regime began at `start`."""

    at: int | None
    start: int


@dataclass(frozen=True)
class Withdrawal:
    """Revised rows no longer show the episode's breaks, or only not these of them."""

    at: int | None
    gone: tuple[Told, ...]


class Reduction(Withdrawal):
    """Others are left."""


Signal = Move | Return | Expiry | Acceptance | Withdrawal


def apply(step: Step, signal: Signal) -> None:
    state, action = TRANSITIONS[step.watch.state, type(signal)]
    action(step, signal)
    step.change(state=state, decided=signal.at)
    if state == "stable":
        step.change(episode=None)


def on_rebaseline(rules: Rules, watch: Watch, start: int) -> Step:
    step = Step(rules, watch)
    apply(step, Acceptance(watch.judged, start))
    return step


def _episode(step: Step) -> Episode:
    assert step.watch.episode
    return step.watch.episode


def _begin_regime(step: Step, start: int, number: int | None = None, teaches: bool = True) -> None:
    regimes, episode = step.watch.regimes, step.watch.episode
    number = max(regime.number for regime in regimes) + 1 if number is None else number
    kept = [regimes[0], *(regime for regime in regimes[1:] if regime.start < start)]
    if len(kept) >= _MOST_REGIMES:  # the oldest go, but not those of an open episode's home
        late = [at for at, each in enumerate(kept) if episode and each.start >= episode.start]
        at = late[0] if len(late) > _MOST_REGIMES // 2 else 0
        kept[at : at + 2] = [kept[at]._replace(teaches=False)]
    step.change(regimes=(*kept, Regime(max(start, EARLIEST + 1), number, teaches)), noted=None)


def _enter(step: Step, move: Move, episode: Episode) -> None:
    near_home = move.away <= MOSTLY_UNDONE * episode.worst
    step.change(episode=replace(episode, near_home=near_home), recovery=None)
    _begin_regime(step, move.span.start)
    if episode.follows and not (step.watch.chosen and not episode.told):
        step.change(baseline=move.finding.restart, chosen=False)


def _page(step: Step, move: Move, episode: Episode) -> None:
    finding, span, number = move.finding, move.span, step.watch.episodes
    effect, worse = finding.effect, bool(episode.told) and not episode.follows
    if worse and effect is not None:
        effect = max(effect, move.away / finding.noise)
    first = episode.told[0] if worse else None
    told = Told(
        number, span.since, span.start, span.until, move.at, finding.restart, effect,
        span.home_end is not None, move.size, move.away, move.was,
        finding.loss.before if finding.loss else None, finding.harm(first),
    )  # fmt: skip
    step.events.append(Opened(number, finding.content(step.rules.axis, told, first), at=move.at))
    step.want_audit()
    step.change(episodes=number + 1)
    _enter(step, move, replace(episode, told=(*episode.told, told), worst=move.away, undone=False))
    if episode.follows and finding.found_by != "pool":
        step.note("rebaselined", **{"from": step.rules.axis.iso(finding.restart)})


def _open(step: Step, move: Move) -> None:
    _page(step, replace(move, was=0.0, away=move.size), move.episode)


def _worsen(step: Step, move: Move) -> None:
    # A relapse of a later alert is left open until the whole episode ends.
    relapse = _episode(step).undone or move.away < move.was
    _page(step, replace(move, was=0.0) if relapse else move, _episode(step))


def _record(step: Step, move: Move) -> None:
    step.note("break-in-history", **move.finding.note())
    _enter(step, replace(move, away=move.size), move.episode)


def _shift(step: Step, move: Move) -> None:
    episode, loss = _episode(step), move.finding.loss
    word = "eased" if (loss.helps if loss else move.away < move.was) else "moved-again"
    if episode.told:
        step.note(word, **move.finding.note())
    last = episode.told[-1] if len(episode.told) > 1 else None
    if last and last.was and move.away <= last.was + MOSTLY_UNDONE * (last.away - last.was):
        reason = _back(step, "Since", move.span.start)
        step.events.append(Closed(last.episode, "recovered", reason, at=move.at))
        _enter(step, move, replace(episode, told=episode.told[:-1], worst=move.away, undone=True))
    else:
        _enter(step, move, replace(episode, undone=False))


def _improve(step: Step, move: Move) -> None:
    """The better regime is the baseline, so that a return to the worse one is a break."""
    finding = move.finding
    step.note("improved", **finding.note())
    if step.watch.episode:
        _close(step, "recovered", f"The model has improved: {finding.words.headline}.", move.at)
    _begin_regime(step, move.span.start)
    step.change(baseline=finding.restart, chosen=False, recovery=None)


def _back(step: Step, preposition: str, time: int) -> str:
    subject = "the groups are" if step.watch.pooled else "the model is"
    what = "they were" if step.watch.pooled else "it was"
    return f"{preposition} {step.rules.axis.label(time)} {subject} back to what {what}."


def _close(step: Step, resolution: Any, reason: str, at: int | None) -> None:
    episode = _episode(step)
    step.events += [Closed(told.episode, resolution, reason, at=at) for told in episode.told]
    if episode.told:
        step.note(resolution, summary=reason)
    step.change(baseline=episode.baseline)


def _forget_from(step: Step, start: int) -> None:
    step.change(regimes=tuple(regime for regime in step.watch.regimes if regime.start < start))


def _recover(step: Step, back: Return) -> None:
    episode = _episode(step)
    if back.by_chance:
        _close(step, "withdrawn", _CHANCE, back.at)
        _begin_regime(step, episode.start, episode.home)
        _begin_regime(step, back.start, episode.home)
        return
    paged_later = episode.told and back.start <= episode.told[-1].until
    reason = _back(step, "By", back.at) if paged_later else _back(step, "Since", back.start)
    _close(step, "recovered", reason, back.at)
    if not back.long:
        _begin_regime(step, episode.start, episode.home, teaches=episode.worst < episode.usual)
    _begin_regime(step, back.start, None if back.long else episode.home)
    step.change(recovery=Recovery(back.start, back.at, bool(episode.told)))


def _settle(step: Step, expiry: Expiry) -> None:
    """Its alerts are left for a person."""


def _accept(step: Step, acceptance: Acceptance) -> None:
    step.events.append(Closed(None))
    _begin_regime(step, acceptance.start)
    step.change(baseline=acceptance.start, chosen=True, recovery=None, settings=())
    step.note("rebaselined", **{"from": step.rules.axis.iso(acceptance.start)})


def _withdraw(step: Step, withdrawal: Withdrawal) -> None:
    _close(step, "withdrawn", _REVISED, None)
    _forget_from(step, _episode(step).start)


def _reduce(step: Step, withdrawal: Withdrawal) -> None:
    episode = _episode(step)
    left = tuple(told for told in episode.told if told not in withdrawal.gone)
    step.events += [Closed(told.episode, "withdrawn", _REVISED) for told in withdrawal.gone]
    step.change(episode=replace(episode, told=left, worst=left[-1].away))
    if later := [told.start for told in withdrawal.gone if told.start > left[-1].start]:
        _forget_from(step, later[0])
        if episode.follows:
            step.change(baseline=left[-1].restart)


TRANSITIONS: dict[tuple[State, type], tuple[State, Callable[[Step, Any], None]]] = {
    ("stable", Break): ("open", _open),
    ("stable", OldBreak): ("moved", _record),
    ("stable", Improvement): ("stable", _improve),
    ("stable", Acceptance): ("stable", _accept),
    ("moved", Break): ("open", _open),
    ("moved", OldBreak): ("moved", _record),
    ("moved", Shift): ("moved", _shift),
    ("moved", Improvement): ("stable", _improve),
    ("moved", Return): ("stable", _recover),
    ("moved", Expiry): ("stable", _settle),
    ("moved", Acceptance): ("stable", _accept),
    ("moved", Withdrawal): ("stable", _withdraw),
    ("open", Break): ("open", _worsen),
    ("open", Shift): ("open", _shift),
    ("open", Improvement): ("stable", _improve),
    ("open", Return): ("stable", _recover),
    ("open", Expiry): ("stable", _settle),
    ("open", Acceptance): ("stable", _accept),
    ("open", Withdrawal): ("stable", _withdraw),
    ("open", Reduction): ("open", _reduce),
}
