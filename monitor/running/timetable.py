"""Which schedules have come due, whichever way the clock has moved."""

from collections import defaultdict
from datetime import datetime

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.config.schedule import Schedule

_Slot = tuple[str, Schedule, str]  # "poll" or "audit", when, and in which zone


class Timetable:
    def __init__(self) -> None:
        self._definitions: dict[str, MonitorConfig] = {}
        self._names: dict[_Slot, list[str]] = {}
        self._due: dict[_Slot, datetime] = {}
        self._looked: datetime | None = None

    def due(self, config: Config, now: datetime) -> list[tuple[str, str]]:
        """Each job that has come due, with its monitor. A new or edited one is polled at once."""
        jobs = [("poll", name) for name in self._follow(config)]
        if self._looked is not None and now < self._looked:
            self._due.clear()
        self._looked = now
        for slot, names in self._names.items():
            job, schedule, zone = slot
            if slot in self._due:
                if now < self._due[slot]:
                    continue
                jobs += [(job, name) for name in names]  # once, however many times were missed
            self._due[slot] = schedule.after(now, zone)
        return jobs

    def seconds_to_next(self, now: datetime) -> float:
        return max((min(self._due.values()) - now).total_seconds(), 0)

    def _follow(self, config: Config) -> list[str]:
        """Returns the monitors that are new or edited."""
        old, self._definitions = self._definitions, config.monitors
        if old is config.monitors:
            return []
        self._names = defaultdict(list)
        for name, definition in config.monitors.items():
            for job in ("poll", "audit"):
                self._names[job, getattr(definition, job), definition.timezone].append(name)
        self._due = {slot: due for slot, due in self._due.items() if slot in self._names}
        return [name for name, new in config.monitors.items() if new != old.get(name)]
