from betawatch.monitor.running.backlog import Backlog


def test_a_due_audit_is_asked_for_at_once():
    assert Backlog().neglected({"m": (1, 0)}, 0) == {"m"}


def test_rows_are_left_to_whoever_is_taking_them_in_until_that_stops():
    backlog = Backlog()
    seen = [(0, 1000), (20, 1000), (40, 900), (60, 900), (75, 900)]
    assert [bool(backlog.neglected({"m": (5, n)}, at)) for at, n in seen] == [False] * 4 + [True]


def test_a_lone_monitor_waits_one_look():
    backlog = Backlog()
    assert [bool(backlog.neglected({"m": (0, 1)}, at)) for at in (0, 3)] == [False, True]
