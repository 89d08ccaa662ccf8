"""Audits and replays of one table, with no store."""
