"""Which nodes are down and which pairs are cut, now and lately."""

from collections import defaultdict
from typing import Literal

from emulator.kernel.clock import NEVER
from scenarios.graph.topology import Pair, pair


class Faults:
    def __init__(self) -> None:
        self.down: set[int] = set()
        self.cut: set[Pair] = set()
        #: No fault touches a transmission that starts at this time or later.
        self.over_ns = 0
        self._crashes: defaultdict[int, list[int]] = defaultdict(list)
        self._repaired_ns: dict[int | Pair, int] = {}

    def update(self, now: int, down: set[int], cut: set[Pair]) -> None:
        if (down, cut) == (self.down, self.cut):
            return
        for node in down - self.down:
            self._crashes[node].append(now)
        self._repaired_ns.update(dict.fromkeys([*self.down - down, *self.cut - cut], now))
        self.down, self.cut = set(down), set(cut)
        self.over_ns = NEVER if down or cut else now

    def connect(self, now: int, ends: Pair) -> None:
        """Two nodes have come into range. What either is sending has begun too early for the other."""
        self._repaired_ns[ends] = now
        self.over_ns = max(self.over_ns, now)

    def crashed(self, node: int, start_ns: int, end_ns: int) -> bool:
        return any(start_ns <= at_ns < end_ns for at_ns in self._crashes.get(node, ()))

    def spoil(self, sender: int, receiver: int, start_ns: int, end_ns: int) -> Literal["down", "cut"] | None:
        """A transmission needs its sender up until its end, and its receiver and the path up until now."""
        if receiver in self.down or self._repaired_ns.get(receiver, 0) > start_ns:
            return "down"
        if sender in self._crashes and self.crashed(sender, start_ns, end_ns):
            return "down"
        ends = pair(sender, receiver)
        return "cut" if ends in self.cut or self._repaired_ns.get(ends, 0) > start_ns else None
