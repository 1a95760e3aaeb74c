"""What the three carriers of data packets have in common: cells, contended radios and cables."""

from collections import defaultdict
from collections.abc import Callable
from typing import Literal, Protocol

from emulator.kernel.lazy import Lazy
from emulator.kernel.streams import stream
from scenarios.graph.topology import Pair, Topology

#: `queue`: it was full. `collision`, `loss`: on the air, with no retry left. `weak`: too faint for its rate,
#: or out of range. `down`: at or towards a crashed node. `cut`: on a cut link. `reschedule`: left behind by a
#: change of cells. `route`: without cells, by a change of route or channel.
DropCause = Literal["queue", "collision", "weak", "loss", "down", "cut", "reschedule", "route"]


class DataAccount:
    """Counts the data transmissions of all radios, and draws the losses of `tdma.data_loss`."""

    def __init__(self, topology: Topology, loss: float, seed: int) -> None:
        #: Collisions are the transmissions that were lost to interference or to a radio in other use.
        self.transmissions = self.collisions = 0
        self.lost_by_cause: defaultdict[str, int] = defaultdict(int)
        self.loss, self._topology = loss, topology
        self._draws = Lazy[Pair, Callable[[], float]](
            lambda ends: stream(seed, "data-loss", *map(topology.name, ends)).random
        )
        self.reset_airtime()

    def reset_airtime(self) -> None:
        #: For how long each channel has carried data anywhere, and each node's radios have sent or got it.
        self.channel_ns = [0.0] * self._topology.channels
        self.radio_ns = [[0.0] * radios for radios in self._topology.radios]

    def loses(self, link: Pair, pdr: float = 1.0) -> bool:
        """Whether chance takes the next packet on a link. `pdr` is the share that a link trace lets pass."""
        return self._draws[link]() < 1 - pdr * (1 - self.loss)


class Sender(Protocol):
    """Is told what becomes of each try to send its packets, and when the line is free again."""

    def decoded(self) -> None: ...

    def missed(self, cause: DropCause) -> None: ...

    def concluded(self, tries: int, acknowledged: bool) -> None: ...


class DataLine(Protocol):
    """A cable or a contended radio. It takes one load of data at a time, and sends it as soon as it can."""

    def send_data(self, sender: Sender, link: Pair, bits: int, mbps: float) -> None: ...

    def withdraw_data(self) -> None: ...
