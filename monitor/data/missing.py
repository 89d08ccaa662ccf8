"""Values that stand for an empty cell."""

from numbers import Real

from betawatch.monitor.support.errors import UserError


def missing_codes(given: object) -> tuple[str, ...]:
    """The setting `missing`: one number or text, or a list of them."""
    codes = given if isinstance(given, list | tuple) else () if given is None else [given]
    if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in codes):
        raise UserError('write `missing` as a list of numbers or texts, like [-9999, "unknown"].')
    return tuple(str(code).strip().replace("\N{MINUS SIGN}", "-") for code in codes)
