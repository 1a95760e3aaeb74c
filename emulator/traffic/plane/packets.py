"""Packets, held as runs of consecutive ones, so that the cost of a slot does not grow with its rate."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scenarios.graph.framing import USUAL_PACKET_BYTES

#: `queue`: it was full. `collision`, `loss`: on the air, with no retry left. `down`: at or towards a
#: crashed node. `cut`: on a cut link. `reschedule`: left behind by a change of schedule. `route`:
#: under `wifi`, by a change of route. `weak`: under `sinr`, too faint for its rate.
DropCause = Literal["queue", "collision", "weak", "loss", "down", "cut", "reschedule", "route"]

#: A service emits between so many packets in the time of a slot, unless `tdma.packet_bytes` is set.
FEWEST_A_SLOT, MOST_A_SLOT = 1, 4
#: Keeps a packet that fills a slot exactly inside it despite rounding.
SNUG = 1 + 1e-9


def packet_bytes(mbps: float, slot_ns: float) -> int:
    slot_bytes = mbps * slot_ns / 8000
    return max(1, int(min(max(USUAL_PACKET_BYTES, slot_bytes / MOST_A_SLOT), slot_bytes / FEWEST_A_SLOT)))


class Stream(NamedTuple):
    """Evenly spaced packets of one size: packet `first` is emitted at `start_ns`."""

    first: int
    start_ns: int
    gap_ns: float
    bits: int

    def born_ns(self, packet: int) -> float:
        return self.start_ns + (packet - self.first) * self.gap_ns


#: (first packet, how many, their stream, failed tries on this hop)
Run = tuple[int, int, Stream, int]


@dataclass(slots=True)
class Ledger:
    """What has become of one service's packets."""

    id: str
    number: int
    source: int
    destination: int
    #: The node that sets its rate: the source, or the home of a download.
    owner: int
    #: The bound of each of its queues.
    limit: int = 0
    emitted: int = 0
    delivered: int = 0
    retried: int = 0
    #: Delivered since measuring began.
    measured_bits: int = 0
    dropped: Counter[DropCause] = field(default_factory=Counter)


class Queue:
    """One service's packets at one node, first in, first out."""

    __slots__ = ("length", "runs")

    def __init__(self) -> None:
        self.runs: deque[Run] = deque()
        self.length = 0

    def add(self, run: Run, limit: int) -> Run | None:
        """Returns the packets for which there is no room."""
        first, count, stream, tries = run
        room = limit - self.length
        if room <= 0:
            return run
        kept = count if count <= room else room
        runs = self.runs
        if runs and (last := runs[-1])[0] + last[1] == first and last[2] is stream and last[3] == tries:
            runs[-1] = (last[0], last[1] + kept, stream, tries)
        else:
            runs.append((first, kept, stream, tries))
        self.length += kept
        return None if kept == count else (first + kept, count - kept, stream, tries)

    def take(self, bits: float) -> tuple[list[Run], float]:
        """The packets at the head that fit whole into `bits`, and the bits that are left."""
        runs, taken = self.runs, []
        while runs:
            first, count, stream, tries = run = runs[0]
            fit = int(bits * SNUG / stream.bits)
            if fit >= count:
                runs.popleft()
            elif fit:
                runs[0], run = (first + fit, count - fit, stream, tries), (first, fit, stream, tries)
            else:
                break
            taken.append(run)
            self.length -= run[1]
            bits -= run[1] * stream.bits
        return taken, bits

    def put_back(self, runs: Iterable[Run], limit: int) -> list[Run]:
        """Put packets at the head again. Returns those that this pushes out at the tail."""
        waiting = self.clear()
        return [over for run in (*runs, *waiting) if (over := self.add(run, limit))]

    def clear(self) -> list[Run]:
        runs = list(self.runs)
        self.runs.clear()
        self.length = 0
        return runs
