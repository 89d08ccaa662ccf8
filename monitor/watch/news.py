"""What a move of the stream means: a page, a worse one, a recovery, or only a note."""

from dataclasses import replace

from betawatch.core.lookout import News
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import rank
from betawatch.monitor.watch import state
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.step import Step

# Periods after which a regime that the baseline followed is simply the baseline, and leaving it
# for the one before is a break. Nobody awaits a return from a break that nobody heard of.
_AWAITED, _AWAITED_IN_HISTORY = 365, 56
_CLEARLY_WORSE = 1.3  # times as far from the baseline as people have heard
_UNFOLDING, _WORSE_WHILE_UNFOLDING = 28, 2.0  # so many periods after a break, it may still deepen
_NO_NEARER = 0.75  # of the distance from home: a move that leaves this much is no recovery
_SURELY = 3.5  # standard errors
_CHANCE_EFFECT = 2.5  # standard deviations; a larger shift happened, however briefly


def outlive_episode(step: Step, rows: Regression, row: int) -> bool:
    """Ends the wait for a return if it has been long enough, and says whether it did."""
    standing = step.watch.standing
    awaited = _AWAITED if standing.told else _AWAITED_IN_HISTORY
    if isinstance(standing, state.Broken) or not step.lookout:
        return False
    if over := isinstance(standing, state.Quiet) or step.lookout.age > awaited:
        step.settle(rows.place(row))
    return over


def on_move(step: Step, finding: Finding, news: News, *, heard: bool) -> None:
    """A move that is not to be `heard` of lies in the history, or in rows judged before."""
    rows, at = finding.rows, finding.last_place
    start, standing = rows.place(finding.start), step.watch.standing
    if not standing.told and not heard:
        if isinstance(standing, state.Quiet):
            step.change(standing=state.Moved((), 0.0, step.watch.baseline))
        step.turn("away", start, at, in_history=True)
        step.in_history(finding)
    elif isinstance(standing, state.Quiet) or not standing.told:
        step.page(finding, news.size, at)
    else:
        if step.watch.turns[-1].start == standing.told[-1].start:  # it has been measured since
            step.change(
                standing=(standing := replace(standing, worst=max(standing.worst, news.was)))
            )
        if heard and _is_news(standing, news, step.lookout.age if step.lookout else 0):
            step.page(finding, news.away, at)
            return
        if isinstance(standing, state.Moved) and _overshoots(standing, news):
            on_return(step, rows, finding.start, finding.detected)  # what is left can page later
            return
        step.turn("away", start, at)
        step.note("eased" if news.away < news.was else "moved-again", **finding.note())
        if isinstance(standing, state.Moved):
            step.move(state.AfterAlert(finding.restart))


def _is_news(standing: state.Broken | state.Moved, news: News, age: int) -> bool:
    worst, unfolding = standing.worst, age <= _UNFOLDING
    if news.away >= (_WORSE_WHILE_UNFOLDING if unfolding else _CLEARLY_WORSE) * worst:
        return True
    no_nearer = news.away >= _NO_NEARER * worst
    if no_nearer and news.size >= _CLEARLY_WORSE * worst:  # as bad, and in another way
        return True
    # Whoever has accepted the new regime wants to hear when it breaks, but not of each flap.
    accepted = isinstance(standing, state.Moved) and 2 * news.was >= worst and not unfolding
    beyond_home = _overshoots(standing, news) and news.away > _SURELY * news.doubt
    return accepted and (beyond_home or news.away >= _NO_NEARER * news.was)


def _overshoots(standing: state.Broken | state.Moved, news: News) -> bool:
    """Whether it came back by more than it had left, and so ended on the other side of home."""
    return news.size >= _CLEARLY_WORSE * standing.worst and news.away < _NO_NEARER * news.was


def on_return(step: Step, rows: Regression, start: int, row: int) -> None:
    """An alert on a modest shift that no later row shared was chance, for all that can be told."""
    told, label = step.watch.standing.told, rows.axis.label(rows.times[start])
    place, since = rows.place(start), step.watch.since
    if len(told) == 1 and (told[0].effect or _CHANCE_EFFECT) < _CHANCE_EFFECT:
        began, paged = rows.count_before(told[0].start), rows.count_through(told[0].evidence)
        if start - paged <= (paged - began) / 4:
            step.close("withdrawn", "The rows after the alert do not bear this change out.")
    step.close("recovered", f"Since {label} the model is back to what it was.")
    step.turn("back", place, rows.place(row), in_history=not told)
    if told or since is None or rank(since) < rank(place):
        step.test_from(place)
