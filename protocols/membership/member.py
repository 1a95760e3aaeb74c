"""An agent that keeps a view of the mesh: it finds and watches its neighbours, and floods records.

A new record goes to every live neighbour but the one that brought it, and a neighbour that is new or has
rebooted gets them all. The view is the digest of the records that a node last acted on.

A new record makes every node plan afresh, so a node floods one only for what changes the map or the list of
services, and only once the present view has been of some use.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import ClassVar

from protocols.agent import MS, Agent, Effect, Effects, Learnt, Local, Setup, Verdict, nanoseconds
from protocols.alarm import Alarm
from protocols.membership.detector import FailureDetector
from protocols.membership.quality import LinkQuality
from protocols.membership.records import Advert, LinkStateDatabase, Record
from protocols.membership.view import Island, island_of
from protocols.transport.channels import sending_channel
from protocols.transport.messages import ControlPacket, Datagram, RarePacket
from protocols.transport.reliable import ReliableBroadcast
from scenarios.graph.topology import Topology

#: A node that knows nobody listens for this many hello intervals before its first record.
LISTEN_HELLOS = 3
#: A node that moves tells its position again once it has come this share of the radio range, or sooner if it
#: has entered or left another node's interference range.
DRIFT = 0.1


class Probe(RarePacket, frozen=True, tag=1):
    """Asks a silent neighbour for an acknowledgement."""

    in_view = False
    kind = "hello"


class Member(Agent, ABC):
    #: Whether records carry capacities and demands. Such a protocol takes its map from them alone.
    discloses: ClassVar[bool] = False
    #: Under contention, the mean pause after a frame is at least so many times its airtime.
    least_pause: ClassVar[int] = 0
    discovery = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self.local = setup.local
        self.quiet = False
        self.database = LinkStateDatabase()
        #: None until the node has a view.
        self.island: Island | None = None
        #: For a protocol that goes in rounds: how many more the present view must have before news ends it.
        self.rounds_owed: int | None = None
        self._quality, self._news = LinkQuality(), Alarm("news")
        self._record = Record(
            setup.node, 0, 0, setup.neighbours, Advert.of(setup, setup.local, self.discloses)
        )
        self._discovers = settings.knowledge == "discovered"
        self._hello_ns = max(nanoseconds(settings.hello_ms), setup.turn_ns)
        self._heartbeat_ns = max(nanoseconds(settings.heartbeat_ms), self._hello_ns)
        self._dead_ns = round(self._hello_ns * settings.dead_ms / settings.hello_ms)
        self._beacons = setup.watch or settings.quiet or self._discovers
        self._beacon, self._check, self._hold_down = Alarm("hello"), Alarm("check"), Alarm("hold-down")
        self._changed_at = self._booted = 0
        self._listening = self._discovers

    @abstractmethod
    def on_view(self, now: int, island: Island) -> Iterable[Effect]:
        """The node has adopted a new view."""

    @abstractmethod
    def on_packet(self, now: int, sender: int, packet: ControlPacket) -> Effects:
        """A packet of the subclass has come from a neighbour with the same view."""

    def start(self, now: int) -> Iterator[Effect]:
        setup, self._booted = self.setup, now // MS
        self.transport = ReliableBroadcast(setup, now, self.least_pause)
        self.detector = FailureDetector(now, setup.neighbours, self._dead_ns, self._heartbeat_ns)
        if self._beacons:
            yield from self._beacon.by(now, now + int(setup.random.random() * self._hello_ns))
        if setup.watch:
            yield from self._check.by(now, self.detector.next_check(now))
        if self._listening:
            yield from self._hold_down.by(now, now + LISTEN_HELLOS * self._hello_ns)
        elif setup.recovered or self.discloses:
            yield from self.publish(now)
        else:
            yield from self._adopt(now)
        yield from self.transport.flush(now)

    def change(self, now: int, local: Local) -> Iterator[Effect]:
        self.local = local
        yield from self.announce(now)
        yield from self.transport.flush(now)

    def receive(self, now: int, sender: int, message: Datagram) -> Effects:
        detector, transport = self.detector, self.transport
        last = detector.heard_at.get(sender)
        if last is None or now - last > detector.short_ns or message.view != transport.view:
            return self._receive_news(now, sender, message)
        detector.heard_at[sender] = now
        return self._deliver(now, sender, message)

    def fill(self, now: int, channel: int, room_bytes: int) -> Effects:
        return self.transport.fill(now, channel, room_bytes)

    def wake(self, now: int, name: str) -> Effects:
        if name == "transport":
            return self.transport.wake(now, name)
        return self._then_flush(now, [self.on_timer(now, name)])

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        if self._beacon.rings(now, name):
            yield from self._beat(now)
        elif self._check.rings(now, name):
            yield from self._check_neighbours(now)
        elif self._news.rings(now, name):
            yield from self.announce(now)
        elif self._hold_down.rings(now, name):
            listened, self._listening = self._listening, False
            yield from self.publish(now) if listened else self._consider(now)

    def believed_topology(self) -> Topology:
        return self.island.topology if self.island else self.setup.topology

    def count_round(self, now: int) -> Iterable[Effect]:
        """Call this after each round while `rounds_owed` is above 0."""
        self.rounds_owed = (self.rounds_owed or 1) - 1
        return () if self.rounds_owed else self._news.by(now, now)

    def announce(self, now: int) -> Iterable[Effect]:
        """Flood a new record if the last is out of date. Only what stalls the rounds cannot wait for them."""
        heard, poor, record = self.detector.heard_at, self._quality.poor, self._record
        relied_on = self.island.topology.neighbours[self.setup.node] if self.island else record.heard
        if any(
            n not in heard or (n in poor and n not in record.poor) for n in relied_on if n in record.heard
        ):
            return self.publish(now)
        pending = self.rounds_owed is not None and self.database.digest != self.transport.view
        if self.rounds_owed or pending:
            return ()
        advert = Advert.of(self.setup, self.local, self.discloses)
        news = any(n not in record.heard or (n in record.poor and n not in poor) for n in heard)
        if news or not advert.same_but_for_drift(record.advert) or self._has_strayed(advert.position):
            return self.publish(now)
        return ()

    def publish(self, now: int) -> Iterator[Effect]:
        """Flood a new record. Its version is the time in µs, and so outranks those from before a crash."""
        if not self._listening:
            node, records = self.setup.node, self.database.records
            version = max(now // 1000, records[node].version + 1 if node in records else 0)
            advert, heard = Advert.of(self.setup, self.local, self.discloses), sorted(self.detector.heard_at)
            poor = tuple(n for n in heard if n in self._quality.poor)
            self._record = Record(node, version, self._booted, tuple(heard), advert, poor)
            self._flood(now, self._record)
            yield from self._consider(now)

    def set_quiet(self, now: int, quiet: bool) -> Iterator[Effect]:
        was, self.quiet = self.quiet, quiet
        self.detector.set_quiet(now, quiet)
        if was and not quiet and self._beacons:
            yield from self._beacon.by(now, now + self._hello_ns)
            if self.setup.watch:
                yield from self._check.by(now, self.detector.next_check(now))

    def _has_strayed(self, position: tuple[float, float]) -> bool:
        """Whether the position that the others know would mislead them."""
        told, topology = self._record.advert.position, self.believed_topology()
        if position == told:
            return False
        reach_m = topology.settings.interference_m
        return math.dist(position, told) > DRIFT * (topology.settings.range_m or reach_m) or any(
            (math.dist(position, other) <= reach_m) != (math.dist(told, other) <= reach_m)
            for other in topology.positions
        )

    def _deliver(self, now: int, sender: int, message: Datagram) -> Effects:
        steps = []
        for packet in self.transport.receive(now, sender, message):
            if packet.in_view:
                step = self.on_packet(now, sender, packet)
            else:
                step = (
                    type(packet) is Record and self._flood(now, packet, sender) and self._consider(now)
                ) or None
            if step:
                steps.append(step)
        return self._then_flush(now, steps) if steps or self.transport.wanted else None

    def _then_flush(self, now: int, steps: list[Iterable[Effect]]) -> Iterator[Effect]:
        for step in steps:
            yield from step
        yield from self.transport.flush(now)

    def _receive_news(self, now: int, sender: int, message: Datagram) -> Iterator[Effect]:
        """The sender may be new, and its records may bring this node into the view of its other packets."""
        new = sender not in self.detector.heard_at
        if self.detector.hear(now, sender):
            yield Verdict(sender, alive=True)
        news = [self._flood(now, packet, sender) for packet in message.packets if type(packet) is Record]
        if new:
            if sender not in self._record.heard:
                self.transport.channel = self.setup.radio.channels[0]
            self._send_database(sender)
            yield from self.announce(now)
        if any(news):
            yield from self._consider(now)
        yield from self._deliver(now, sender, message) or ()

    def _flood(self, now: int, record: Record, sender: int | None = None) -> bool:
        known, origin = self.database.records.get(record.origin), record.origin
        if not self.database.add(record):
            return False
        self._changed_at, live = now, self.detector.heard_at
        self.transport.withdraw(lambda packet: packet is known)
        to = [neighbour for neighbour in live if neighbour not in (sender, origin)]
        if to or sender is None:
            self.transport.send(record, record.kind, to, prompt=not self.setup.radio.contended)
        if origin in live and record.booted != (known.booted if known else 0):
            self._send_database(origin)
        return True

    def _send_database(self, neighbour: int) -> None:
        for origin, record in self.database.records.items():
            if origin not in (neighbour, self.setup.node) or not self._listening:
                self.transport.send(record, record.kind, [neighbour])

    def _consider(self, now: int) -> Iterator[Effect]:
        """Adopt the records' view. A node that pieces its map together first waits for the rest of it."""
        if self._listening or (self.island and self.database.digest == self.transport.view):
            return
        due = self._changed_at + (self._hello_ns if self._discovers else 0)
        if due <= now and (self._discovers or self.discloses) and not self.database.complete(self.setup.node):
            due = self._changed_at + self._dead_ns
        yield from self._adopt(now) if due <= now else self._hold_down.by(now, due)

    def _adopt(self, now: int) -> Iterator[Effect]:
        setup = self.setup
        self.island = island_of(setup, self.database.records.values(), self._discovers or self.discloses)
        self.transport.channel = sending_channel(setup, self.island.topology)
        self.transport.enter(self.database.digest)
        yield Learnt(*self.island)
        yield from self.on_view(now, self.island)
        yield from self._news.by(now, now)

    def _beat(self, now: int) -> Iterator[Effect]:
        interval_ns = self._heartbeat_ns if self.quiet else self._hello_ns
        if self.rounds_owed is not None and not self.quiet and self.setup.radio.shared:
            interval_ns = max(interval_ns, self._dead_ns // 4)
        sent_at = self.transport.sent_at
        if self.quiet or sent_at is None or now - sent_at >= interval_ns // 2:
            self.transport.hello()
        if self.setup.radio.contended:
            interval_ns = round(interval_ns * (0.75 + self.setup.random.random() / 2))
        return self._beacon.by(now, now + interval_ns)

    def _check_neighbours(self, now: int) -> Iterator[Effect]:
        for neighbour in (late := self.detector.expire(now)):
            self.transport.excuse(neighbour)
            yield Verdict(neighbour, alive=False)
        if (not self.quiet and self._quality.judge(self.transport.counts(), self.detector.heard_at)) or late:
            yield from self.announce(now)
        if doubted := self.detector.doubted(now):
            self.transport.withdraw(lambda packet: type(packet) is Probe)
            self.transport.send(Probe(), Probe.kind, doubted)
        yield from self._check.by(now, self.detector.next_check(now))
