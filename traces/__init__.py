"""What happened: the event schema, run folders, queries, exports and the report page."""

from traces.errors import TraceError

__all__ = ["TraceError"]
