"""Whether the service is doing its job, answered promptly even when the database hangs."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Request, Response

from betawatch.monitor.store.service import Service
from betawatch.monitor.web.answers import json_answer
from betawatch.monitor.web.schemas import HealthReport
from betawatch.storage import definitions

router = APIRouter(tags=["operations"])

PROBE_SECONDS = 2.0


class Health:
    def __init__(self, service: Service, scheduler_alive: Callable[[], bool]) -> None:
        self._service = service
        self._scheduler_alive = scheduler_alive
        # Its own thread: busy routes cannot starve it, and hung probes cannot pile up.
        self._prober = ThreadPoolExecutor(1, "health")

    async def components(self) -> dict[str, bool]:
        probe = asyncio.wrap_future(self._prober.submit(self._database_answers))
        try:
            database = await asyncio.wait_for(probe, PROBE_SECONDS)
        except TimeoutError:
            database = False
        return {"scheduler": self._scheduler_alive(), "database": database}

    def _database_answers(self) -> bool:
        try:
            with self._service.database.read() as connection:
                definitions.get(connection, "")
        except sa.exc.SQLAlchemyError:
            return False
        return True


async def _components(request: Request) -> dict[str, bool]:
    health: Health = request.app.state.health
    return await health.components()


ComponentsDep = Annotated[dict[str, bool], Depends(_components)]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=HealthReport, responses={503: {"model": HealthReport}})
async def health(components: ComponentsDep) -> Response:
    """200 while the scheduler runs and the database answers, else 503. Needs no token."""
    well = all(components.values())
    return json_answer({"status": "ok" if well else "failing", **components}, 200 if well else 503)
