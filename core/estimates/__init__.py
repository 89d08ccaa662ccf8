"""What a change was: its date, size, kind and coefficients."""
