"""The open database, and rows as it keeps them."""
