"""The two jobs, a poll and an audit, as every way of running calls them."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import sqlalchemy as sa

from betawatch.monitor.alerts.delivery import deliver_all
from betawatch.monitor.cycle.intake import Reporter
from betawatch.monitor.cycle.run import Audits, Outcome, run_cycle
from betawatch.monitor.store.service import Service, database_trouble, utc_now
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger

POLL_THREADS = 16  # mostly waiting on sources, so that a slow one holds up no other


class Jobs:
    def __init__(self, service: Service) -> None:
        self.service = service

    def poll(self, name: str) -> None:
        with surviving(f"The poll of {name}"):
            self._cycle(name, "none")

    def audit(self, name: str) -> None:
        with surviving(f"The audit of {name}"):
            self._cycle(name, "due", fetch=False)

    def once(self, report: Reporter | None = None) -> bool:
        """Pull, update and audit everything, deliver what is due, and say whether all is well."""
        with ThreadPoolExecutor(POLL_THREADS) as pool:
            names = self.service.config.monitors
            outcomes = list(pool.map(lambda name: self._cycle(name, "all", report=report), names))
        deliver_all(self.service)
        return not any(outcome.failing for outcome in outcomes)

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
