"""What befalls frames between one node and one neighbour: delay, jitter, loss and duplication."""

from collections.abc import Iterator
from itertools import repeat
from random import Random

from emulator.engine.streams import stream
from protocols.agent import nanoseconds
from scenarios import Scenario
from scenarios.graph.topology import Topology
from scenarios.settings import MediumSettings


def independent_losses(loss: float, random: Random) -> Iterator[bool]:
    while True:
        yield random.random() < loss


def burst_losses(loss: float, burst_frames: float, random: Random) -> Iterator[bool]:
    """Gilbert–Elliott, losing every frame in the bad state and none in the good one."""
    to_good = min(1 / burst_frames, (1 - loss) / loss)
    to_bad = to_good * loss / (1 - loss)
    bad = random.random() < loss
    while True:
        yield bad
        bad ^= random.random() < (to_good if bad else to_bad)


class Path:
    """Each kind of chance has its own stream, and each frame draws from all of them, lost or not."""

    def __init__(
        self, receiver: int, delay_ms: float, loss: float, medium: MediumSettings, seed: int, *ends: str
    ) -> None:
        self.receiver = receiver
        self.delay_ns = nanoseconds(delay_ms)
        self.certain = not (loss or medium.jitter_ms or medium.duplicate)
        self._jitter_ns = nanoseconds(medium.jitter_ms)
        self._duplicate = medium.duplicate
        self._jitters = stream(seed, "jitter", *ends) if self._jitter_ns else None
        self._duplicates = stream(seed, "duplicate", *ends) if self._duplicate else None
        self._losses: Iterator[bool]
        if loss in (0, 1):
            self._losses = repeat(loss == 1)
        elif medium.burst_frames is None:
            self._losses = independent_losses(loss, stream(seed, "loss", *ends))
        else:
            self._losses = burst_losses(loss, medium.burst_frames, stream(seed, "loss", *ends))

    def fate(self) -> tuple[bool, int, int | None]:
        """For the next frame: whether it is lost, its delay, and how much later any copy follows."""
        delay = self.delay_ns
        if self._jitters:
            delay += int(self._jitters.random() * self._jitter_ns)
        copy = None
        if self._duplicates and (draw := self._duplicates.random()) < self._duplicate:
            copy = int(draw / self._duplicate * self._jitter_ns)
        return next(self._losses), delay, copy


def paths_of(scenario: Scenario, topology: Topology, seed: int) -> list[list[Path]]:
    """For each node, the paths to its radio neighbours."""
    medium, ids = scenario.medium, topology.ids
    listed = {(link.sender, link.receiver): link for link in scenario.links or ()}

    def path(sender: int, receiver: int) -> Path:
        link = listed.get((ids[sender], ids[receiver]))
        delay_ms = medium.delay_ms if link is None or link.delay_ms is None else link.delay_ms
        loss = medium.loss if link is None or link.loss is None else link.loss
        return Path(receiver, delay_ms, loss, medium, seed, ids[sender], ids[receiver])

    return [[path(node, other) for other in others] for node, others in enumerate(topology.neighbours)]
