"""The error that a damaged or foreign run folder raises."""


class TraceError(ValueError):
    """Bad input. The message names the file, the place and what to do."""
