"""Asks for each poll, audit and delivery when it is due."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from betawatch.monitor.alerts.delivery import deliver_due, fail_orphans
from betawatch.monitor.config.schedule import Schedule
from betawatch.monitor.running.crew import Crew
from betawatch.monitor.running.jobs import surviving
from betawatch.monitor.running.lanes import Lane, finish
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.overdue import overdue_polls
from betawatch.storage import monitors

_CATCH_UP_SECONDS = 3
_OVERDUE = timedelta(seconds=15)
_SILENT_SECONDS = 30

Request = Callable[[str], object]


class _Trigger(BaseTrigger):  # type: ignore[misc]
    def __init__(self, schedule: Schedule, zone: str) -> None:
        self.schedule, self.zone = schedule, zone

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return self.schedule.after(now, self.zone)


class Scheduler:
    """It holds no state that matters: what is due can always be told from the store."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._stopping = threading.Event()
        self._last_beat = time.monotonic()
        self._deliveries = Lane(self._deliver, len(service.config.channels) or 1)
        self._lanes = [self._deliveries]
        self._poll, self._audit, self._can_dispatch = self._dispatchers()
        defaults = {"coalesce": True, "misfire_grace_time": None}  # late is better than never
        self._clock = BackgroundScheduler(timezone=UTC, job_defaults=defaults)

    def _dispatchers(self) -> tuple[Request, Request, Callable[[], bool]]:
        if self._service.config.broker:
            from betawatch.monitor.running.broker import Broker

            broker = Broker(self._service.config)
            return broker.request_poll, broker.request_audit, broker.answers
        crew = Crew(self._service)
        self._lanes += crew.lanes
        return crew.request_poll, crew.request_audit, lambda: True

    def start(self) -> None:
        config = self._service.config
        for request, key in ((self._poll, "poll"), (self._audit, "audit")):
            by_schedule = defaultdict(list)
            for name, definition in config.monitors.items():
                by_schedule[getattr(definition, key), definition.timezone].append(name)
            for when, names in by_schedule.items():
                at_once = {"next_run_time": utc_now()} if key == "poll" else {}
                self._clock.add_job(_request_each, _Trigger(*when), (request, names), **at_once)
        self._every(1, _request_each, self._deliveries.request, list(config.channels))
        self._every(1, self._beat)
        self._every(_CATCH_UP_SECONDS, self._catch_up)
        self._clock.start()

    def alive(self) -> bool:
        return bool(self._clock.running) and time.monotonic() - self._last_beat < _SILENT_SECONDS

    def stop(self, seconds: float) -> bool:
        """Start nothing new, wait that long for running jobs, and say whether they all ended."""
        self._stopping.set()
        self._clock.shutdown()
        return finish(self._lanes, seconds)

    def _every(self, seconds: float, job: Callable[..., None], *arguments: Any) -> None:
        self._clock.add_job(job, "interval", arguments, seconds=seconds)

    def _beat(self) -> None:
        if self._can_dispatch():
            self._last_beat = time.monotonic()

    def _deliver(self, channel: str) -> None:
        with surviving(f"Delivery to {channel}"):
            deliver_due(self._service, channel, stop=self._stopping)

    def _catch_up(self) -> None:
        """Ask again for what an outage, a kill or a lost queue left undone.

        Failing monitors wait for their own schedule, so that a broken source is not hammered.
        """
        now, config = utc_now(), self._service.config
        with surviving("Catching up"):
            fail_orphans(self._service)
            with self._service.database.read() as connection:
                behind = monitors.definitions_behind(connection, to_stamp(now))
                late = overdue_polls(connection, config, now)
            _request_each(self._audit, behind & config.monitors.keys())
            _request_each(self._poll, [name for name in late if late[name] > _OVERDUE])


def _request_each(request: Request, names: Iterable[str]) -> None:
    for name in names:
        request(name)
