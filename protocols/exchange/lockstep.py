"""Mode `lockstep`: a node takes a step when it has that step's inputs. There is no barrier.

Even steps exchange prices and odd steps flows. Each node needs every neighbour's packet in each
round, so neighbours are never more than two steps apart.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from protocols.agent import Effect, Effects, Send, Setup
from protocols.exchange.base import FLOWS, KINDS, Exchange, Participant, Receive
from protocols.exchange.blocks import Block, Codec
from protocols.exchange.packets import Packet
from protocols.exchange.repair import Repair, Status


class Lockstep(Exchange):
    def __init__(self, setup: Setup, participant: Participant, codec: Codec) -> None:
        super().__init__(setup, participant, codec)
        self.step = 0
        #: How many of this step's packets have gone out.
        self.packets_sent = 0
        self.round = 1
        self.progress_at = 0
        self._repair = Repair(self)
        #: For this step and those ahead: the blocks in each slot that is filled.
        self._slots: dict[int, dict[int, Sequence[Block]]] = {}
        #: A bit for each of this step's slots that is filled, and for each that the next action needs.
        self._filled = self._needed = 0
        self._inbox: dict[tuple[int, int], int] = {}
        self._rare = False
        self._otherwise: Receive = self.receive

    def receive(self, now: int, sender: int, message: Packet | Status) -> Effects:
        if not self.routes:
            return None
        if isinstance(message, Status):
            return self._repair.receive(now, sender, message)
        if message.step == self.step:
            return self._take(now, sender, message)
        inbox = self.routes[message.step & 1].script.inbox
        if message.step > self.step and (slot := inbox.get((sender, message.index))):
            self._slots.setdefault(message.step, {})[slot] = message.blocks
        return None

    def short_cut(self, receive: Receive) -> Receive:
        self._otherwise = receive
        return self._take

    def _take(self, now: int, sender: int, message: Any) -> Effects:
        """File a packet of this step, and go on if it was the last that was needed."""
        if type(message) is not Packet or message.step != self.step or message.view != self.view:
            return self._otherwise(now, sender, message)
        slot = self._inbox.get((sender, message.index))
        if slot is None or self._filled >> slot & 1 or not self.routes:
            return None
        self._slots[self.step][slot] = message.blocks
        self._filled |= 1 << slot
        self.progress_at = now
        return None if self._needed & ~self._filled else self._advance(now)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        return self._repair.wake(now, name)

    def missing(self) -> list[tuple[int, int]]:
        """(neighbour, index) of the packets that this step still waits for."""
        return [packet for packet, slot in self._inbox.items() if not self._filled >> slot & 1]

    def _begin(self, now: int) -> Iterator[Effect]:
        self._slots.clear()
        self._enter(now, 0)
        yield from self._repair.restart(now)
        yield from self._advance(now)

    def _enter(self, now: int, step: int) -> None:
        self.step, self.packets_sent, self.progress_at = step, 0, now
        self._inbox, slots = self.routes[step & 1].script.inbox, self._slots.setdefault(step, {})
        said = self.participant.say(step & 1)
        # Nodes in one step agree on whether it has the rare topics.
        self._rare = max(said) >= self.participant.first_rare_topic
        slots[0] = self._blocks_of(now, step & 1, said)
        self._filled = 1 if len(slots) == 1 else sum([1 << slot for slot in slots])

    def _advance(self, now: int) -> Iterator[Effect]:
        """Send each packet whose contents are at hand, and take each step whose inputs are."""
        while True:
            step, phase = self.step, self.step & 1
            script, slots = self.routes[phase].script, self._slots[step]
            for needs, places, usual, _ in script.outbox[self.packets_sent :]:
                if needs & ~self._filled:
                    self._needed = needs
                    return
                yield self._send(
                    now, phase, [slots[s][position] for s, position in (places if self._rare else usual)]
                )
            self._needed = (2 << len(script.inbox)) - 1
            if self._needed != self._filled:
                return
            yield from self._use(now, phase, slots, script.places, (0, 0))
            del self._slots[step]
            self._enter(now, step + 1)
            if phase == FLOWS:
                self.round += 1
                yield from self._repair.round_ended(now)

    def _send(self, now: int, phase: int, blocks: Sequence[Block]) -> Send:
        packet = Packet(self.view, self.participant.calm, self.step, self.packets_sent, blocks)
        send = Send(packet, KINDS[phase], (self.view, self.step, self.packets_sent), False, self.round)
        self._repair.keep(now, self.step, send)
        self.packets_sent += 1
        self.sent_at = now
        return send
