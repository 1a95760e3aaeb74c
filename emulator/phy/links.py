"""What befalls frames between one node and one neighbour: delay, jitter, loss and duplication."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import repeat
from random import Random

from emulator.kernel.lazy import Lazy
from emulator.kernel.streams import stream
from protocols.agent import MS, nanoseconds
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
        self._medium, self._seed, self._ends = medium, seed, ends
        self._reason: LossReason = "random" if medium.burst_frames is None else "burst"
        self._jitter_ns = nanoseconds(medium.jitter_ms)
        self._duplicate = medium.duplicate
        self._jitters = stream(seed, "jitter", *ends) if self._jitter_ns else None
        self._duplicates = stream(seed, "duplicate", *ends) if self._duplicate else None
        #: The channels to which a link trace has given a loss or delay of their own.
        self._apart: dict[int | None, LinkErrorModel] = {}
        self.loss, self.delay_ns = 0.0, 0
        self._losses: Iterator[bool] = repeat(False)
        #: The fate of every frame, if chance has no part in it.
        self.certain: Fate | None = None
        self.impair(None, loss, delay_ms)

    def on(self, channel: int | None) -> "LinkErrorModel":
        return self._apart.get(channel, self)

    def impair(self, channel: int | None, loss: float | None, delay_ms: float | None) -> None:
        """Set the loss, the delay or both, on one channel or, with None, on all."""
        if channel is not None:
            if channel not in self._apart:
                now = self.receiver, self.delay_ns / MS, self.loss, self._medium, self._seed
                self._apart[channel] = LinkErrorModel(*now, *self._ends, str(channel))
            self._apart[channel].impair(None, loss, delay_ms)
            return
        for model in self._apart.values():
            model.impair(None, loss, delay_ms)
        if delay_ms is not None:
            self.delay_ns = nanoseconds(delay_ms)
        if loss is not None and loss != self.loss:
            self.loss, self._losses = loss, self._losses_at(loss)
        by_chance = self.loss or self._medium.jitter_ms or self._duplicate
        self.certain = None if by_chance else (None, self.delay_ns, None)

    @cached_property
    def _random(self) -> Random:
        return stream(self._seed, "loss", *self._ends)

    def _losses_at(self, loss: float) -> Iterator[bool]:
        if loss in (0, 1):
            return repeat(loss == 1)
        if self._medium.burst_frames is None:
            return independent_losses(loss, self._random)
        return burst_losses(loss, self._medium.burst_frames, self._random)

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
    """By sender, then by neighbour. A listed link may have its own delay and loss.

    A node that becomes a neighbour later gets its model when it is first looked up.
    """
    ids, listed = topology.ids, {(link.sender, link.receiver): link for link in links}

    def model(sender: int, receiver: int) -> LinkErrorModel:
        link = listed.get((ids[sender], ids[receiver]))
        delay_ms = medium.delay_ms if link is None or link.delay_ms is None else link.delay_ms
        loss = medium.loss if link is None or link.loss is None else link.loss
        return LinkErrorModel(receiver, delay_ms, loss, medium, seed, ids[sender], ids[receiver])

    models: list[dict[int, LinkErrorModel]] = [Lazy(partial(model, node)) for node in range(len(ids))]
    for node, others in enumerate(topology.neighbours):
        models[node].update((other, model(node, other)) for other in others)
    return models
