"""Who is in range of whom, worked out from a trace's `Move` events and not by the emulator's own means."""

from collections import defaultdict
from math import dist

from scenarios.graph.topology import Topology
from traces.events import Move

#: Allows for the microsecond by which a link comes or goes late, at up to 10 km/s.
SLACK_M = 0.02


class Geometry:
    def __init__(self, topology: Topology) -> None:
        ids = topology.ids
        self._listed = {(ids[u], ids[v]) for u, others in enumerate(topology.neighbours) for v in others}
        self._start = dict(zip(ids, topology.positions, strict=True))
        self._range_m = topology.settings.range_m
        self._legs: defaultdict[str, list[Move]] = defaultdict(list)

    def follow(self, leg: Move) -> bool:
        """Returns whether it starts at the point that the node had reached."""
        node = leg.node or ""
        joined = dist(self._position(node, leg.time_ns), (leg.x, leg.y)) <= SLACK_M
        self._legs[node].append(leg)
        return joined

    def in_range(self, one: str, other: str, at_ns: int) -> bool:
        if one not in self._legs and other not in self._legs:
            return (one, other) in self._listed
        return dist(self._position(one, at_ns), self._position(other, at_ns)) <= self._range_m + SLACK_M

    def _position(self, node: str, at_ns: int) -> tuple[float, float]:
        leg = next((leg for leg in reversed(self._legs.get(node, ())) if leg.time_ns <= at_ns), None)
        if leg is None:
            return self._start[node]
        length_m = dist((leg.x, leg.y), (leg.to_x, leg.to_y))
        part = min(1.0, leg.speed_mps * (at_ns - leg.time_ns) / 1e9 / length_m) if leg.speed_mps else 1.0
        return leg.x + part * (leg.to_x - leg.x), leg.y + part * (leg.to_y - leg.y)
