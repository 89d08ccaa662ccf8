"""What a move of the stream means: a page, a worse one, a recovery, or only a note."""

from dataclasses import replace

from betawatch.core.lookout import News
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import rank
from betawatch.monitor.watch import state
from betawatch.monitor.watch.events import Closed
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.step import Step

_SETTLED = 56  # periods without a turn, before a regime can stop being an episode
_FLAPPING = 160  # periods near home, within which a relapse is the trouble that people know of
_MOSTLY_UNDONE = 0.25
_CLEARLY_WORSE = 1.3  # times as far from the baseline as people have heard
_UNFOLDING, _WORSE_WHILE_UNFOLDING = 28, 2.0  # so many periods after a break, it may still deepen
_NO_NEARER = 0.75  # of the distance from home: a move that leaves this much is no recovery
_SURELY = 3.5  # standard errors
_CHANCE = 8.0  # an effect times the root of its rows; more than this happened, however briefly


def outlive_episode(step: Step, rows: Regression, row: int, ago: int = 0) -> bool:
    """Ends the wait for a return if it was long enough `ago` rows back, and says whether it did."""
    standing = step.watch.standing
    if isinstance(standing, state.Broken) or not step.lookout:
        return False
    awaited = standing.told and step.lookout.overdue <= ago  # nobody heard of one in the history
    if over := isinstance(standing, state.Quiet) or (
        not awaited and step.lookout.age - ago > _SETTLED
    ):
        step.settle(rows.place(row))
    return over


def on_move(step: Step, finding: Finding, news: News, *, heard: bool) -> None:
    """A move that is not to be `heard` of lies in the history, or in rows judged before."""
    standing = step.watch.standing
    if standing.told and not isinstance(standing, state.Quiet):
        _on_further_move(step, standing, finding, news, heard=heard)
    elif heard:
        step.page(finding, news.size, finding.last_place)
    else:
        if isinstance(standing, state.Quiet):
            step.change(standing=state.Moved((), 0.0, step.watch.baseline))
        step.turn("away", finding.rows.place(finding.start), finding.last_place, in_history=True)
        step.in_history(finding)


def _on_further_move(
    step: Step, standing: state.Broken | state.Moved, finding: Finding, news: News, *, heard: bool
) -> None:
    rows, at, age = finding.rows, finding.last_place, step.lookout.age if step.lookout else 0
    last_turn, last = step.watch.turns[-1], standing.told[-1]
    near_home = news.was <= max(_SURELY * news.doubt, _MOSTLY_UNDONE * standing.worst)
    if last_turn.start == last.start:  # it has been measured on more rows since
        standing = replace(standing, worst=max(standing.worst, news.was))
    elif age > (_FLAPPING if near_home else _UNFOLDING):  # what people heard is out of date
        standing = replace(standing, worst=news.was)
    step.change(standing=standing)
    relapse = last_turn.ends_alert and age <= _FLAPPING
    if heard and _is_news(standing, news, unfolding=age <= _UNFOLDING and not relapse):
        over_within = news.was + _MOSTLY_UNDONE * (news.away - news.was)
        step.page(finding, news.away, at, None if relapse or news.away < news.was else over_within)
    elif isinstance(standing, state.Moved) and _overshoots(standing, news):
        on_return(step, rows, finding.start, finding.detected)  # what is left can page later
    else:
        undone = len(standing.told) > 1 and news.away <= (last.over_within or -1.0)
        step.turn("away", rows.place(finding.start), at, ends_alert=undone)
        step.note("eased" if news.away < news.was else "moved-again", **finding.note())
        if undone:
            step.events.append(Closed(last.episode, "recovered", _back_since(rows, finding.start)))
            step.change(standing=replace(standing, told=standing.told[:-1], worst=news.away))
        if isinstance(standing, state.Moved):
            step.move(state.AfterAlert(finding.restart))


def _is_news(standing: state.Broken | state.Moved, news: News, *, unfolding: bool) -> bool:
    worst = standing.worst
    if news.away >= (_WORSE_WHILE_UNFOLDING if unfolding else _CLEARLY_WORSE) * worst:
        return True
    if news.away >= _NO_NEARER * worst and news.size >= _CLEARLY_WORSE * worst:
        return True  # as bad, and in another way
    # Whoever has accepted the new regime wants to hear when it breaks, but not of each flap.
    accepted = isinstance(standing, state.Moved) and 2 * news.was >= worst and not unfolding
    beyond_home = _overshoots(standing, news) and news.away > _SURELY * news.doubt
    return accepted and (beyond_home or news.away >= _NO_NEARER * news.was)


def _back_since(rows: Regression, start: int) -> str:
    return f"Since {rows.axis.label(rows.times[start])} the model is back to what it was."


def _overshoots(standing: state.Broken | state.Moved, news: News) -> bool:
    """Whether it came back by more than it had left, and so ended on the other side of home."""
    return news.size >= _CLEARLY_WORSE * standing.worst and news.away < _NO_NEARER * news.was


def on_return(step: Step, rows: Regression, start: int, row: int) -> None:
    """An alert on a modest shift that no later row shared was chance, for all that can be told."""
    told, place, since = step.watch.standing.told, rows.place(start), step.watch.since
    if len(told) == 1 and told[0].effect is not None:
        began, paged = rows.count_before(told[0].start), rows.count_through(told[0].evidence)
        faint = told[0].effect * (paged - began) ** 0.5 < _CHANCE
        if faint and start - paged <= (paged - began) / 4:
            step.close("withdrawn", "The rows after the alert do not bear this change out.")
    reason = _back_since(rows, start)
    if told and rank(place) <= rank(told[-1].evidence):  # it paged for rows after that date
        reason = f"By {rows.axis.label(rows.times[row])} the model is back to what it was."
    step.close("recovered", reason)
    step.turn("back", place, rows.place(row), in_history=not told)
    if told or since is None or rank(since) < rank(place):
        step.test_from(place)
