"""Where a monitor's rows come from, and how the new ones are fetched."""

from betawatch.monitor.sources.pulling import pull
from betawatch.monitor.sources.specs import FileSpec, PushSpec, SourceSpec, SqlSpec, UrlSpec

__all__ = ["FileSpec", "PushSpec", "SourceSpec", "SqlSpec", "UrlSpec", "pull"]
