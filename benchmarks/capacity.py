"""Ten thousand monitors on PostgreSQL with two workers: lag, memory and the database's growth.

python -m benchmarks.capacity [--definitions 10] [--groups 1000] [--minutes 10]

The real scheduler and two Celery workers poll each file once a minute. Every group has 200 rows of
history, and gets one more a few seconds before each poll. Lag runs from the poll's minute until the
last watch has taken that row in. It needs Linux, for the processes' memory.
"""

import argparse
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from benchmarks.feeds import Feeds
from betawatch.monitor.config.writing import config_text
from tests import services
from tests.monitor.running.rig import COMMAND

HISTORY, EARLY = 200, 3
DEFAULTS = "[defaults]\nfleet_alpha = 0.05\naudit = '52w'\n"  # only the history is audited
WATCHED = "monitors JOIN watches ON id = monitor_id"
BEHIND = f"count(*) FROM {WATCHED} WHERE taken_revision < revision"
STORED = "(SELECT coalesce(sum(observations), 0) FROM monitors)"
SIZE, LOGGED = "pg_database_size(current_database())", "pg_current_wal_lsn() - '0/0'"


def megabytes(process: subprocess.Popen[bytes]) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1e3


def run(folder: Path, url: str, feeds: Feeds, minutes: int, stack: ExitStack) -> None:
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    monitors = len(feeds.names) * feeds.groups

    def ask(expression: str) -> float:
        with engine.connect() as connection:
            return float(connection.scalar(sa.text(f"SELECT {expression}")))

    def catch_up() -> None:
        while ask(STORED) < feeds.rows * monitors or ask(BEHIND):
            time.sleep(0.5)

    path, log = folder / "betawatch.toml", stack.enter_context((folder / "log.txt").open("w"))
    top = f"database = '{url}'\nbroker = '{services.REDIS}'\nport = 0\n"
    path.write_text(top + DEFAULTS + config_text(feeds.definitions()))
    feeds.append(HISTORY)
    subprocess.run([*COMMAND, "alerts", "resend", "--config", path], check=True, stdout=log)
    began, processes = time.time(), []
    for command in ("run", "worker", "worker"):
        processes.append(subprocess.Popen([*COMMAND, command, "--config", path], stderr=log))
        stack.callback(processes[-1].wait)
        stack.callback(processes[-1].terminate)
    catch_up()
    print(f"History stored and audited in {time.time() - began:.0f} s: {ask(SIZE) / 1e6:,.0f} MB")
    print("| Minute | Lag | Scheduler, workers | Database | Write-ahead log |\n" + "|--:" * 5 + "|")
    due = (time.time() + EARLY) // 60 * 60 + 60
    for minute in range(1, minutes + 1):
        time.sleep(max(due - EARLY - time.time(), 0))
        logged = ask(LOGGED)
        feeds.append(1)
        catch_up()
        lag, memory = time.time() - due, ", ".join(f"{megabytes(p):.0f}" for p in processes)
        size, written = ask(SIZE) / 1e6, (ask(LOGGED) - logged) / 1e6
        print(
            f"| {minute} | {lag:.0f} s | {memory} MB | {size:,.0f} MB | {written:,.0f} MB |",
            flush=True,
        )
        due += 60
    for table in ("observations", "audits", "charts", "watches"):
        size = f"pg_total_relation_size('{table}')"
        each = ask(f"{size} / count(*) FROM {table}")
        print(f"{table}: {ask(size) / 1e6:,.0f} MB, {each:,.0f} bytes each")
    print(f"Alerts: {ask('count(*) FROM alerts'):.0f}")
    print(f"Tracebacks: {(folder / 'log.txt').read_text().count('Traceback')}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in {"definitions": 10, "groups": 1000, "minutes": 10}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    given = parser.parse_args()
    with (
        TemporaryDirectory() as folder,
        services.scratch_database(services.POSTGRES) as url,
        ExitStack() as stack,
    ):
        feeds = Feeds(Path(folder), [f"m{i}" for i in range(given.definitions)], given.groups)
        run(Path(folder), url, feeds, given.minutes, stack)


if __name__ == "__main__":
    main()
