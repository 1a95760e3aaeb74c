"""Reading a trace backwards, in bounded memory."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from traces.events import AnyEvent
from traces.storage.folder import RunFolder
from traces.storage.reader import Block

#: How many blocks of the trace are held while walking back. A longer walk reads the file again.
WINDOW_BLOCKS = 128
DECODED_BLOCKS = 4


class Lookback:
    """It is quick when ids are asked for in roughly falling order."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        #: (the last id before the block, its own last id, the block)
        self._window: deque[tuple[float, int, Block]] = deque(maxlen=WINDOW_BLOCKS)
        self._decoded = lru_cache(DECODED_BLOCKS)(Block.events)

    def find(self, event_id: int) -> AnyEvent | None:
        _, events, place = self._locate(event_id)
        return events[place] if place < len(events) and events[place].id == event_id else None

    def before(self, event: AnyEvent, since_ns: int) -> Iterator[AnyEvent]:
        """The events before this one, latest first, back to a time."""
        after, events, place = self._locate(event.id)
        while True:
            for index in reversed(range(place)):
                if events[index].time_ns < since_ns:
                    return
                yield events[index]
            if after < 0:
                return
            after, events, _ = self._locate(int(after))
            place = len(events)

    def _locate(self, event_id: int) -> tuple[float, list[AnyEvent], int]:
        """The last id before the block that would hold an id, that block's events, and the id's place."""
        held = (entry for entry in reversed(self._window) if entry[0] < event_id <= entry[1])
        found = next(held, None) or self._read_up_to(event_id)
        events = self._decoded(found[2]) if found else []
        return found[0] if found else -math.inf, events, bisect_left(events, event_id, key=lambda e: e.id)

    def _read_up_to(self, event_id: int) -> tuple[float, int, Block] | None:
        self._window.clear()
        after = -math.inf
        for block in self.run.blocks():
            last = block.last_event().id
            self._window.append((after, last, block))
            if event_id <= last:
                return self._window[-1]
            after = last
        return None
