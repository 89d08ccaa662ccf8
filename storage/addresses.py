"""Database addresses, read alike under every supported SQLAlchemy."""

from urllib.parse import unquote

import sqlalchemy as sa

_DECODES_NAMES = sa.make_url("sqlite:///%41").database == "A"  # since 2.1


def read_address(address: str) -> sa.URL:
    """With the percent signs in its database's name or path decoded."""
    url = sa.make_url(address)
    return url if _DECODES_NAMES or not url.database else url.set(database=unquote(url.database))
