"""A user's query as a subquery: its parameters, told apart from quoted text and comments."""

import re
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from betawatch.monitor.support.errors import UserError

_QUOTED = r"""'[^']*'|"[^"]*"|/\*.*?\*/"""
_REMARK = r"--[^\n]*"
_ESCAPED = r"""'(?:[^'\\]|\\.|'')*'"""
_POSTGRES = rf"\b[eE]{_ESCAPED}|(?<![\w$])\$(?P<tag>\w*)\$.*?\$(?P=tag)\$|{_QUOTED}|{_REMARK}"
_MYSQL = rf"""{_ESCAPED}|"(?:[^"\\]|\\.)*"|`[^`]*`|{_QUOTED}|(?:--(?=\s)|#)[^\n]*"""
# What each dialect takes as text or a comment.
_INERT = {
    "postgresql": _POSTGRES,
    "duckdb": _POSTGRES,
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "mssql": rf"\[[^]]*]|{_QUOTED}|{_REMARK}",
    "sqlite": rf"\[[^]]*]|`[^`]*`|{_QUOTED}|{_REMARK}",
}
_PARAMETER = re.compile(r"(?<![:\w\\]):(\w+)")


def as_subquery(query: str, params: Mapping[str, Any], dialect: str) -> sa.Subquery:
    inert = _INERT.get(dialect, f"{_QUOTED}|{_REMARK}")
    code = re.sub(inert, _masked, query, flags=re.DOTALL)
    end = len(re.sub(r"[;\s]+\Z", "", code))
    if dialect == "mssql":
        _check_for_sql_server(code)
    names, pieces, done = set(), [], 0
    for found in _PARAMETER.finditer(code):
        if found[1].isdecimal() and found[1] not in params:  # a slice, as in a[:2]
            continue
        names.add(found[1])
        pieces += [_escaped(query[done : found.start()]), f"{found[0]} "]
        done = found.end()
    for name in sorted(names - params.keys()):
        raise UserError(f"The query uses :{name}. Give its value in `params`.")
    for name in sorted(params.keys() - names):
        raise UserError(f"`params` has {name!r}, but the query has no :{name}.")
    text = sa.text("".join([*pieces, _escaped(query[done:end])]))
    bound: list[sa.BindParameter[Any]] = [
        sa.bindparam(name, value, literal_execute=dialect == "postgresql" and _is_quoted(value))
        for name, value in params.items()
    ]
    return text.bindparams(*bound).columns().subquery("source")


def _is_quoted(value: object) -> bool:
    """PostgreSQL fits quoted text to an enum, a uuid or a date, but not a bound VARCHAR.

    Nor does it take an untyped parameter in `:name IS NULL`. SQLAlchemy quotes any text but its
    own marker.
    """
    return isinstance(value, str) and "__[POSTCOMPILE" not in value


def _masked(inert: re.Match[str]) -> str:
    """Of the same length: blanks for a comment, and quotes for text."""
    return (" " if inert[0].startswith(("--", "/*", "#")) else "'") * len(inert[0])


def _escaped(text: str) -> str:
    """So that SQLAlchemy finds no parameter in it. A colon may be escaped already."""
    return re.sub(r"\\?:", r"\\:", text)


def _check_for_sql_server(code: str) -> None:
    nested = 1
    while nested:
        code, nested = re.subn(r"\([^()]*\)", " ", code)
    if re.match(r"(?i)[;\s]*with\b", code):
        raise UserError("SQL Server takes no WITH in a subquery. Make the query a view.")
    if re.search(r"(?i)\border\s+by\b", code) and not re.search(r"(?i)\b(top|offset)\b", code):
        raise UserError("SQL Server takes no ORDER BY in a subquery. Leave it out of `query`.")
