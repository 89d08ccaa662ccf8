"""The store: schema, migrations and typed queries. No statistics.

Its Python names are internal. Every time is an integer: microseconds since 1970 in UTC.
"""
