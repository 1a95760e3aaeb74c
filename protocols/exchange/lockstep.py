"""Mode `lockstep`: a node takes a step when it has that step's inputs. There is no barrier.

Even steps exchange prices and odd steps flows. Each node needs every neighbour's packet in each round, so
neighbours are never more than two steps apart, and older packets need no acknowledgement.

A node that holds a topic back still sends its packets, which then say that the last values still stand.
"""

from collections.abc import Iterator, Sequence

from protocols.agent import Effect, Effects, Setup
from protocols.exchange.base import KINDS, PRICES, Exchange, Participant
from protocols.exchange.blocks import NOTHING, Block, Encoding
from protocols.exchange.packets import USUAL, Shape, Values
from protocols.exchange.relays import Place
from protocols.transport.messages import Encoded
from protocols.transport.wire import DecodeError


class Lockstep(Exchange):
    packet_type = Values
    #: The headings of the two phases in the overhead account.
    kinds: Sequence[str] = KINDS

    def __init__(self, setup: Setup, participant: Participant, encoding: Encoding) -> None:
        super().__init__(setup, participant, encoding)
        self.step = 0
        self._round = 0
        #: A step may pause the exchange and resume it again, and must not be taken twice for that.
        self._stepping = False
        #: How many of this step's packets have gone out.
        self._sent = 0
        #: For this step and those ahead: the blocks in each buffer that is filled.
        self._buffers: dict[int, dict[int, Sequence[Block]]] = {}
        #: A bit for each of this step's buffers that is filled, and for each that the next action needs.
        self._filled = self._needed = 0
        self._inbox: dict[tuple[int, int], int] = {}
        #: The steps in which a buffer has rare blocks, or lacks some that were held back.
        self._unusual: set[int] = set()

    def receive(self, now: int, sender: int, packet: Values | Encoded) -> Effects:
        if isinstance(packet, Encoded):
            decoded = self._decode(sender, packet)
            return None if decoded is None else self.receive(now, sender, decoded)
        if packet.form != USUAL and packet.step >= self.step:
            self._unusual.add(packet.step)
        if packet.step == self.step:
            buffer = self._inbox.get((sender, packet.index))
            if buffer is None or self._filled >> buffer & 1 or not self.routes:
                return None
            self._buffers[self.step][buffer] = packet.blocks
            self._filled |= 1 << buffer
            return None if self._needed & ~self._filled else self._go_on(now)
        ahead = packet.step > self.step and self.routes
        if ahead and (buffer := self.routes[packet.step & 1].table.inbox.get((sender, packet.index))):
            self._buffers.setdefault(packet.step, {})[buffer] = packet.blocks
        return None

    def _decode(self, sender: int, packet: Encoded) -> Values | None:
        """None for a packet that is garbled, or is only overheard."""

        def shapes(step: int, index: int) -> list[Shape] | None:
            numbers = self.routes[step & 1].table.incoming.get((sender, index)) if self.routes else None
            return None if numbers is None else [self._shape(step & 1, number) for number in numbers]

        try:
            return Values.decode(packet, shapes)
        except DecodeError:
            self.participant.transport.malformed += 1
            return None

    def _begin(self, now: int) -> Iterator[Effect]:
        self._buffers.clear()
        self._unusual.clear()
        self._enter(now, 0)
        return self._go_on(now)

    def _enter(self, now: int, step: int) -> None:
        self.step, self._sent = step, 0
        self._inbox, buffers = self.routes[step & 1].table.inbox, self._buffers.setdefault(step, {})
        buffers[0], usual = self._say(now, step & 1)
        if not usual:
            self._unusual.add(step)
        self._filled = 1 if len(buffers) == 1 else sum([1 << buffer for buffer in buffers])
        if step & 1 == PRICES:
            self._round += 1
        else:
            # Every neighbour has begun this round, so it has all packets of the one before.
            self.participant.transport.withdraw(
                lambda packet: type(packet) is Values and packet.step < step - 1
            )

    def _go_on(self, now: int) -> Iterator[Effect]:
        """Send each packet whose contents are at hand, and take each step whose inputs are."""
        send = self.participant.transport.send
        while self.routes and not (self.paused or self._stepping):
            step, phase = self.step, self.step & 1
            table, buffers = self.routes[phase].table, self._buffers[step]
            for needs, places, usual, streams, _, receivers in table.outbox[self._sent :]:
                if needs & ~self._filled:
                    self._needed = needs
                    return
                if step in self._unusual:
                    packet = Values.of(step, self._sent, _at_hand(buffers, places), streams, len(usual))
                else:
                    packet = Values(step, self._sent, [buffers[buffer][at] for buffer, at in usual], streams)
                send(packet, self.kinds[phase], receivers, False, self._round)
                self._sent += 1
            self._needed = (2 << len(table.inbox)) - 1
            if self._needed != self._filled:
                return
            self._stepping = True
            yield from self._use(now, phase, self._inputs(step), (0, 0))
            self._stepping = False
            if self.routes:
                del self._buffers[step]
                self._unusual.discard(step)
                self._enter(now, step + 1)

    def _inputs(self, step: int) -> list[Sequence[Block]]:
        """By topic, the blocks that this step uses: its own, or else the last that were heard."""
        (table, streams), buffers = self.routes[step & 1], self._buffers[step]
        used = self._used.get(step & 1)
        inputs: list[Sequence[Block]] = [*used[1]] if used else [[NOTHING] * len(p) for p in table.places]
        for topic, places in enumerate(table.places):
            if step in self._unusual:
                pairs = zip(_at_hand(buffers, places), inputs[topic], strict=True)
                inputs[topic] = [last if block is NOTHING else block for block, last in pairs]
            elif places and not streams[table.streams[topic][0]].rare:
                inputs[topic] = [buffers[buffer][at] for buffer, at in places]
        return inputs


def _at_hand(buffers: dict[int, Sequence[Block]], places: Sequence[Place]) -> list[Block]:
    """A usual packet ends before its rare blocks."""
    return [buffers[buffer][at] if at < len(buffers[buffer]) else NOTHING for buffer, at in places]
