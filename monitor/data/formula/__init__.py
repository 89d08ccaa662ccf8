"""Model formulas: parsed by a fixed grammar and evaluated over numpy columns, never by eval."""

from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.data.formula.model import Design, Formula
from betawatch.monitor.data.formula.settling import categories_in

__all__ = ["MAX_COEFFICIENTS", "Design", "Formula", "categories_in"]
