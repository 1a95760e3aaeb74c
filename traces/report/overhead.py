"""Running totals of the control traffic, by kind of message and by sender. Every frame is counted."""

from collections import defaultdict
from typing import Any

from traces import events as e
from traces.report.values import NS_PER_MS, Index

#: In the order of a tally. The names are those of the result's `overhead`, where airtime is in ms.
MEASURES = ("frames", "bytes", "airtime_ns", "retransmissions", "lost")
FIRST_STEP_NS = 1000
MOST_STEPS = 512
#: A large network gets fewer steps, to keep steps times nodes below this.
MOST_TALLIES = 40_000

Totals = dict[str, list[list[int]]]


class Overhead:
    """Totals `i` covers what happened up to and at `i` steps. The step doubles as the run grows."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._most_steps = max(8, min(MOST_STEPS, MOST_TALLIES // max(1, len(index.node))))
        self._by_kind: defaultdict[str, list[int]] = defaultdict(lambda: [0] * len(MEASURES))
        self._by_node = [[0] * len(MEASURES) for _ in index.node]
        self._step_ns = FIRST_STEP_NS
        self._totals: list[Totals] = []
        self._due_ns = 0

    def add_send(self, event: e.Send) -> None:
        for tally in self._tallies(event, event.node):
            tally[0] += 1
            tally[1] += event.bytes
            tally[2] += event.airtime_ns
            tally[3] += event.repeat

    def add_loss(self, event: e.Loss) -> None:
        for tally in self._tallies(event, event.sender):
            tally[4] += 1

    def data(self) -> dict[str, Any]:
        """The last totals are those of the whole trace."""
        return {
            "measures": MEASURES,
            "kinds": list(self._by_kind),
            "stepMs": self._step_ns / NS_PER_MS,
            "totals": [*self._totals, self._now()],
        }

    def _tallies(self, event: e.Send | e.Loss, sender: str | None) -> tuple[list[int], list[int]]:
        if event.time_ns > self._due_ns:
            self._catch_up(event.time_ns)
        return self._by_kind[event.message], self._by_node[self._index.node[sender]]

    def _catch_up(self, time_ns: int) -> None:
        while time_ns > self._step_ns * self._most_steps:
            self._step_ns *= 2
            del self._totals[1::2]
        steps_passed = -(-time_ns // self._step_ns)
        self._totals += [self._now()] * (steps_passed - len(self._totals))
        self._due_ns = len(self._totals) * self._step_ns

    def _now(self) -> Totals:
        return {
            "kinds": [tally.copy() for tally in self._by_kind.values()],
            "nodes": [tally.copy() for tally in self._by_node],
        }
