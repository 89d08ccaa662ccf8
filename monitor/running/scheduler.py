"""Asks for each poll, audit and delivery when it is due."""

import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache

from betawatch.monitor.pipeline.problems import unheard
from betawatch.monitor.registry.settings import retire_removed
from betawatch.monitor.running.backlog import Backlog
from betawatch.monitor.running.jobs import Jobs, surviving
from betawatch.monitor.running.keeper import Keeper
from betawatch.monitor.running.lanes import Lane, finish
from betawatch.monitor.running.shifts import Shifts
from betawatch.monitor.running.timetable import Request, Timetable
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.overdue import overdue_polls
from betawatch.storage import monitors

_TICK_SECONDS = 1
_CATCH_UP_SECONDS = 3
_OVERDUE = timedelta(seconds=15)
_SILENT_SECONDS = 30
_CHANNELS_AT_ONCE = 256  # a thread is made only when all are busy


class Scheduler:
    """It holds no state that matters: what is due can always be told from the store.

    Its own waits are spans, not times of day, so that a clock that is set back stalls nothing.
    """

    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self._stopping = threading.Event()
        self._last_beat = time.monotonic()
        self._jobs = lru_cache(1)(Jobs)  # those of the settings in force
        self._prunings = Lane(self._prune, 1)
        self._deliveries = Lane(self._deliver, _CHANNELS_AT_ONCE)
        self._shifts, self._backlog = Shifts(keeper), Backlog()
        self._requests, self._can_dispatch = self._dispatchers()
        self._timetable = Timetable(self._requests | {"prune": self._prunings.request})
        # A thread each, so that neither a hung broker nor a hung store holds up the others.
        self._threads = [
            threading.Thread(target=self._repeat, args=(step,), daemon=True)
            for step in (self._watch, self._request_deliveries, self._catch_up)
        ]

    def _dispatchers(self) -> tuple[dict[str, Request], Callable[[], bool]]:
        if self._keeper.service.config.broker:
            from betawatch.monitor.running.broker import Broker

            broker = Broker(self._keeper.service.config)
            return {"poll": broker.request_poll, "audit": broker.request_audit}, broker.answers
        shifts = self._shifts
        return {"poll": shifts.request_poll, "audit": shifts.request_audit}, lambda: True

    def start(self) -> None:
        self._timetable.clock.start()
        for thread in self._threads:
            thread.start()

    def alive(self) -> bool:
        return not self._stopping.is_set() and time.monotonic() - self._last_beat < _SILENT_SECONDS

    def stop(self, seconds: float) -> bool:
        """Start nothing new, wait that long for running jobs, and say whether they all ended."""
        self._stopping.set()
        for thread in self._threads:
            thread.join(_TICK_SECONDS)
        if self._timetable.clock.running:
            self._timetable.clock.shutdown(wait=False)
        return finish([self._deliveries, self._prunings, *self._shifts.lanes], seconds)

    def _repeat(self, step: Callable[[], float]) -> None:
        """A step returns the seconds until its next turn."""
        pause = 0.0
        while not self._stopping.wait(pause):
            pause = _CATCH_UP_SECONDS
            with surviving("Scheduling"):
                pause = step()

    def _watch(self) -> float:
        if self._can_dispatch():
            self._last_beat = time.monotonic()
        self._timetable.follow(self._keeper.service.config)
        return _TICK_SECONDS

    def _prune(self, name: str) -> None:
        if name in (service := self._keeper.service).config.monitors:
            self._jobs(service).prune(name)

    def _request_deliveries(self) -> float:
        for channel in self._keeper.service.config.channels:
            self._deliveries.request(channel)
        return _TICK_SECONDS

    def _deliver(self, channel: str) -> None:
        service = self._keeper.service
        if channel not in service.config.channels:
            return
        with surviving(f"Delivery to {channel}"):
            self._jobs(service).deliver(channel, self._stopping)

    def _catch_up(self) -> float:
        """Ask again for what an outage, a kill or a lost queue left undone.

        Failing monitors wait for their own schedule, so that a broken source is not hammered.
        They are tried once more when `failing_after` runs out.
        """
        service, now = self._keeper.service, utc_now()
        config, stamp = service.config, to_stamp(now)
        with service.database.read() as connection:
            behind = monitors.definitions_behind(connection, stamp)
            late = overdue_polls(connection, config, now)
            failing = unheard(connection, self._jobs(service).service)
        for name in self._backlog.neglected(behind, time.monotonic()) & config.monitors.keys():
            self._requests["audit"](name)
        for name in late:
            if late[name] > _OVERDUE:
                self._requests["poll"](name)
        for name in failing:
            if failing[name] <= stamp:
                self._requests["poll"](name)
        self._jobs(service).fail_orphans()
        retire_removed(service, stamp)
        return _CATCH_UP_SECONDS
