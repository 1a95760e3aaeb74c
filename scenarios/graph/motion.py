"""Nodes that walk in straight lines, and the exact times at which they come into range and leave it.

When a node sets off, one quadratic equation for each other node gives the times at which their distance
crosses the radio range and the interference range. So nothing is polled, and a crossing touches one pair.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import count
from math import ceil, dist, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.graph.topology import INCLUSIVE

Point = tuple[float, float]

SECOND = 10**9
#: A walking node's position is reported after each metre, but not more often than this.
STEP_M = 1.0
SHORTEST_STEP_NS = SECOND // 10
#: A crossing takes effect this much late, so that rounding cannot leave the pair on the old side of it.
MARGIN_NS = 1000


class Leg(NamedTuple):
    """A straight part of a node's path. One that takes no time is a jump."""

    node: int
    start: Point
    end: Point
    start_ns: int
    end_ns: int

    @property
    def speed_mps(self) -> float | None:
        lasts_ns = self.end_ns - self.start_ns
        return dist(self.start, self.end) * SECOND / lasts_ns if lasts_ns else None


class Circle:
    """Which nodes are within some distance of each other. It holds only pairs with a mobile end."""

    def __init__(self, metres: float, on_cross: Callable[[int, int], None]) -> None:
        self.metres = metres * INCLUSIVE
        self.around: defaultdict[int, set[int]] = defaultdict(set)
        self._on_cross = on_cross

    def put(self, node: int, other: int, inside: bool) -> None:
        if inside != (other in self.around[node]):
            self.around[node] ^= {other}
            self.around[other] ^= {node}
            self._on_cross(node, other)


class Motion:
    """`on_step` is called with a node and its position whenever that is to be reported."""

    def __init__(
        self, positions: Sequence[Point], circles: Sequence[Circle], on_step: Callable[[int, Point], None]
    ) -> None:
        self.now_ns = 0
        #: The nodes that are on their way, each with its present leg.
        self.walking: dict[int, Leg] = {}
        self._circles, self._on_step = circles, on_step
        self._origin = np.array(positions, dtype=float).reshape(-1, 2)
        #: In metres a nanosecond.
        self._velocity = np.zeros_like(self._origin)
        self._since_ns = np.zeros(len(positions))
        self._until_ns = np.full(len(positions), inf)
        #: How often each node has changed course. What was foreseen for an earlier course is void.
        self._course = [0] * len(positions)
        self._foreseen: list[tuple[int, int, tuple[tuple[int, int], ...], Callable[[], None]]] = []
        self._serial = count()

    @property
    def next_ns(self) -> int | None:
        """When the next step, arrival or crossing is due."""
        foreseen = self._foreseen
        while foreseen and any(self._course[node] != course for node, course in foreseen[0][2]):
            heappop(foreseen)
        return foreseen[0][0] if foreseen else None

    def positions(self) -> NDArray[np.float64]:
        return np.asarray(self._origin + self._velocity * (self.now_ns - self._since_ns)[:, None])

    def position(self, node: int) -> Point:
        x, y = (self._origin[node] + self._velocity[node] * (self.now_ns - self._since_ns[node])).tolist()
        return x, y

    def advance(self, to_ns: int) -> None:
        while (due_ns := self.next_ns) is not None and due_ns <= to_ns:
            self.now_ns = due_ns
            heappop(self._foreseen)[3]()
        self.now_ns = max(self.now_ns, to_ns)

    def set_off(self, node: int, end: Point, end_ns: int) -> Leg:
        """The node leaves the point that it has reached, and will stop at `end` at the time `end_ns`."""
        leg = Leg(node, self.position(node), end, self.now_ns, max(end_ns, self.now_ns))
        if not leg.speed_mps:
            self._stand(node, end)
            return leg
        self.walking[node] = leg
        self._steer(node, leg.start, np.subtract(end, leg.start) / (end_ns - self.now_ns), end_ns)
        self._foresee(end_ns, partial(self._stand, node, end), node)
        self._step(node, max(SHORTEST_STEP_NS, round(STEP_M / leg.speed_mps * SECOND)))
        return leg

    def _stand(self, node: int, at: Point) -> None:
        self.walking.pop(node, None)
        self._steer(node, at, np.zeros(2), inf)
        self._on_step(node, at)

    def _step(self, node: int, every_ns: int) -> None:
        self._on_step(node, self.position(node))
        if self.now_ns + every_ns < self.walking[node].end_ns:
            self._foresee(self.now_ns + every_ns, partial(self._step, node, every_ns), node)

    def _steer(self, node: int, origin: Point, velocity: NDArray[np.float64], until_ns: float) -> None:
        """Solve |apart + drift·t|² = metres² for t, for this node and each of the others."""
        self._course[node] += 1
        self._origin[node], self._velocity[node] = origin, velocity
        self._since_ns[node], self._until_ns[node] = self.now_ns, until_ns
        (x, y), (dx, dy) = (self.positions() - origin).T, (self._velocity - velocity).T
        squared, a, b = x * x + y * y, dx * dx + dy * dy, x * dx + y * dy
        horizon_ns = np.minimum(self._until_ns, until_ns) - self.now_ns
        for circle in self._circles:
            c = squared - circle.metres**2
            inside = set(np.flatnonzero(c <= 0).tolist()) - {node}
            for other in sorted(inside ^ circle.around[node]):
                circle.put(node, other, other in inside)
            with np.errstate(divide="ignore", invalid="ignore"):
                root = np.sqrt(b * b - a * c)
                enters_ns, leaves_ns = (-b - root) / a, (-b + root) / a
            for enters, after_ns, real in ((True, enters_ns, c > 0), (False, leaves_ns, True)):
                for other in np.flatnonzero(real & (leaves_ns >= 0) & (after_ns < horizon_ns)).tolist():
                    at_ns = self.now_ns + ceil(max(0.0, after_ns[other])) + MARGIN_NS
                    self._foresee(at_ns, partial(circle.put, node, other, enters), node, other)

    def _foresee(self, at_ns: int, happen: Callable[[], None], *nodes: int) -> None:
        courses = tuple((node, self._course[node]) for node in nodes)
        heappush(self._foreseen, (at_ns, next(self._serial), courses, happen))
