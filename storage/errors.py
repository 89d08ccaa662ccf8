"""What the store raises."""


class StoreError(Exception):
    """The store cannot be opened. The message names the cause and the cure."""


class ConflictError(Exception):
    """Another process did this work first, so this transaction must not commit."""
