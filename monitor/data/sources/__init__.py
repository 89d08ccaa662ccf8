"""Where a monitor's rows come from, and how the new ones are fetched."""

from betawatch.monitor.data.sources.pulling import pull, pull_outcomes
from betawatch.monitor.data.sources.specs import FileSpec, PushSpec, SourceSpec, SqlSpec, UrlSpec

__all__ = ["FileSpec", "PushSpec", "SourceSpec", "SqlSpec", "UrlSpec", "pull", "pull_outcomes"]
