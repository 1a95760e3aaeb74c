"""Putting the fragments of long messages together again."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from emulator.phy.frames import Upcall

#: A fragment's body opens with its message's number and its place in that message.
FRAGMENT_HEADER_BYTES = 6
#: How many unfinished messages a node keeps from each sender.
KEPT = 16


class Fragment(NamedTuple):
    """Bytes `start` to `end` of a sender's message number `number`, which has `size` in all."""

    number: int
    start: int
    end: int
    size: int
    message: Any
    upcalls: Mapping[int, Upcall]


class Reassembly:
    """One node's unfinished messages."""

    def __init__(self, node: int) -> None:
        self._node = node
        #: By sender, then by number: the spans that have arrived, joined where they touch.
        self._partial: defaultdict[int, dict[int, list[tuple[int, int]]]] = defaultdict(dict)

    def hear(self, now: int, sender: int, fragment: Fragment, cause: int | None) -> None:
        partial = self._partial[sender]
        spans = _joined(partial.get(fragment.number, []), fragment.start, fragment.end)
        partial[fragment.number] = spans
        if spans == [(0, fragment.size)]:
            del partial[fragment.number]
            if upcall := fragment.upcalls.get(self._node):
                upcall(now, sender, fragment.message, cause)
        elif len(partial) > KEPT:
            del partial[next(iter(partial))]

    def clear(self) -> None:
        self._partial.clear()


def _joined(spans: list[tuple[int, int]], start: int, end: int) -> list[tuple[int, int]]:
    apart = []
    for first, last in spans:
        if last < start or first > end:
            apart.append((first, last))
        else:
            start, end = min(start, first), max(end, last)
    return [*apart, (start, end)]
