"""The fleet: every monitor, those that need attention first."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.timeaxis import stored_axis, to_stamp
from betawatch.monitor.views.overdue import unread_since
from betawatch.monitor.views.reports.charts import sparkline
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.filters import AmongDep
from betawatch.monitor.web.pages.addresses import Pager
from betawatch.monitor.web.pages.alerts import incident_list
from betawatch.monitor.web.pages.heat import HeatMap, heat_map
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage import alerts, fleet, overview

router = APIRouter()

# Every open page asks again each ten seconds, so its work must have a bound.
_MOST_MAPS, _MOST_MAPPED, _MOST_MAPPED_ALERTS = 2, 2000, 4000


@dataclass
class Choice:
    """The search, the filter and the page, from the address."""

    q: str = ""
    state: str = ""
    page: int = 1

    def __post_init__(self) -> None:
        self.q = self.q.strip()
        if self.state and self.state not in fleet.SHOWN_STATES:
            raise UserError(
                f"There is no state {self.state!r}. {suggest(self.state, fleet.SHOWN_STATES)}"
            )


ChoiceDep = Annotated[Choice, Depends()]


@router.get("/")
def fleet_page(
    request: Request, service: ServiceDep, choice: ChoiceDep, among: AmongDep
) -> HTMLResponse:
    config = service.config
    with service.database.read() as connection:
        shown = listing(connection, config, among.watched(config), choice)
        values = {"listing": shown | {"filters": asdict(among)}, "options": _options(config)}
        return respond(request, connection, "fleet.html", **values)


def _options(config: Config) -> dict[str, list[str]]:
    """What each filter can be set to."""
    given = config.monitors.values()
    return {
        "definition": sorted(config.monitors) if len(given) > 1 else [],
        "owner": sorted({each.owner for each in given if each.owner}),
        "label": sorted({f"{key}={value}" for each in given for key, value in each.labels.items()}),
    }


def listing(
    connection: Connection, config: Config, definitions: Collection[str], choice: Choice
) -> dict[str, Any]:
    """One page of these definitions' monitors. `counts` follow the search; `totals` do not."""
    now = utc_now()
    roster = partial(fleet.roster, connection, overdue=unread_since(connection, config, now))
    everyone = roster(config.monitors)
    own = everyone if definitions is config.monitors else roster(definitions)
    found = roster(definitions, choice.q) if choice.q else own
    ids = found.ids(choice.state or None)
    pager = Pager(len(ids), choice.page)
    maps = _heat_maps(connection, config, found, ids)
    ids = ids[pager.offset : pager.last]
    members, traces = fleet.with_ids(connection, ids), overview.traces(connection, ids)
    statuses = status_documents(connection, config, members, to_stamp(now), everyone)
    rows = [
        (status, member.monitor, sparkline(Trace.from_bytes(traces[member.monitor.id])))
        for status, member in zip(statuses, members, strict=True)
    ]
    totals, counts = own.counts(), found.counts()
    chosen = None if definitions is config.monitors else definitions
    return {
        **{"choice": choice, "totals": totals, "counts": counts, "pager": pager, "rows": rows},
        **{"filters": {}, "maps": maps, "incidents": incident_list(connection, config, chosen)},
    }


def _heat_maps(
    connection: Connection, config: Config, roster: fleet.Roster, ids: Sequence[int]
) -> list[tuple[str, HeatMap, int]]:
    """Of the definitions that most need attention, each with its number of groups."""
    groups = defaultdict(list)
    for number in ids:
        if config.monitors[name := roster.definitions[number]].group_by:
            groups[name].append(number)
    maps = []
    for name, own in islice(groups.items(), _MOST_MAPS):
        stored = overview.group_traces(connection, own[:_MOST_MAPPED])
        traces = {monitor: Trace.from_bytes(trace) for monitor, trace in stored.items()}
        which = alerts.Filter(kind="instability", definitions=[name])
        raised = alerts.latest(connection, which, _MOST_MAPPED_ALERTS)[::-1]
        grain = fleet.with_ids(connection, own[:1])[0].grain
        if drawn := heat_map(traces, raised, stored_axis(grain, config.monitors[name].timezone)):
            maps.append((name, drawn, len(own)))
    return maps
