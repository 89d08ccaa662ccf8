"""Polls a second with one and with two Celery workers, on PostgreSQL and Redis.

python -m benchmarks.workers
"""

import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from benchmarks.feeds import Feeds
from betawatch.monitor.config.loading import load_config
from betawatch.monitor.config.writing import config_text
from betawatch.monitor.running.broker import Broker
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.store.service import Service
from betawatch.storage.schema import watches
from tests import services
from tests.monitor.running.rig import COMMAND

MONITORS = 1000
ROUNDS = 4  # the first only warms the workers


def poll_round(service: Service, broker: Broker, feeds: Feeds) -> float:
    """The seconds from asking for every poll until the last detector has its ten new rows."""
    taken = sa.select(sa.func.sum(watches.c.taken_revision))
    with service.database.read() as connection:
        goal = connection.scalar(taken) + MONITORS
        feeds.append(10)
        start = time.perf_counter()
        for name in feeds.names:
            broker.request_poll(name)
        while connection.scalar(taken) < goal:
            if time.perf_counter() - start > 120:
                raise TimeoutError("the workers did not finish a round")
            time.sleep(0.1)
    return time.perf_counter() - start


def main() -> None:
    with TemporaryDirectory() as folder, services.scratch_database(services.POSTGRES) as url:
        feeds = Feeds(Path(folder), [f"m{i}" for i in range(MONITORS)])
        feeds.append(200)
        path = Path(folder, "betawatch.toml")
        top = f"database = '{url}'\nbroker = '{services.REDIS}'\n[defaults]\nalpha = 1e-4\n"
        path.write_text(top + config_text(feeds.definitions()))
        service = Service.open(load_config(path))
        Jobs(service).once()
        broker, workers = Broker(service.config), []
        try:
            for count in (1, 2):
                workers.append(subprocess.Popen([*COMMAND, "worker", "--config", path]))
                rounds = [poll_round(service, broker, feeds) for _ in range(ROUNDS)]
                print(f"{count} worker(s): {MONITORS / min(rounds[1:]):.0f} polls a second")
        finally:
            for worker in workers:
                worker.terminate()
                worker.wait()


if __name__ == "__main__":
    main()
