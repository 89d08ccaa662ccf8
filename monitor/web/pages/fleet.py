"""The fleet: every monitor, those that need attention first."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.monitor.cycle.trace import Trace
from betawatch.monitor.errors import UserError, suggest
from betawatch.monitor.reports.charts import sparkline
from betawatch.monitor.service import utc_now
from betawatch.monitor.status import status_documents
from betawatch.monitor.timeaxis import to_stamp
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.pages.addresses import Pager
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage import fleet, overview

router = APIRouter()


@dataclass
class Choice:
    """The search, the filter and the page, from the address."""

    q: str = ""
    state: str = ""
    page: int = 1

    def __post_init__(self) -> None:
        self.q = self.q.strip()
        if self.state and self.state not in fleet.STATES:
            raise UserError(
                f"There is no state {self.state!r}. {suggest(self.state, fleet.STATES)}"
            )


ChoiceDep = Annotated[Choice, Depends()]


@router.get("/")
def fleet_page(request: Request, service: ServiceDep, choice: ChoiceDep) -> HTMLResponse:
    with service.database.read() as connection:
        shown = listing(connection, service.config, service.config.monitors, choice)
        return respond(request, connection, "fleet.html", listing=shown)


def listing(
    connection: Connection, config: Config, definitions: Collection[str], choice: Choice
) -> dict[str, Any]:
    """One page of these definitions' monitors. `counts` follow the search; `totals` do not."""
    everyone = fleet.standings(connection, config.monitors)
    own = everyone if definitions is config.monitors else fleet.standings(connection, definitions)
    found = fleet.standings(connection, definitions, choice.q) if choice.q else own
    ids = [number for number, state, _ in found if choice.state in ("", state)]
    pager = Pager(len(ids), choice.page)
    ids = ids[pager.offset : pager.last]
    members, traces = fleet.with_ids(connection, ids), overview.traces(connection, ids)
    p_values = {number: p for number, _, p in everyone if p is not None}
    statuses = status_documents(connection, config, members, to_stamp(utc_now()), p_values)
    rows = [
        (status, member.monitor, sparkline(Trace.from_bytes(traces[member.monitor.id])))
        for status, member in zip(statuses, members, strict=True)
    ]
    totals, counts = _by_state(own), _by_state(found)
    return {"choice": choice, "totals": totals, "counts": counts, "pager": pager, "rows": rows}


def _by_state(standings: list[tuple[int, str, float | None]]) -> dict[str, int]:
    states = [state for _, state, _ in standings]
    return {state: states.count(state) for state in fleet.STATES}
