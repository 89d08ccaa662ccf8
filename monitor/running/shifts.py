"""A crew for each configuration that a process has had, the latest taking all new work."""

import threading
from concurrent.futures import Future

from betawatch.monitor.running.crew import Crew
from betawatch.monitor.running.keeper import Keeper
from betawatch.monitor.running.lanes import Lane, nothing_to_do


class Shifts:
    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self._service = keeper.service
        self._crews = [Crew(self._service)]
        self._lock = threading.Lock()

    @property
    def lanes(self) -> list[Lane]:
        return [lane for crew in self._crews for lane in crew.lanes]

    def request_poll(self, name: str) -> Future[None]:
        crew = self._crew_for(name)
        return crew.request_poll(name) if crew else nothing_to_do()

    def request_audit(self, name: str) -> Future[None]:
        crew = self._crew_for(name)
        return crew.request_audit(name) if crew else nothing_to_do()

    def _crew_for(self, name: str) -> Crew | None:
        """None if a reload has just removed the monitor."""
        with self._lock:
            if (service := self._keeper.service) is not self._service:
                busy = [crew for crew in self._crews if any(lane.busy() for lane in crew.lanes)]
                self._service, self._crews = service, [*busy, Crew(service)]
            return self._crews[-1] if name in service.config.monitors else None
