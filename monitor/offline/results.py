"""What `audit` returns. It prints its verdict, and draws itself in a notebook."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from betawatch.monitor.audits.full_sample import Audit
from betawatch.monitor.offline.groups import Groups
from betawatch.monitor.support.documents import Document
from betawatch.monitor.views import harm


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


class GroupAudits:
    def __init__(self, groups: Groups, title: str) -> None:
        self._groups, self._title, self._alpha = groups, title, groups.settings.alpha
        self._documents, self._errors = groups.every()

    @property
    def rejected(self) -> bool:
        return any(
            a["adjusted_p_value"] <= self._alpha for a in self._documents if "error" not in a
        )

    @property
    def untested(self) -> list[str]:
        """The groups that could not be tested."""
        return [audit["group"] for audit in self._documents if "error" in audit]

    def to_dict(self) -> list[Document]:
        """The JSON of `betawatch audit --group-by`, which is a list."""
        return list(_as_json(self._documents))

    def save(self, path: str | PathLike[str]) -> None:
        """Write one HTML report for all the groups."""
        from betawatch.monitor.views.reports.charts import audit_figure
        from betawatch.monitor.views.reports.groups import group_report

        places, documents = self._groups.batch.by_group(), self._documents

        def figure_of(group: str) -> Any:
            made = self._groups.audit(places[group])
            return audit_figure(made.series, made.rows.axis, made.document)

        notices = documents[0]["notices"]
        html = group_report(self._title, documents, self._alpha, self._errors, figure_of, notices)
        Path(path).write_text(html, "utf-8")

    def __repr__(self) -> str:
        tested = harm.ranked(self._documents, self._alpha)
        lines = [
            f"{a['group']}: {a['verdict']}" for a in tested if a["changed"] or harm.is_biased(a)
        ]
        lines += [
            f"{a['group']} was not tested. {a['error']}" for a in self._documents if "error" in a
        ]
        return "\n".join([harm.headline(self._documents, self._alpha), *lines])
