"""The rule that forms incidents and times their messages."""

import pytest

from betawatch.monitor.alerts.grouping import onset_of, position
from betawatch.monitor.offline.messages import Change, tell
from betawatch.storage.incidents import Member, Onset


def raised(number, broke, detected, direction=-1, severity="warning", name=None):
    alert = Member(number, name or f"g{number}", name != "own", severity, "open")
    return Change(detected, alert, Onset(broke, detected, direction))


def later(change, at, **changed):
    return Change(at, change.alert._replace(**changed))


def told(changes, fleet=1000):
    return [(sent.at, sent.kind, sent.groups) for sent in tell(changes, fleet).messages]


@pytest.mark.parametrize("pace", [1e-3, 1, 86_400e6])
@pytest.mark.parametrize(
    ("broke", "detected", "direction", "incident"),
    [
        (101, 105, -1, 1),
        (100, 190, -1, 1),  # the same break, slow to show
        (107, 111, -1, 1),
        (109, 190, -1, 2),
        (101, 105, 1, 2),
        (101, 105, 0, 1),
    ],
)
def test_an_alert_joins_by_time_and_direction(pace, broke, detected, direction, incident):
    second = raised(2, broke * pace, detected * pace, direction)
    assert tell([second, raised(1, 100 * pace, 104 * pace)], 9).incidents == {1: 1, 2: incident}


def test_a_trickle_does_not_stretch_an_incident():
    story = tell([raised(n + 1, 6 * n, 6 * n + 4) for n in range(6)], 9)
    assert list(story.incidents.values()) == [1, 1, 3, 3, 5, 5]


def test_a_slow_alert_does_not_swallow_a_later_sharp_one():
    assert tell([raised(1, 0, 100), raised(2, 110, 114)], 9).incidents == {1: 1, 2: 2}


def test_a_lone_group_pages_for_each_of_its_alerts():
    changes = [raised(1, 0, 4, name="a"), raised(2, 3, 7, name="a")]
    assert told(changes) == [(4, "first", 1), (7, "first", 1)]


@pytest.mark.parametrize(
    ("fleet", "sizes"), [(4, [1, 3]), (30, [1, 10, 20]), (300, [1, 10, 50, 151])]
)
def test_updates_come_as_it_grows_much_or_takes_most_of_the_fleet(fleet, sizes):
    sent = told([raised(n, 0, 4 + n) for n in range(1, fleet + 1)], fleet)
    assert [groups for *_, groups in sent] == sizes


def test_a_rise_is_told_once_and_so_are_the_end_and_a_straggler():
    one, two = raised(1, 0, 4), raised(2, 0, 5)
    wavering = [later(two, at, severity=s) for at, s in enumerate(["critical", "info"] * 2, 6)]
    ends = [later(one, 20, state="resolved"), later(two, 21, state="resolved")]
    assert told([one, two, *wavering, *ends, raised(3, 0, 30)]) == [
        (4, "first", 1),
        (6, "update", 2),
        (21, "over", 2),
        (30, "first", 3),
    ]


def test_the_definitions_own_alert_is_a_member_but_no_group():
    groups = [raised(n, 0, 4 + n) for n in range(2, 12)]
    assert told([raised(1, 0, 4, name="own"), *groups]) == [(4, "first", 0), (15, "update", 10)]
    assert told([groups[0], raised(9, 0, 7, name="own")]) == [(6, "first", 1), (7, "update", 1)]
    assert len(told([*groups, raised(9, 0, 20, name="own")])) == 2


def test_times_compare_across_a_change_of_clocks_and_a_tilt_has_no_direction():
    assert position("2030-10-27T02:30:00+02:00") < position("2030-10-27T02:10:00+01:00")
    found = {"time": 7, "shift": 0.1, "rms_shift": 2.0}
    assert onset_of({"break": found, "detected_time": 9.5}) == (7, 9.5, 0)
