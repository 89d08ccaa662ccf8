"""The cycle: load, decide, commit."""
