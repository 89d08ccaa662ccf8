"""What `core` raises on bad input. Every message names the cause and the cure."""


class InputError(ValueError):
    """The data or an argument cannot be used as given."""


class TooFewRowsError(InputError):
    """The sample is too short; more rows are the cure."""
