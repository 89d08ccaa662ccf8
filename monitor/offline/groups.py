"""Audits each group of a table."""

from dataclasses import dataclass

from betawatch.core import InputError
from betawatch.core.arrays import Ints
from betawatch.core.metrics.false_discoveries import adjust_p_values
from betawatch.monitor.audits.full_sample import Audit, AuditSettings, run_audit
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.offline import loading
from betawatch.monitor.support.cores import on_every_core
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.errors import UserError


@dataclass(frozen=True, eq=False)
class Groups:
    model: Formula
    batch: Batch
    settings: AuditSettings

    def audit(self, at: Ints, unread: int = 0) -> Audit:
        rows = Regression.of(self.model, self.batch.rows.take(at), self.batch.axis)
        return run_audit(rows, self.settings, unread)

    def _one(self, at: Ints, unread: int) -> tuple[Document, list[float | None]]:
        try:
            made = self.audit(at, unread)
        except (InputError, UserError) as error:
            return {"error": str(error)}, []
        return made.document, made.sketch

    def every(self) -> tuple[list[Document], dict[str, list[float | None]]]:
        """Each group's document, and a sketch of its errors."""
        left_out, batch = self.batch.left_out(), self.batch
        places = batch.by_group()
        jobs = [(at, left_out[group]) for group, at in places.items()]
        found = dict(zip(map(str, places), on_every_core(self._one, jobs), strict=True))
        audits = {group: document for group, (document, _) in found.items()}
        adjusted = adjust_p_values({g: a["p_value"] for g, a in audits.items() if "error" not in a})
        if not adjusted:
            causes = [f"{group}: {audit['error']}" for group, audit in audits.items()]
            raise UserError(" ".join(["No group could be tested.", *causes[:1], *batch.notices]))
        notices = loading.notices(batch)
        documents = [
            {"group": group, **audit, "adjusted_p_value": adjusted.get(group), "notices": notices}
            for group, audit in audits.items()
        ]
        return documents, {group: errors for group, (_, errors) in found.items()}
