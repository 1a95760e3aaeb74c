"""Write a trace as it happens, in independent Zstandard frames, so that any prefix of it can be read."""

from pathlib import Path

import zstandard

from traces.events import AnyEvent, Level, Round
from traces.filters import Filter, level_test
from traces.storage.lines import encode_lines

#: A frame ends after this many events or rounds, whichever comes first. It is all that a kill can lose.
FRAME_EVENTS = 4096
FRAME_ROUNDS = 16


class TraceWriter:
    """A `Sink` that keeps the events of its level that pass its filter."""

    def __init__(self, path: Path, level: Level, keep: Filter) -> None:
        self.level = level
        #: How many events are on disk, and the time of the last.
        self.events = 0
        self.time_ns = 0
        self._keeps = level_test(level, keep)
        self._pending: list[AnyEvent] = []
        self._rounds = 0
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self._file = path.open("xb", buffering=0)

    def write(self, event: AnyEvent, /) -> None:
        if self._keeps(event):
            self._pending.append(event)
            if len(self._pending) >= FRAME_EVENTS:
                self.flush()
        if type(event) is Round:
            self._rounds += 1
            if self._rounds >= FRAME_ROUNDS:
                self.flush()

    def flush(self) -> None:
        events, self._pending, self._rounds = self._pending, [], 0
        if events:
            self._append(encode_lines(events))
            self.events += len(events)
            self.time_ns = events[-1].time_ns

    def close(self) -> None:
        if self._file.closed:
            return
        with self._file:
            self.flush()
            if not self._file.tell():
                self._append(b"")  # An empty file is not valid Zstandard; an empty frame is.

    def _append(self, lines: bytes) -> None:
        rest = memoryview(self._compressor.compress(lines))
        while rest:
            rest = rest[self._file.write(rest) :]
