"""Whether the service is doing its job, answered promptly even when the database hangs."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Request, Response

from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.trouble import NO_ROOM
from betawatch.monitor.web.answers import json_answer
from betawatch.monitor.web.schemas import HealthReport
from betawatch.storage import processes
from betawatch.storage.database import Database

router = APIRouter(tags=["operations"])

PROBE_SECONDS = 2.0


@dataclass(frozen=True)
class Findings:
    scheduler: bool
    readable: bool
    full: bool

    @property
    def components(self) -> dict[str, bool]:
        return {"scheduler": self.scheduler, "database": self.readable and not self.full}


class Health:
    def __init__(self, database: Database, scheduler_alive: Callable[[], bool]) -> None:
        self._database = database
        self._scheduler_alive = scheduler_alive
        # Its own thread: busy routes cannot starve it, and hung probes cannot pile up.
        self._prober = ThreadPoolExecutor(1, "health")

    async def findings(self) -> Findings:
        probe = asyncio.wrap_future(self._prober.submit(self._probe))
        try:
            readable, full = await asyncio.wait_for(probe, PROBE_SECONDS)
        except TimeoutError:
            readable, full = False, False
        return Findings(self._scheduler_alive(), readable, full)

    def _probe(self) -> tuple[bool, bool]:
        full = not self._database.room.is_left()
        try:
            with self._database.read() as connection:
                return True, full or NO_ROOM in processes.refusals(connection, to_stamp(utc_now()))
        except sa.exc.SQLAlchemyError:
            return False, full


def health_of(request: Request) -> Health:
    health: Health = request.app.state.health
    return health


async def _findings(request: Request) -> Findings:
    return await health_of(request).findings()


FindingsDep = Annotated[Findings, Depends(_findings)]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=HealthReport, responses={503: {"model": HealthReport}})
async def health(found: FindingsDep) -> Response:
    """200 while the scheduler runs and the database reads and writes, else 503. Needs no token."""
    well = all(found.components.values())
    report = {"status": "ok" if well else "failing", **found.components}
    return json_answer(report | ({"detail": NO_ROOM} if found.full else {}), 200 if well else 503)
