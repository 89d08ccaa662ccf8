"""Model formulas: parsed by a fixed grammar and evaluated over numpy columns, never by eval."""

from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.data.formula.given import Given
from betawatch.monitor.data.formula.known_events import KnownEvents
from betawatch.monitor.data.formula.model import Design, Formula
from betawatch.monitor.data.formula.settling import categories_in

__all__ = ["MAX_COEFFICIENTS", "Design", "Formula", "Given", "KnownEvents", "categories_in"]
