"""Which row is which, and storing it."""
