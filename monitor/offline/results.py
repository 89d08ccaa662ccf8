"""What `audit` returns. It prints its verdict, and draws itself in a notebook."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from betawatch.monitor.audits.full_sample import Audit, Document
from betawatch.monitor.support import wording


def _as_json(document: object) -> Any:
    return orjson.loads(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY))


@dataclass(frozen=True, eq=False, repr=False)
class AuditResult:
    _audit: Audit
    _title: str
    _notices: list[str]

    @property
    def rejected(self) -> bool:
        return bool(self._audit.document["rejected"])

    @property
    def untested(self) -> list[str]:
        """Always empty: a single model that cannot be tested is an error."""
        return []

    def to_dict(self) -> Document:
        """The JSON of `betawatch audit`."""
        return dict(_as_json(self._audit.document | {"notices": self._notices}))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the HTML report."""
        from betawatch.monitor.views.reports.report import file_report

        Path(path).write_text(file_report(self._audit, self._title, self._notices), "utf-8")

    def __repr__(self) -> str:
        document = self._audit.document
        notes = [f"Note: {note}" for note in (*document["notes"], *self._notices)]
        return "\n".join([document["verdict"], *notes])

    def _repr_html_(self) -> str:
        from betawatch.monitor.views.reports.charts import audit_figure
        from betawatch.monitor.views.reports.rendering import render

        audit = self._audit
        figure = audit_figure(audit.series, audit.rows.axis, audit.document)
        return render("notebook.html", lines=repr(self).splitlines(), figure=figure)


@dataclass(frozen=True, eq=False, repr=False)
class GroupAudits:
    _documents: list[Document]
    _alpha: float

    @property
    def rejected(self) -> bool:
        return any(a["adjusted_p_value"] <= self._alpha for a in self._tested())

    @property
    def untested(self) -> list[str]:
        """The groups that could not be tested."""
        return [audit["group"] for audit in self._documents if "error" in audit]

    def to_dict(self) -> list[Document]:
        """The JSON of `betawatch audit --group-by`, which is a list."""
        return list(_as_json(self._documents))

    def _tested(self) -> list[Document]:
        return [audit for audit in self._documents if "error" not in audit]

    def __repr__(self) -> str:
        changed = [a for a in self._tested() if a["adjusted_p_value"] <= self._alpha]
        headline = (
            f"The coefficients changed in {len(changed)} of "
            f"{wording.count(len(self._tested()), 'group')}, "
            f"at a false discovery rate of {self._alpha:g}."
        )
        untested = [a for a in self._documents if "error" in a]
        lines = [f"{a['group']}: {a['verdict']}" for a in changed]
        lines += [f"{a['group']} was not tested. {a['error']}" for a in untested]
        return "\n".join([headline, *lines])
