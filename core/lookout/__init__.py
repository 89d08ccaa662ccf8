"""Paging for real streams: what is usual is learnt, and only what is unusual is news."""

from betawatch.core.lookout.lookout import Lookout, News, Settings

__all__ = ["Lookout", "News", "Settings"]
