"""Runs polls and audits on threads, arranged so that slow work holds up no other."""

import os
import re
from collections import Counter
from concurrent.futures import Future

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.running.jobs import POLL_THREADS, Jobs
from betawatch.monitor.running.lanes import Lane
from betawatch.monitor.store.service import Service

_AUDIT_THREADS = max(2, (os.cpu_count() or 1) // 2)


class Crew:
    """Each server's polls have a lane, so one that hangs stalls only its own monitors."""

    def __init__(self, service: Service) -> None:
        self._jobs = Jobs(service)
        self._audits = Lane(self._jobs.audit, _AUDIT_THREADS)
        self._audit_wanted: set[str] = set()
        self._servers = {name: _server(each) for name, each in service.config.monitors.items()}
        self._polls = {
            server: Lane(self._poll, min(count, POLL_THREADS))
            for server, count in Counter(self._servers.values()).items()
        }
        self.lanes = [*self._polls.values(), self._audits]

    def request_poll(self, name: str) -> Future[None]:
        return self._polls[self._servers[name]].request(name)

    def request_audit(self, name: str) -> Future[None]:
        """It follows a poll, so that it sees the newest rows."""
        self._audit_wanted.add(name)
        return self.request_poll(name)

    def _poll(self, name: str) -> None:
        self._jobs.poll(name)
        if name in self._audit_wanted:
            self._audit_wanted.discard(name)
            self._audits.request(name)


def _server(definition: MonitorConfig) -> str:
    specs = definition.source, definition.outcomes
    addresses = (getattr(spec, kind, "") for spec in specs for kind in ("url", "sql"))
    address = next(filter(None, addresses), "")
    return re.sub(r"(://[^/?#]*).*", r"\1", address, flags=re.DOTALL)
