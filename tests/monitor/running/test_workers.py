"""A scheduler and Celery workers on real PostgreSQL and Redis."""

import os
import signal
import time

import redis
import sqlalchemy as sa

from betawatch.monitor.running.broker import Broker
from betawatch.storage import definitions
from tests import services
from tests.monitor.running.rig import FILES, Rig, wait_for

BLOCKED = sa.text(
    "SELECT application_name FROM pg_stat_activity "
    "WHERE datname = current_database() AND wait_event_type = 'Lock'"
)


def connect_to_redis():
    client = redis.Redis.from_url(services.REDIS)
    try:
        client.ping()
    except redis.RedisError:
        services.unavailable("no Redis server answers")
    return client


def test_a_killed_worker_and_a_lost_queue_change_nothing_and_a_worker_reloads(tmp_path):
    client, top = connect_to_redis(), f"broker = '{services.REDIS}'"
    with services.scratch_database(services.POSTGRES) as url, Rig(tmp_path, url, top=top) as rig:
        queue = Broker(rig.service.config).queue

        def lose_the_queues():
            return sum(map(client.delete, client.scan_iter(f"*{queue('')}*")))

        rig.launch("run"), rig.launch("run")
        wait_for(lambda: rig.log().count("Watching") == 2 and client.llen(queue("poll")))
        time.sleep(1)
        assert rig.monitor("solo").observations == 0, "schedulers only enqueue"
        assert client.llen(queue("poll")) == len(FILES), "and not what is already waiting"

        workers = {n: rig.launch("worker", env=os.environ | {"PGAPPNAME": n}) for n in "ab"}
        wait_for(lambda: rig.log().count("Worker started") == 2 and rig.caught_up())
        with rig.service.database.write() as connection:
            definitions.lock(connection, "solo")  # holds a worker in the middle of its cycle
            rig.append(300)
            wait_for(lambda: rig.select(BLOCKED))
            victim = workers.pop(rig.select(BLOCKED)[0][0])
            victim.kill()
            wait_for(lose_the_queues)
        rig.append(200)
        wait_for(rig.caught_up)
        wait_for(rig.delivered)
        rig.check_against_undisturbed()

        (survivor,) = workers.values()
        owner = rig.edit()  # only a worker's poll puts it on record
        wait_for(lambda: rig.query(definitions.get, "solo").settings["owner"] == owner)
        survivor.send_signal(signal.SIGHUP)
        wait_for(lambda: "settings that are in force" in rig.log())
        survivor.send_signal(signal.SIGTERM)
        assert survivor.wait(30) == 0
        assert "Traceback" not in rig.log()
    lose_the_queues()
