"""An agent that keeps a view of the mesh: it watches its neighbours and shares a bulletin with them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from protocols.agent import Agent, Effect, Effects, Send, Setup, Verdict, nanoseconds
from protocols.alarm import Alarm
from protocols.membership.bulletin import Bulletin
from protocols.membership.messages import Hello, Record, Records, Summary
from protocols.membership.watch import Watch

_OURS = (Hello, Records, Summary)


class Member(Agent, ABC):
    """Every message of a subclass has a `view`; only those from the node's own view reach `on_message`."""

    def __init__(self, setup: Setup, beacon: bool) -> None:
        """`beacon`: send hellos when there is nothing else to send, even if nobody watches for them."""
        super().__init__(setup)
        settings = setup.settings
        self.local = setup.local
        self.quiet = False
        self._hello_ns = max(nanoseconds(settings.hello_ms), setup.turn_ns)
        self._heartbeat_ns = max(nanoseconds(settings.heartbeat_ms), self._hello_ns)
        self._interval_ns = self._hello_ns
        self._beacon = Alarm("hello") if beacon or setup.watch else None
        self._watch: Watch | None = None
        self.bulletin = Bulletin(self._hello_ns)

    @abstractmethod
    def describe(self) -> bytes:
        """The body of this node's record."""

    @abstractmethod
    def on_view(self, now: int) -> Iterator[Effect]:
        """The bulletin has changed."""

    def on_message(self, now: int, sender: int, message: Any) -> Effects:
        return None

    def last_sent_at(self) -> int | None:
        """When the subclass last sent something, which serves as a hello."""
        return None

    def start(self, now: int) -> Iterator[Effect]:
        settings = self.setup.settings
        if self.setup.watch:
            dead_ns = round(self._hello_ns * settings.dead_ms / settings.hello_ms)
            self._watch = Watch(now, self.setup.neighbours, dead_ns)
        if self._beacon:
            # Nodes that start together must not go on sending together.
            yield from self._beacon.by(now, now + int(self.setup.random.random() * self._hello_ns))

    def publish(self, now: int, quiet_while: int | None = None) -> Iterator[Effect]:
        """Flood a new record. Its version is the time in µs, and so outranks those from before a crash."""
        node, records = self.setup.node, self.bulletin.records
        version = max(now // 1000, records[node].version + 1 if node in records else 0)
        silent = tuple(sorted(self._watch.silent)) if self._watch else ()
        yield from self.bulletin.post(now, Record(node, version, silent, self.describe(), quiet_while))
        yield from self._adopt(now)

    def set_quiet(self, now: int, quiet: bool) -> None:
        self.quiet = quiet
        if self._watch:
            self._watch.stretch(now, self._heartbeat_ns / self._hello_ns if quiet else 1.0)

    def receive(self, now: int, sender: int, message: Any) -> Effects:
        revived = self._watch is not None and self._watch.hear(now, sender)
        if revived or message.view != self.bulletin.digest or type(message) in _OURS:
            return self._reconcile(now, sender, message, revived)
        return self.on_message(now, sender, message)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        yield from self.bulletin.wake(now, name)
        if self._beacon and self._beacon.rings(now, name):
            yield from self._beat(now, self._beacon)

    def _reconcile(self, now: int, sender: int, message: Any, revived: bool) -> Iterator[Effect]:
        before = self.bulletin.digest
        if isinstance(message, Records):
            for record in message.records:
                yield from self.bulletin.post(now, record)
        elif isinstance(message, Summary):
            yield from self.bulletin.answer(now, message)
        if revived:
            yield Verdict(sender, alive=True)
            yield from self.publish(now)
        elif self.bulletin.digest != before:
            yield from self._adopt(now)
        elif message.view != before:
            yield from self.bulletin.differs(now)

    def _adopt(self, now: int) -> Iterator[Effect]:
        self._interval_ns = self._hello_ns
        if self._beacon:
            yield from self._beacon.by(now, now + self._hello_ns)
        yield from self.on_view(now)

    def _beat(self, now: int, beacon: Alarm) -> Iterator[Effect]:
        if self._watch and (late := self._watch.expire(now)):
            yield from (Verdict(neighbour, alive=False) for neighbour in late)
            yield from self.publish(now)
        sent_at = self.last_sent_at()
        if self.setup.neighbours and (sent_at is None or now - sent_at >= self._interval_ns):
            yield Send(Hello(self.bulletin.digest), "hello", key="hello")
        if self.quiet or not self._watch:
            self._interval_ns = min(2 * self._interval_ns, self._heartbeat_ns)
        yield from beacon.by(now, now + self._interval_ns)
