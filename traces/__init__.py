"""What happened: the event schema, run folders, queries, exports and the report page."""

from traces.errors import TraceError
from traces.events import AnyEvent, Sink
from traces.filters import Filter
from traces.storage.folder import RunFolder
from traces.storage.layout import NetworkMap

__all__ = ["AnyEvent", "Filter", "NetworkMap", "RunFolder", "Sink", "TraceError"]
