"""`tdma.scheduler = "coordinator"`: decides when an island agrees on a new schedule."""

from collections.abc import Iterable, Iterator

from protocols.agent import MS, Effect, nanoseconds
from protocols.alarm import Alarm
from protocols.membership.view import Island
from protocols.slots.agreement.changeover import Changeover
from protocols.slots.agreement.coordinator import ScheduleCoordinator
from protocols.slots.agreement.reports import own_share
from protocols.slots.scheduling import Host, Scheduler
from protocols.termination import NEGOTIATING, RESTING
from protocols.transport.messages import ControlPacket

#: A negotiation gets a provisional schedule at once, and more at intervals that double between these.
FIRST_INTERVAL_NS, LONGEST_INTERVAL_NS = 500 * MS, 2000 * MS
#: A schedule outlasts the allocation that it was made for by at most so many times `protocol.dead_ms`.
LEASE_LIMITS = 10


class CoordinatedScheduler(Scheduler):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        settings = host.setup.settings
        self._changeover, self._reschedule = Changeover(host.setup), Alarm("reschedule")
        self._coordinator: ScheduleCoordinator | None = None
        self._every = host.setup.tdma.reschedule_rounds
        self._every_ns = (self._every or 0) * nanoseconds(settings.period_ms)
        hello_ns = max(nanoseconds(settings.hello_ms), host.setup.turn_ns)
        self._lease_ns = LEASE_LIMITS * round(hello_ns * settings.dead_ms / settings.hello_ms)
        self._began_at = self._rounds = 0
        self._resting = False

    @property
    def cramped(self) -> bool:
        return self._changeover.cramped

    def enter(self, now: int, island: Island) -> Iterator[Effect]:
        host = self.host

        def share(final: bool) -> bytes:
            return own_share(host.setup, island, host.holding(), host.local, final)

        self._coordinator = ScheduleCoordinator(host.setup, island, host.transport, self._changeover, share)
        return self.follow(now, NEGOTIATING)

    def follow(self, now: int, state: int) -> Iterator[Effect]:
        """The nodes need not stay awake for the final commit, so it is called for once they rest."""
        self._resting = state == RESTING
        if self._resting:
            self._reschedule.cancel()
            yield from self._request(now, final=True)
        elif state == NEGOTIATING:
            self._began_at = now
            yield from self._changeover.outdate(now, self._lease_ns)
            if (
                self._coordinator
                and self._coordinator.is_root
                and (self._every or self.host.setup.settings.quiet)
            ):
                yield from self._reschedule.by(now, now + self._every_ns)

    def receive(self, now: int, sender: int, packet: ControlPacket) -> Iterable[Effect]:
        return self._coordinator.receive(now, sender, packet) if self._coordinator else ()

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        yield from self._changeover.wake(now, name)
        if self._coordinator and name == "changeover":
            yield from self._coordinator.advance(now)
        elif self._reschedule.rings(now, name) and not (self._every and self.host.own_rounds):
            yield from self._request(now, final=False)
            doubled_ns = min(max(FIRST_INTERVAL_NS, now - self._began_at), LONGEST_INTERVAL_NS)
            yield from self._reschedule.by(now, now + (self._every_ns or doubled_ns))

    def end_round(self, now: int) -> Iterable[Effect]:
        self._rounds += 1
        due = self._every and not self._rounds % self._every and not self._resting
        return self._request(now, final=False) if due else ()

    def _request(self, now: int, final: bool) -> Iterable[Effect]:
        return self._coordinator.request(now, final) if self._coordinator else ()
