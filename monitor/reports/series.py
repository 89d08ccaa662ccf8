"""The thinned series that an audit's charts are drawn from."""

from typing import Any

from betawatch.monitor.audit import Audit


def chart_series(audit: Audit) -> dict[str, Any]:
    step = max(1, len(audit.rows) // 1000)
    return {"times": audit.rows.times[::step].tolist()}
