"""A changed file, and two processes whose files differ."""

from dataclasses import replace
from datetime import timedelta

import pytest

from betawatch.monitor.config.loading import load_config
from betawatch.monitor.config.writing import config_text
from betawatch.monitor.ingest.intake import push
from betawatch.monitor.pipeline.run import run_cycle
from betawatch.monitor.registry.config_versions import yields_channel
from betawatch.monitor.registry.settings import retire_removed
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.running.keeper import Keeper
from betawatch.monitor.running.scheduler import Scheduler
from betawatch.monitor.running.shifts import Shifts
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.trouble import trouble_sentences
from betawatch.storage import definitions, outbox, processes
from tests.monitor.bench import stream, write_csv

FILE = {"formula": "y ~ x", "time": "date", "source": {"file": "rows.csv"}}
PUSHED = "[monitors.m]\nformula = 'y ~ {}'\ntime = 'date'\nsource = {{ push = true }}\n"
ON_SQLITE = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def text(top="", **monitors):
    return f"{top}\n{config_text({name: FILE | own for name, own in monitors.items()})}"


@pytest.fixture
def launch(any_bench):
    """Starts a process's keeper, which the test then turns by hand."""
    any_bench.start().now = utc_now()
    write_csv(any_bench.folder / "rows.csv", stream(5))

    def launch(content, **role):
        path = any_bench.folder / f"{len(list(any_bench.folder.glob('*.toml')))}.toml"
        path.write_text(content)
        keeper = Keeper(replace(any_bench.service, config=load_config(path)), path, **role)
        keeper.path = path
        keeper.beat()
        return keeper

    return launch


def edit(keeper, content):
    keeper.path.write_text(content)
    keeper.look()
    keeper.look()


def cycle(*keepers, name="m", later=0):
    for keeper in keepers:
        run_cycle(keeper.service, name, utc_now() + timedelta(seconds=later), audits="none")


def stop(keeper):
    with keeper:
        pass


def owner(bench):
    return bench.query(definitions.get, "m").settings["owner"]


@ON_SQLITE
def test_a_changed_file_takes_effect_once_it_is_whole(any_bench, launch):
    keeper = launch(text(m={}, gone={}))
    shifts, first = Shifts(keeper), keeper.service
    cycle(keeper)
    keeper.path.write_text(text(m={"owner": "risk"}))
    keeper.look()
    assert keeper.service is first
    edit(keeper, text(m={"owner": "risk"}, added={}))
    for name in ("m", "added", "gone"):
        shifts.request_poll(name).result()
    run_cycle(first, "m", utc_now())  # a poll that was in hand at the reload
    assert (owner(any_bench), any_bench.actions().count("reconfigured")) == ("risk", 1)
    assert (any_bench.monitor("added").observations, any_bench.monitor("gone")) == (5, None)


def test_a_bad_file_is_refused_and_said_to_be(any_bench, launch):
    good = text(m={})
    keeper = launch(good)
    cycle(keeper)
    running = keeper.service

    def told():
        return " ".join(any_bench.query(trouble_sentences, running.config, utc_now()))

    bad = {
        "not valid TOML": "[monitors.m",
        r"no [monitors.NAME]": "",
        "Did you mean 'owner'": text(m={"ownr": "a"}),
        "`timezone` decides which row is which": text(m={"timezone": "Asia/Tokyo"}),
        "`database` cannot change": text("database = 'sqlite:///other.db'", m={}),
    }
    for reason, content in bad.items():
        edit(keeper, content)
        assert keeper.service is running
        assert "the old one runs on" in told()
        assert reason in told()
    keeper.path.unlink()
    keeper.ask()
    keeper.look()
    assert "There is no" in told()
    edit(keeper, good)
    assert (told(), any_bench.actions()) == ("", ["configured"])


def test_the_newer_settings_win_for_as_long_as_a_process_holds_them(any_bench, launch):
    before, after = text(m={"owner": "old"}, same={}), text(m={"owner": "new"}, same={})
    old = launch(before)
    cycle(old)
    new = launch(after)
    restarted = launch(before)
    cycle(new, old, restarted, new, old)
    assert (owner(any_bench), any_bench.actions().count("reconfigured")) == ("new", 1)
    cycle(old, name="same")
    assert any_bench.monitor("same").observations == 5

    stop(new)
    cycle(old)
    assert owner(any_bench) == "new", "it may be restarting"
    cycle(old, later=processes.HOLD_SECONDS + 1)
    assert owner(any_bench) == "old", "no monitor is left unwatched"


@ON_SQLITE
def test_going_back_to_old_settings_takes_effect_at_once(any_bench, launch):
    before, after = text(m={"owner": "old"}), text(m={"owner": "new"})
    stop(launch(before))
    cycle(new := launch(after))
    stop(new)
    cycle(back := launch(before))
    assert owner(any_bench) == "old"
    edit(back, after)
    cycle(other := launch(after))
    edit(back, before)
    cycle(back, other)
    assert owner(any_bench) == "old"


@ON_SQLITE
def test_a_process_that_only_enqueues_holds_up_no_worker(any_bench, launch):
    worker = launch(text(m={"owner": "worker"}), delivers=False)
    launch(text(m={"owner": "scheduler"}), polls=False)
    cycle(worker)
    assert any_bench.monitor().observations == 5


@ON_SQLITE
def test_rows_pushed_to_the_old_process_are_kept_for_the_new(any_bench, launch):
    old = launch(PUSHED.format("x"))
    cycle(old)
    cycle(new := launch(PUSHED.format("1")))
    push(old.service, "m", b"date,y,x\n2020-01-01,1,2\n", "text/csv", utc_now())
    cycle(old)
    assert any_bench.monitor().taken_revision == 0
    cycle(new)
    assert any_bench.monitor().taken_revision == any_bench.monitor().observations == 1


def test_neither_clears_away_what_only_the_other_has(any_bench, launch):
    def channel(name, path):
        return f"[channels.{name}]\nwebhook = 'http://127.0.0.1/{path}'\n"

    old = launch(text(channel("same", "a") + channel("moved", "a"), m={}))
    failing = {"source": {"file": "missing.csv"}, "notify": ["added"]}
    top = channel("same", "a") + channel("moved", "b") + channel("added", "c")
    new = launch(text(top, m={}, added=failing))
    cycle(new, name="added")
    cycle(new, name="added", later=3600)
    Scheduler(old)._catch_up()
    Jobs(old.service).once()
    assert [alert["state"] for alert in any_bench.alerts()] == ["open"]
    assert [sent.state for sent in any_bench.query(outbox.latest)] == ["pending"]
    now = to_stamp(utc_now())
    yields = [any_bench.query(yields_channel, old.service, name, now) for name in ("same", "moved")]
    assert yields == [False, True]

    edit(old, text(m={}))
    stop(new)
    retire_removed(old.service, now)
    assert [alert["state"] for alert in any_bench.alerts()] == ["resolved"]
