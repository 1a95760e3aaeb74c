"""The error that a user can mend."""


class InputError(ValueError):
    """Bad input. The message names the file, the place, the offending value and what to do."""
