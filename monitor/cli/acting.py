"""Who is at the command line, for the journal."""

from betawatch.monitor.cli.options import act

__all__ = ["act"]
