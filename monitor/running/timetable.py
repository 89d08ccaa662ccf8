"""Has APScheduler ask for each monitor's jobs when they are due."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.config.schedule import Schedule, parse_schedule
from betawatch.monitor.running.jobs import surviving
from betawatch.monitor.store.service import utc_now

_PRUNING = parse_schedule("1h")
_LEAST_STEP_SECONDS = 1

Request = Callable[[str], object]


class _Trigger(BaseTrigger):  # type: ignore[misc]
    def __init__(self, schedule: Schedule, zone: str) -> None:
        self.schedule, self.zone = schedule, zone

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return self.schedule.after(now, self.zone)


class Timetable:
    """APScheduler waits for times of day, so it must be told when the clock steps."""

    def __init__(self, requests: Mapping[str, Request]) -> None:
        self._requests = requests
        self._definitions: dict[str, MonitorConfig] = {}
        self._names: dict[str, list[str]] = {}  # by the id of their job
        self._offset = _clock_offset()
        defaults = {"coalesce": True, "misfire_grace_time": None}  # late is better than never
        self.clock = BackgroundScheduler(timezone=UTC, job_defaults=defaults)

    def follow(self, config: Config) -> None:
        """Take up a step of the clock, and new settings. A new or edited monitor is polled now."""
        step = _clock_offset() - self._offset
        if abs(step) > _LEAST_STEP_SECONDS:
            self._offset += step
            for job in self.clock.get_jobs() if step < 0 else ():
                job.reschedule(job.trigger)
            self.clock.wakeup()
        old, self._definitions = self._definitions, config.monitors
        if old is not config.monitors:
            self._schedule()
            self._ask("poll", [n for n, new in config.monitors.items() if new != old.get(n)])

    def _schedule(self) -> None:
        """A schedule that is still in use keeps its job, lest a time that is just due be missed."""
        names, slots = defaultdict(list), {}
        for name, each in self._definitions.items():
            schedules = {"poll": each.poll, "audit": each.audit}
            for job, schedule in (schedules | ({"prune": _PRUNING} if each.keep else {})).items():
                slot = f"{job} {schedule.text} {each.timezone}"
                names[slot].append(name)
                slots[slot] = job, _Trigger(schedule, each.timezone)
        before, self._names = self._names, dict(names)
        for slot in before.keys() - slots.keys():
            self.clock.remove_job(slot)
        for slot in slots.keys() - before.keys():
            job, trigger = slots[slot]
            self.clock.add_job(self._fire, trigger, (job, slot), id=slot, name=slot)

    def _fire(self, job: str, slot: str) -> None:
        self._ask(job, self._names.get(slot, ()))

    def _ask(self, job: str, names: Iterable[str]) -> None:
        with surviving("Scheduling"):
            for name in names:
                self._requests[job](name)


def _clock_offset() -> float:
    return utc_now().timestamp() - time.monotonic()
