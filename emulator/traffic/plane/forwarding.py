"""The data plane: a SimPy process that takes the slots one by one and moves packets across the air."""

from collections import defaultdict
from collections.abc import Callable, Generator, Mapping
from functools import cache
from typing import Any

import simpy

from emulator.engine.clock import Clock
from emulator.engine.streams import stream
from emulator.engine.tracer import Tracer
from emulator.traffic.plane.ether import Burst, Ether
from emulator.traffic.plane.packets import DropCause, Run
from emulator.traffic.plane.queues import Queues
from emulator.traffic.plane.timetable import Hop, Timetable, Turn
from protocols.agent import nanoseconds
from protocols.slots import Superframe
from scenarios import Scenario
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import pair

#: The first step of the delivered-against-time series, in slots.
FIRST_STEP_SLOTS = 10


class DataPlane:
    """A link is served while both of its ends follow the same timetable."""

    def __init__(
        self,
        clock: Clock,
        scenario: Scenario,
        timeline: Timeline,
        frame: Superframe,
        seed: int,
        tracer: Tracer | None,
    ) -> None:
        self.clock, self.timeline, self.frame = clock, timeline, frame
        self.queues = Queues(clock, timeline.listed, scenario.tdma, frame.start_ns(FIRST_STEP_SLOTS), tracer)
        self.transmissions = self.collisions = 0
        #: Since measuring began: the time on the air of each channel, and of each (node, radio).
        self.channel_ns = [0.0] * scenario.network.channels
        self.radio_ns: defaultdict[tuple[int, int], float] = defaultdict(float)
        #: Bursts whose fate is not yet known.
        self.on_air: list[Burst] = []
        self.timetables: list[Timetable] = []
        self._ether = Ether(timeline.listed.topology)
        self._process: simpy.Process | None = None
        self._loss = scenario.tdma.data_loss
        ids, drift = timeline.listed.topology.ids, scenario.tdma.drift_ppm / 1e6
        self._drift = (
            [drift * (2 * stream(seed, "drift", name).random() - 1) for name in ids] if drift else []
        )
        self._sync_ns = nanoseconds(scenario.tdma.sync_ms)
        self._earliest_ns = frame.guard_ns / 2 - drift * self._sync_ns
        self._chance: Callable[[int, int], Callable[[], float]] = cache(
            lambda sender, receiver: stream(seed, "data-loss", ids[sender], ids[receiver]).random
        )

    def follow(self, node: int, timetable: Timetable, rates_mbps: Mapping[str, float]) -> None:
        """The node starts on a timetable, and the services that begin there emit at these rates."""
        self.pause(node)
        timetable.followers.add(node)
        if timetable not in self.timetables:
            self.timetables.append(timetable)
        self._set_rates(node, rates_mbps, timetable.frame)
        self.queues.discard(node, "reschedule", keep=timetable.sends.get(node, ()))
        self._process = self._process or self.clock.process(self._slots())

    def pause(self, node: int) -> None:
        """The node takes no more slots. Its sources and queues go on."""
        for timetable in self.timetables:
            timetable.followers.discard(node)
        self.timetables = [timetable for timetable in self.timetables if timetable.followers]

    def crash(self, node: int) -> None:
        self._set_rates(node, {}, self.frame)
        self.queues.discard(node, "down")

    def refresh(self) -> None:
        """Take in a timed event."""
        for service in [name for name in self.queues.streams if name in self.timeline.stopped]:
            self.queues.set_rate(service, 0.0, self.frame)
        self._ether = Ether(self.timeline.listed.topology.without(self.timeline.cut))

    def _set_rates(self, node: int, rates_mbps: Mapping[str, float], frame: Superframe) -> None:
        for service, ledger in self.queues.ledgers.items():
            if ledger.source == node:
                mbps = 0.0 if service in self.timeline.stopped else rates_mbps.get(service, 0.0)
                self.queues.set_rate(service, mbps, frame)

    def _slots(self) -> Generator[simpy.Event, Any, None]:
        clock, start_ns = self.clock, self.frame.start_ns
        number = self.frame.next_slot(clock.ns)
        while True:
            yield clock.timeout(start_ns(number) - clock.ns)
            self._slot(number, clock.ns)
            number += 1

    def _slot(self, number: int, now: int) -> None:
        """A burst that a clock running ahead could still run into waits for this slot's to be known."""
        late = []
        for burst in self.on_air:
            if burst.slot_ns - now + burst.end_ns < self._earliest_ns + 1:
                self._land(burst)
            else:
                late.append(burst)
        self.queues.emit()
        self.on_air = bursts = [
            sent
            for timetable in self.timetables
            for turn in timetable.turns[number % timetable.frame.slots]
            if (sent := self._send(turn, timetable.followers, now))
        ]
        if len(bursts) + len(late) > 1:
            self._ether.judge(late + bursts)
        for burst in late:
            self._land(burst)
        self._count_airtime(bursts)

    def _send(self, turn: Turn, followers: set[int], now: int) -> Burst | None:
        hop = turn.hop
        queue = self.queues.waiting[hop.sender, hop.service]
        if not queue.length:
            hop.sent_bits = 0.0
            return None
        bits_per_ns = self.timeline.link_mbps[hop.link][turn.channel] / 1000
        room = bits_per_ns * turn.longest_ns
        if not room or hop.sender not in followers or hop.receiver not in followers:
            return None
        runs, left = queue.take(room + hop.sent_bits)
        hop.sent_bits = left if queue.length else 0.0
        lasts_ns = turn.longest_ns if queue.length else max(0.0, min(room, room - left)) / bits_per_ns
        start_ns = turn.lead_ns + (self._drift[hop.sender] * (now % self._sync_ns) if self._drift else 0.0)
        return Burst(turn, runs, now, start_ns, start_ns + lasts_ns)

    def _land(self, burst: Burst) -> None:
        hop, runs, down = burst.turn.hop, burst.runs, self.timeline.down
        self.transmissions += 1
        if hop.sender in down:
            self.queues.drop(hop.service, hop.sender, runs, "down")
        elif cause := self._failure(burst):
            self.collisions += cause == "collision"
            hop.sent_bits = 0.0
            self.queues.fail(hop.service, hop.sender, runs, cause)
        else:
            arrived = self._survivors(hop, runs) if self._loss else runs
            self.queues.hand_over(burst.turn, arrived, burst.slot_ns, burst.end_ns)

    def _failure(self, burst: Burst) -> DropCause | None:
        hop, timeline = burst.turn.hop, self.timeline
        if hop.receiver in timeline.down:
            return "down"
        if timeline.cut and pair(hop.sender, hop.receiver) in timeline.cut:
            return "cut"
        return "collision" if burst.collided else None

    def _survivors(self, hop: Hop, runs: list[Run]) -> list[Run]:
        chance = self._chance(hop.sender, hop.receiver)
        arrived: list[Run] = []
        lost: list[Run] = []
        for first, count, packets, tries in runs:
            for packet in range(first, first + count):
                (lost if chance() < self._loss else arrived).append((packet, 1, packets, tries))
        self.queues.fail(hop.service, hop.sender, lost, "loss")
        return arrived

    def _count_airtime(self, bursts: list[Burst]) -> None:
        longest: dict[int, float] = {}
        for burst in bursts:
            turn, lasts_ns = burst.turn, burst.end_ns - burst.start_ns
            self.radio_ns[turn.radios[0]] += lasts_ns
            self.radio_ns[turn.radios[1]] += lasts_ns
            if lasts_ns > longest.get(turn.channel, 0.0):
                longest[turn.channel] = lasts_ns
        for channel, lasts_ns in longest.items():
            self.channel_ns[channel] += lasts_ns
