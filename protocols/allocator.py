"""A member that holds a share of an allocation, finds with the others that it is done, and gets slots."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

from protocols.agent import MS, Effect, Effects, Pace, Setup, nanoseconds
from protocols.alarm import Alarm
from protocols.membership.member import Member
from protocols.membership.view import Island
from protocols.slots.agreement.changeover import Changeover
from protocols.slots.agreement.coordinator import ScheduleCoordinator
from protocols.slots.agreement.reports import own_share
from protocols.transport.messages import Packet

#: A view's first provisional schedule is made at once, the next after this long, and then ever more rarely.
FIRST_INTERVAL_NS = 500 * MS
#: A schedule outlasts the view that it was made for by at most so many times `protocol.dead_ms`.
LEASE_LIMITS = 10


class Allocator(Member):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._changeover, self._reschedule = Changeover(setup), Alarm("reschedule")
        self._coordinator: ScheduleCoordinator | None = None
        self._viewed_at = self._rounds = 0
        self._concluded = self._own_rounds = False
        #: Whether the nodes of this view have found that their negotiation is over.
        self.done = False

    @abstractmethod
    def negotiate(self, now: int, island: Island) -> Iterable[Effect]:
        """Work towards the allocation of a new view, and call `set_calm` as it settles."""

    def halt(self, now: int) -> None:
        """Keep the present holding until the next view."""

    def pace(self, by_rounds: bool) -> Pace:
        """Say what a round is from now on. Under `by_rounds`, call `end_round` after each."""
        self._own_rounds = by_rounds
        return Pace("rounds" if by_rounds else "timer")

    def set_calm(self, now: int, calm: bool) -> Iterable[Effect]:
        ready = self._coordinator and self.setup.settings.quiet and self._coordinator.set_calm(now, calm)
        return ready or ()

    def end_round(self, now: int) -> Iterable[Effect]:
        self._rounds += 1
        every = self.setup.tdma.reschedule_rounds
        return (
            self._coordinator.request(now, False)
            if self._coordinator and every and not self._rounds % every
            else ()
        )

    def conclude(self, now: int) -> Iterator[Effect]:
        """For a run that is ended from outside: stop negotiating, and agree on slots for what is held."""
        self._concluded = True
        self.halt(now)
        if self._coordinator:
            yield from self._coordinator.request(now, final=True)
        yield from self.transport.flush(now)

    def on_view(self, now: int, island: Island) -> Iterator[Effect]:
        setup, self._viewed_at = self.setup, now
        self._coordinator = coordinator = ScheduleCoordinator(
            setup,
            island,
            self.transport,
            self._changeover,
            lambda final: own_share(setup, island, self.holding(), self.local, final),
            self._fall_quiet,
        )
        self.done = False
        yield from self._rouse(now)
        yield from self._changeover.outdate(now, LEASE_LIMITS * self._dead_ns)
        if self._concluded:
            yield from coordinator.request(now, final=True)
            return
        yield from self.negotiate(now, island)
        if coordinator.is_root and (every := setup.tdma.reschedule_rounds):
            yield from self._reschedule.by(now, now + every * nanoseconds(setup.settings.period_ms))
        elif coordinator.is_root and setup.settings.quiet:
            yield from self._reschedule.by(now, now)

    def on_packet(self, now: int, sender: int, packet: Packet) -> Effects:
        return self._coordinator.receive(now, sender, packet) if self._coordinator else None

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        yield from super().on_timer(now, name)
        yield from self._changeover.wake(now, name)
        yield from self._rouse(now)
        if self._coordinator and name == "changeover":
            yield from self._coordinator.advance(now)
        elif self._coordinator and self._reschedule.rings(now, name) and not (self.done or self._concluded):
            every, wait_ns = self.setup.tdma.reschedule_rounds, max(FIRST_INTERVAL_NS, now - self._viewed_at)
            if not (every and self._own_rounds):
                yield from self._coordinator.request(now, final=False)
                wait_ns = every * nanoseconds(self.setup.settings.period_ms) if every else wait_ns
                yield from self._reschedule.by(now, now + wait_ns)

    def _rouse(self, now: int) -> Iterator[Effect]:
        """Hellos stay rare, and neighbours are judged leniently, until there is air for more."""
        if self.quiet and not (self.done or self._changeover.cramped):
            yield from self.set_quiet(now, False)

    def _fall_quiet(self, now: int) -> Iterator[Effect]:
        self.halt(now)
        if not self._concluded:
            self.done = True
            yield from self.set_quiet(now, True)
            yield Pace("quiet")
