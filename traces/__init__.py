"""What happened: the event schema, run folders, queries, exports and the report page."""

from traces.errors import TraceError
from traces.filters import Filter
from traces.storage.folder import RunFolder

__all__ = ["Filter", "RunFolder", "TraceError"]
