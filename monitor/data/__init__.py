"""Rows: where they come from, how they are read, and what a formula makes of them."""
