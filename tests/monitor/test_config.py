import tomllib
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from betawatch.monitor.config.loading import load_config
from betawatch.monitor.config.schedule import parse_schedule
from betawatch.monitor.config.writing import config_text
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import UserError

MONITOR = '[monitors.m]\nformula = "y ~ x"\ntime = "date"\nsource = { file = "rows.csv" }\n'


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "betawatch.toml").write_text(text, encoding)
        return load_config(tmp_path / "betawatch.toml")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_three_keys_are_enough_and_paths_start_at_the_file(load, tmp_path, encoding):
    config = load(MONITOR, encoding)
    assert config.database == f"sqlite:///{tmp_path}/betawatch.db"
    assert config.monitors["m"].source.file == tmp_path / "rows.csv"


def test_defaults_yield_to_a_monitors_own_keys(load):
    monitor = load(f"[defaults]\nalpha = 0.01\nowner = 'risk'\n{MONITOR}alpha = 0.1").monitors["m"]
    assert (monitor.alpha, monitor.owner) == (0.1, "risk")


def test_a_variable_is_expanded_after_parsing_and_then_hidden(load, monkeypatch):
    monkeypatch.setenv("WHO", 'quote " and\nnewline')
    assert load(MONITOR + 'owner = "${WHO} $${WHO}"').monitors["m"].owner == (
        'quote " and\nnewline ${WHO}'
    )
    assert secrets.scrub('a quote " and\nnewline') == "a ***"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MONITOR + "alhpa = 0.1", "monitors.m: unknown key 'alhpa'. Did you mean 'alpha'?"),
        ("[defaults]\npol = '1m'\n" + MONITOR, "Did you mean 'poll'?"),
        ("databse = 'x'\n" + MONITOR, "Did you mean 'database'?"),
        ("alpha = 0.1\n" + MONITOR, "under [defaults]"),
        ("[monitors.m]\nformula = 'y ~ x'", "monitors.m.time is missing"),
        (MONITOR + "alpha = 5", "monitors.m.alpha"),
        (MONITOR + "poll = 5", "not a duration"),
        (MONITOR + "audit = '61 * * * *'", "bad minute"),
        (MONITOR + "stale_after = 'soon'", "not a duration"),
        (MONITOR + "timezone = 'Europe/Helsinky'", "'Europe/Helsinki'"),
        (MONITOR + "date_format = 'dmyy'", "Did you mean 'dmy'?"),
        (MONITOR + "notify = ['ops']", "no such [channels] table"),
        (MONITOR + "owner = '${BETAWATCH_UNSET}'", "environment variable BETAWATCH_UNSET"),
        (MONITOR.replace("y ~ x", "y ~ open(x)"), "monitors.m.formula"),
        (MONITOR + "group_by = 'g'\n" + MONITOR.replace(".m]", '."m:a"]'), "could be a group"),
        ("broker = 'redis://127.0.0.1'\n" + MONITOR, "PostgreSQL"),
        ("monitors = 3", "[monitors.NAME]"),
        ("[monitors", "not valid TOML"),
        ("", "betawatch init"),
    ],
)
def test_a_mistake_is_named_with_its_cure(load, text, message):
    with pytest.raises(UserError) as raised:
        load(text)
    assert message in str(raised.value)


def test_written_text_reads_back_the_same():
    monitors = {
        'a.b "c"\n': {"formula": "`größe\\\x7f` ~ x", "key": ["a"], "source": {"file": "x"}}
    }
    assert tomllib.loads(config_text(monitors)) == {"monitors": monitors}


def fires(text, start, count, zone="UTC"):
    schedule, times = parse_schedule(text), [start]
    for _ in range(count):
        times.append(schedule.after(times[-1], zone))
    return [time.astimezone(ZoneInfo(zone)) for time in times[1:]]


SATURDAY = datetime(2026, 10, 24, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("0 6 * * 1-5", ["Mon 06", "Tue 06", "Wed 06", "Thu 06", "Fri 06", "Mon 06"]),
        ("0 6 * * 7", ["Sun 06", "Sun 06"]),
        ("@daily", ["Sun 00", "Mon 00"]),
        ("0 6 27 * 5", ["Tue 06", "Fri 06"]),  # the 27th, or a Friday
    ],
)
def test_crontab_lines_mean_what_cron_means(line, expected):
    assert [f"{time:%a %H}" for time in fires(line, SATURDAY, len(expected))] == expected


def test_a_job_in_the_repeated_hour_fires_once():
    first, second = fires("30 1 * * *", SATURDAY, 2, "Europe/London")
    assert (first.day, second.day) == (25, 26)
    second_one_oclock = datetime(2026, 10, 25, 1, 10, tzinfo=UTC)
    assert fires("30 1 * * *", second_one_oclock, 1, "Europe/London")[0].day == 26


def test_durations_fall_on_a_shared_grid():
    assert fires("1h30m", SATURDAY + timedelta(seconds=7), 1) == [SATURDAY + timedelta(minutes=90)]
