"""The jobs, as every way of running calls them."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

import sqlalchemy as sa

from betawatch.monitor.admin.pruning import SLACK, prune
from betawatch.monitor.alerts.delivery import deliver_due, fail_orphans
from betawatch.monitor.ingest.intake import Reporter
from betawatch.monitor.pipeline.problems import unheard
from betawatch.monitor.pipeline.run import Audits, Outcome, run_cycle
from betawatch.monitor.registry.config_versions import yields_channel
from betawatch.monitor.registry.ownership import own_names
from betawatch.monitor.registry.settings import is_in_force
from betawatch.monitor.store.service import Service, database_trouble, utc_now
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage import definitions, processes
from betawatch.storage.journal import Act

POLL_THREADS = 16  # mostly waiting on sources, so that a slow one holds up no other
_PATIENCE = timedelta(seconds=30)  # outlasts a file being replaced, or a database's restart
_BLIP_SECONDS = 5  # all that a single run waits


class Jobs:
    def __init__(self, service: Service) -> None:
        self.service = replace(service, patience=_PATIENCE)

    def poll(self, name: str) -> None:
        with surviving(f"The poll of {name}"):
            self._cycle(name, "none")

    def audit(self, name: str) -> None:
        with surviving(f"The audit of {name}"):
            self._cycle(name, "due", fetch=False)

    def prune(self, name: str) -> None:
        with surviving(f"Pruning {name}"):
            if is_in_force(self.service, name, now := to_stamp(utc_now())):
                prune(self.service, name, Act(now), slack=SLACK)

    def once(self, report: Reporter | None = None) -> bool:
        """Pull, update and audit everything, deliver what is due, and say whether all is well."""
        with ThreadPoolExecutor(POLL_THREADS) as pool:
            names = list(self.service.config.monitors)
            first = pool.map(lambda name: self._cycle(name, "all", report=report), names)
            outcomes = dict(zip(names, first, strict=True))
            with self.service.database.read() as connection:
                again = list(unheard(connection, self.service))
                stored = [definitions.get(connection, name) for name in again]
            if any(each and each.polled_at for each in stored):  # else it is no blip
                time.sleep(_BLIP_SECONDS)
            outcomes.update(zip(again, pool.map(self._last_try, again), strict=True))
            list(pool.map(self.deliver, self.service.config.channels))
        self.fail_orphans()
        return not any(outcome.failing for outcome in outcomes.values())

    def deliver(self, channel: str, stop: threading.Event | None = None) -> None:
        with self.service.database.read() as connection:
            if yields_channel(connection, self.service, channel, to_stamp(utc_now())):
                return
        deliver_due(self.service, channel, stop=stop)

    def fail_orphans(self) -> None:
        """Unless another process has channels that this one lacks."""
        service = self.service
        with service.database.read() as connection:
            others = processes.present(connection, service.rank, to_stamp(utc_now()))
            foreign = definitions.homes(connection).keys() - own_names(connection, service)
        if all(other.channels.keys() <= service.config.channels.keys() for other in others):
            fail_orphans(service, spared=foreign)

    def _last_try(self, name: str) -> Outcome:
        """No poll follows, so only a monitor's own `failing_after` holds its alert back."""
        impatient = replace(self.service, patience=timedelta())
        outcome = run_cycle(impatient, name, utc_now(), audits="none")
        return outcome if outcome.failing else self._cycle(name, "all", fetch=False)

    def _cycle(
        self, name: str, audits: Audits, *, fetch: bool = True, report: Reporter | None = None
    ) -> Outcome:
        outcome = run_cycle(
            self.service, name, utc_now(), audits=audits, fetch=fetch, report=report
        )
        if self.service.config.reports is not None:
            from betawatch.monitor.views.reports.report import write_audit_report

            for monitor in outcome.audited:
                with surviving(f"The report on {monitor}"):
                    write_audit_report(self.service, monitor)
        return outcome


@contextmanager
def surviving(work: str) -> Iterator[None]:
    """Log a failure and go on. What was left undone is still due, and is done later."""
    try:
        yield
    except sa.exc.SQLAlchemyError as error:
        logger.error("%s will be tried again. %s", work, database_trouble(error))
    except (OSError, UserError) as error:
        logger.error("%s failed: %s", work, error)
    except Exception:
        logger.exception("%s failed.", work)
