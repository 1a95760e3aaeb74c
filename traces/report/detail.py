"""The single events that the page holds: all of a short trace, and unbroken stretches of a long one.

A stretch is a few of the reader's blocks. They wait as text, so the memory that they take is known.
"""

from collections import ChainMap
from collections.abc import Iterator
from typing import Any

from traces import events as e
from traces.filters import Filter
from traces.report.columns import Columns
from traces.report.names import ValueNames
from traces.report.sampling import Sample
from traces.report.values import NS_PER_MS, Index
from traces.storage.reader import Block

#: Stretches spread evenly over the run, the blocks in each, and further blocks at its timed events.
STRETCHES = 56
STRETCH_BLOCKS = 4
FAULT_BLOCKS = 24
#: Fault events that are kept even where their block is not.
LONE_FAULTS = 5000

_VERDICTS = ("suspect", "trust")


class Detail:
    def __init__(self, index: Index, names: ValueNames, span: Filter) -> None:
        self._index, self._names = index, names
        self._start_ns, self._end_ns = span.span_ns
        self._spread: Sample[dict[int, Block]] = Sample(STRETCHES)
        self._stretch: dict[int, Block] = {}
        self._at_faults: dict[int, Block] = {}
        self._faults: Sample[e.Fault] = Sample(LONE_FAULTS)
        self._blocks_owed = 0
        self._blocks = self._seen = 0

    def add_fault(self, event: e.Fault) -> None:
        """Call this before `add_block`. A timed event keeps its own block and the next two."""
        self._faults.add(event)
        if event.fault not in _VERDICTS and self._start_ns <= event.time_ns <= self._end_ns:
            self._blocks_owed = 3

    def add_block(self, block: Block, events: list[e.AnyEvent]) -> None:
        self._seen += len(events)
        if events[-1].time_ns < self._start_ns or events[0].time_ns > self._end_ns:
            return
        number, self._blocks = self._blocks, self._blocks + 1
        if number % STRETCH_BLOCKS == 0:
            self._stretch = {}
            self._spread.add(self._stretch)
        self._stretch[number] = block
        if self._blocks_owed and len(self._at_faults) < FAULT_BLOCKS:
            self._at_faults[number] = block
            self._blocks_owed -= 1

    def data(self) -> dict[str, Any]:
        spans: list[list[float]] = []
        columns = Columns(self._index, self._names)
        faults = self._faults.items()[::-1]
        for event in self._kept(spans):
            while faults and faults[-1].id <= event.id:
                if (fault := faults.pop()).id < event.id:
                    columns.add(fault)
            columns.add(event)
        for fault in reversed(faults):
            columns.add(fault)
        return {**columns.data(), "seen": self._seen, "spans": spans}

    def _kept(self, spans: list[list[float]]) -> Iterator[e.AnyEvent]:
        """The events in order. Appends to `spans` the first and last ms of each unbroken stretch."""
        blocks = ChainMap(*self._spread.items(), self._at_faults)
        for number in sorted(blocks):
            events = [
                each for each in blocks[number].events() if self._start_ns <= each.time_ns <= self._end_ns
            ]
            if events:
                start_ms = spans.pop()[0] if spans and number - 1 in blocks else events[0].time_ns / NS_PER_MS
                spans.append([start_ms, events[-1].time_ns / NS_PER_MS])
            yield from events
