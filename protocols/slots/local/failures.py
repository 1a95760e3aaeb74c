"""What the two ends of an arc do about cells that fail although no known claim conflicts with them.

The receiver refuses a cell whose bursts keep arriving garbled, and the sender claims another. If that happens
to many, the sender announces a guard: a wider range in which no other sender may share the arc's slots.
"""

from collections.abc import Sequence

from protocols.agent import Cell
from protocols.slots.local.claims import MOST_GUARD, ArcKey
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Topology

#: A cell is refused when so many of its bursts are garbled within so many frames. Fewer may be chance.
GARBLED_BURSTS, GARBLED_FRAMES = 3, 4
#: An arc stops moving once this many times its cells, and so many more, have been refused: no slot is better.
MOVES_PER_CELL, EXTRA_MOVES = 3, 8
#: An arc widens its guard each time that more than this share of its cells have been refused.
GUARD_SHARE = 0.05


class GarbledCells:
    """The receiver's part, for one view."""

    def __init__(self, frame: Superframe) -> None:
        self._span_ns = frame.start_ns((2 * GARBLED_FRAMES - 1) * frame.slots // 2)
        self._times: dict[Cell, list[int]] = {}
        self._refused: set[Cell] = set()

    def count(self, now: int, cell: Cell) -> bool:
        """Count a garbled burst. True if the cell is now to be refused, which happens only once."""
        times = self._times[cell] = [
            *(at for at in self._times.get(cell, ()) if now - at < self._span_ns),
            now,
        ]
        if refuse := len(times) >= GARBLED_BURSTS and cell not in self._refused:
            self._refused.add(cell)
        return refuse


class Bans:
    """The sender's part. `cells` is how many the arc needs."""

    def __init__(self) -> None:
        #: By arc: the slots that have been refused in this view, and its `Want.guard`.
        self.slots: dict[ArcKey, int] = {}
        self.guards: dict[ArcKey, int] = {}
        self._positions: Sequence[tuple[float, float]] = ()
        self._by_distance = True

    def enter(self, topology: Topology) -> None:
        """Guards last for as long as no node moves."""
        self.slots, self._by_distance = {}, not topology.settings.interference_hops
        if topology.positions != self._positions:
            self._positions, self.guards = topology.positions, {}

    def add(self, arc: ArcKey, refused: int, cells: int) -> bool:
        """Take note of refused slots. True if the arc is to leave them."""
        banned = self.slots.get(arc, 0)
        if moves := banned.bit_count() < MOVES_PER_CELL * cells + EXTRA_MOVES:
            self.slots[arc] = banned | refused
        if self._by_distance:
            self.guards[arc] = min(max(self._steps(arc, cells), self.guards.get(arc, 0)), MOST_GUARD)
        return moves

    def unhelped(self, arc: ArcKey, cells: int) -> bool:
        """Whether its cells still fail at the widest guard. It then avoids the slots that fill first."""
        return arc in self.slots and self._steps(arc, cells) > MOST_GUARD

    def _steps(self, arc: ArcKey, cells: int) -> int:
        return self.slots.get(arc, 0).bit_count() // int(1 + GUARD_SHARE * cells)
