"""Judges data transmissions from positions, channels, radios and times. It knows of no schedule."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from emulator.traffic.plane.packets import Run
from emulator.traffic.plane.timetable import Turn
from scenarios.graph.topology import Topology


@dataclass(slots=True, eq=False)
class Burst:
    """What one link sends in one slot. It arrives whole at its end, or not at all."""

    turn: Turn
    runs: list[Run]
    #: When its slot began; the other two times count from there, so they stay exact in a long run.
    slot_ns: int
    start_ns: float
    end_ns: float
    collided: bool = False


class Ether:
    def __init__(self, topology: Topology) -> None:
        reach = topology.reach

        @cache
        def felt_at(sender: int) -> int:
            nodes = reach.indices[reach.indptr[sender] : reach.indptr[sender + 1]]
            return sum(1 << node for node in nodes.tolist())

        self._felt_at = felt_at

    def judge(self, bursts: Sequence[Burst]) -> None:
        """Mark each burst during which one of its radios is in other use, or its receiver feels another."""
        for burst in self._suspects(bursts):
            burst.collided = burst.collided or any(self._spoils(other, burst) for other in bursts)

    def _suspects(self, bursts: Sequence[Burst]) -> Sequence[Burst]:
        """Those that could be spoiled if all were on the air at once, found in one pass."""
        once: dict[int, int] = {}
        twice: dict[int, int] = {}
        radios: set[tuple[int, int]] = set()
        for burst in bursts:
            turn = burst.turn
            felt, before = self._felt_at(turn.hop.sender) | 1 << turn.hop.receiver, once.get(turn.channel, 0)
            twice[turn.channel] = twice.get(turn.channel, 0) | before & felt
            once[turn.channel] = before | felt
            radios.update(turn.radios)
        if len(radios) < 2 * len(bursts):
            return bursts
        return [burst for burst in bursts if twice[burst.turn.channel] >> burst.turn.hop.receiver & 1]

    def _spoils(self, other: Burst, burst: Burst) -> bool:
        later = other.slot_ns - burst.slot_ns
        overlap_ns = min(burst.end_ns, later + other.end_ns) - max(burst.start_ns, later + other.start_ns)
        mine, theirs = burst.turn, other.turn
        # Slot boundaries are rounded to a nanosecond, and one clock never runs into its own next slot.
        if (
            other is burst
            or overlap_ns <= 0
            or (later and (overlap_ns < 1 or mine.hop.sender == theirs.hop.sender))
        ):
            return False
        if mine.radios[0] in theirs.radios or mine.radios[1] in theirs.radios:
            return True
        return mine.channel == theirs.channel and bool(
            self._felt_at(theirs.hop.sender) >> mine.hop.receiver & 1
        )
