"""Data packets, held as runs of consecutive ones, so that the cost of a burst does not grow with its size."""

from collections import deque

from msgspec import Struct

#: Keeps a packet that fills a slot exactly inside it despite rounding.
SNUG = 1 + 1e-9


class Train(Struct, frozen=True, gc=False):
    """A source's packets while its rate stays the same: packet `first` is emitted at `start_ns`."""

    first: int
    start_ns: int
    gap_ns: float
    bits: int
    #: Tells apart the sources of a download that enters at several gateways.
    source: int = 0

    def born_ns(self, packet: int) -> float:
        return self.start_ns + (packet - self.first) * self.gap_ns


#: (first packet, how many, their train, failed tries on this hop)
Run = tuple[int, int, Train, int]


class Fifo:
    """Packets, first in, first out."""

    def __init__(self) -> None:
        self.runs: deque[Run] = deque()
        self.length = 0

    def append(self, first: int, count: int, train: Train, tries: int) -> None:
        runs = self.runs
        if runs and (last := runs[-1])[0] + last[1] == first and last[2] is train and last[3] == tries:
            runs[-1] = (last[0], last[1] + count, train, tries)
        else:
            runs.append((first, count, train, tries))
        self.length += count

    def take(self, bits: float, most: int) -> tuple[list[Run], float]:
        """At most so many of the first packets, as far as they fit whole into `bits`; and the bits left."""
        runs, taken = self.runs, []
        while most:
            first, count, train, tries = run = runs[0]
            fit = int(bits * SNUG / train.bits)
            if fit > most:
                fit = most
            if fit >= count:
                runs.popleft()
            elif fit:
                runs[0], run = (first + fit, count - fit, train, tries), (first, fit, train, tries)
                count = fit
            else:
                break
            taken.append(run)
            self.length -= count
            most -= count
            bits -= count * train.bits
        return taken, bits

    def pop(self) -> Run:
        """The first run."""
        self.length -= self.runs[0][1]
        return self.runs.popleft()

    def clear(self) -> list[Run]:
        runs = list(self.runs)
        self.runs.clear()
        self.length = 0
        return runs
