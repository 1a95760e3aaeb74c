"""What befalls frames between one node and one neighbour: delay, jitter, loss and duplication."""

from collections.abc import Iterable, Iterator
from itertools import repeat
from random import Random

from emulator.kernel.streams import stream
from protocols.agent import nanoseconds
from scenarios import Link
from scenarios.graph.topology import Topology
from scenarios.settings import MediumSettings
from traces.events import LossReason

#: Why a frame is lost or None, its delay, and how much later any copy follows.
Fate = tuple[LossReason | None, int, int | None]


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


class LinkErrorModel:
    """Each kind of chance has its own stream, and each frame draws from all of them, lost or not."""

    def __init__(
        self, receiver: int, delay_ms: float, loss: float, medium: MediumSettings, seed: int, *ends: str
    ) -> None:
        self.receiver = receiver
        self.delay_ns = nanoseconds(delay_ms)
        #: The fate of every frame, if chance has no part in it.
        self.certain: Fate | None = None
        if not (loss or medium.jitter_ms or medium.duplicate):
            self.certain = None, self.delay_ns, None
        self._reason: LossReason = "random" if medium.burst_frames is None else "burst"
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

    def fate(self) -> Fate:
        delay = self.delay_ns
        if self._jitters:
            delay += int(self._jitters.random() * self._jitter_ns)
        copy = None
        if self._duplicates and (draw := self._duplicates.random()) < self._duplicate:
            copy = int(draw / self._duplicate * self._jitter_ns)
        return self._reason if next(self._losses) else None, delay, copy


def link_error_models(
    topology: Topology, medium: MediumSettings, links: Iterable[Link], seed: int
) -> list[dict[int, LinkErrorModel]]:
    """By sender, then by neighbour. A listed link may have its own delay and loss."""
    ids, listed = topology.ids, {(link.sender, link.receiver): link for link in links}

    def model(sender: int, receiver: int) -> LinkErrorModel:
        link = listed.get((ids[sender], ids[receiver]))
        delay_ms = medium.delay_ms if link is None or link.delay_ms is None else link.delay_ms
        loss = medium.loss if link is None or link.loss is None else link.loss
        return LinkErrorModel(receiver, delay_ms, loss, medium, seed, ids[sender], ids[receiver])

    return [{n: model(node, n) for n in others} for node, others in enumerate(topology.neighbours)]
