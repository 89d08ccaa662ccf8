"""One [channels.NAME] table."""

from typing import Literal

from betawatch.monitor.config.base import Section

Severity = Literal["info", "warning", "critical"]


class ChannelSpec(Section):
    webhook: str | None = None
    secret: str | None = None
    min_severity: Severity = "info"
