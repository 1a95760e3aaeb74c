"""Mode `lockstep`: a node takes a step when it has that step's inputs. There is no barrier.

Even steps exchange prices and odd steps flows. Each node needs every neighbour's packet in each round, so
neighbours are never more than two steps apart, and older packets need no acknowledgement.
"""

from collections.abc import Iterator, Sequence

from protocols.agent import Effect, Effects, Setup
from protocols.exchange.base import KINDS, PRICES, Exchange, Participant
from protocols.exchange.blocks import Block, Codec
from protocols.exchange.packets import Values


class Lockstep(Exchange):
    def __init__(self, setup: Setup, participant: Participant, codec: Codec) -> None:
        super().__init__(setup, participant, codec)
        self.step = 0
        self._round = 0
        #: How many of this step's packets have gone out.
        self._sent = 0
        #: For this step and those ahead: the blocks in each buffer that is filled.
        self._buffers: dict[int, dict[int, Sequence[Block]]] = {}
        #: A bit for each of this step's buffers that is filled, and for each that the next action needs.
        self._filled = self._needed = 0
        self._inbox: dict[tuple[int, int], int] = {}
        self._rare = False

    def receive(self, now: int, sender: int, packet: Values) -> Effects:
        if packet.step == self.step:
            buffer = self._inbox.get((sender, packet.index))
            if buffer is None or self._filled >> buffer & 1 or not self.routes:
                return None
            self._buffers[self.step][buffer] = packet.blocks
            self._filled |= 1 << buffer
            return None if self._needed & ~self._filled else self._advance(now)
        ahead = packet.step > self.step and self.routes
        if ahead and (buffer := self.routes[packet.step & 1].table.inbox.get((sender, packet.index))):
            self._buffers.setdefault(packet.step, {})[buffer] = packet.blocks
        return None

    def _begin(self, now: int) -> Iterator[Effect]:
        self._buffers.clear()
        self._enter(now, 0)
        return self._advance(now)

    def _enter(self, now: int, step: int) -> None:
        self.step, self._sent = step, 0
        self._inbox, buffers = self.routes[step & 1].table.inbox, self._buffers.setdefault(step, {})
        said = self.participant.say(step & 1)
        # Nodes in one step agree on whether it has the rare topics.
        self._rare = max(said) >= self.participant.first_rare_topic
        buffers[0] = self._blocks_of(now, step & 1, said)
        self._filled = 1 if len(buffers) == 1 else sum([1 << buffer for buffer in buffers])
        if step & 1 == PRICES:
            self._round += 1
        else:
            # Every neighbour has begun this round, so it has all packets of the one before.
            self.participant.transport.withdraw(
                lambda packet: type(packet) is Values and packet.step < step - 1
            )

    def _advance(self, now: int) -> Iterator[Effect]:
        """Send each packet whose contents are at hand, and take each step whose inputs are."""
        send = self.participant.transport.send
        while self.routes:
            step, phase = self.step, self.step & 1
            table, buffers = self.routes[phase].table, self._buffers[step]
            for needs, places, usual, streams, _, receivers in table.outbox[self._sent :]:
                if needs & ~self._filled:
                    self._needed = needs
                    return
                blocks = [buffers[buffer][at] for buffer, at in (places if self._rare else usual)]
                packet = Values(self.codec, step, self._sent, blocks, streams)
                send(packet, KINDS[phase], receivers, False, self._round)
                self._sent += 1
            self._needed = (2 << len(table.inbox)) - 1
            if self._needed != self._filled:
                return
            yield from self._use(now, phase, buffers, table.places, (0, 0))
            if self.routes:
                del self._buffers[step]
                self._enter(now, step + 1)
