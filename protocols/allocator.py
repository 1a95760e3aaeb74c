"""A member that holds a share of an allocation, gets slots for it, and falls quiet with the others."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator

from protocols.agent import Cell, Effect, Effects, Local, Pace, Setup
from protocols.membership.member import Member
from protocols.membership.view import Island
from protocols.slots.agreement.scheduler import CoordinatedScheduler
from protocols.slots.local.scheduler import LocalScheduler
from protocols.slots.scheduling import Scheduler
from protocols.termination import FINISHING, NEGOTIATING, RESTING, Stage, Termination, Vote, spanning_tree
from protocols.transport.messages import ControlPacket


class Allocator(Member):
    """A subclass works out `holding`, and calls `set_calm` as that settles and unsettles."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.scheduler: Scheduler = (
            LocalScheduler(self) if setup.tdma.scheduler == "local" else CoordinatedScheduler(self)
        )
        #: `concluded` says that the negotiation has been ended from outside.
        self.calm = self.own_rounds = self.concluded = False
        #: That of the island, as far as this node knows: one of `termination.STATES`.
        self.state = NEGOTIATING
        self._termination: Termination | None = None

    @property
    def done(self) -> bool:
        return self.state == RESTING

    @abstractmethod
    def negotiate(self, now: int, island: Island) -> Iterable[Effect]:
        """Work towards the allocation of a new view."""

    def reconsider(self) -> None:
        """`local` has changed. If that upsets the allocation, clear `calm`, which wakes a quiet island."""

    def halt(self, now: int) -> None:
        """The island has begun to finish, or to rest: stop negotiating until `resume` or the next view."""

    def resume(self, now: int) -> Iterable[Effect]:
        """The island is in another state than rest. Go on from where the negotiation was, if it should."""
        return ()

    def pace(self, by_rounds: bool) -> Pace:
        """Say what a round is from now on. Under `by_rounds`, call `end_round` after each."""
        self.own_rounds = by_rounds
        return Pace("rounds" if by_rounds else "timer")

    def end_round(self, now: int) -> Iterable[Effect]:
        return self.scheduler.end_round(now)

    def set_calm(self, now: int, calm: bool) -> Iterable[Effect]:
        self.calm = calm or self.concluded
        return self.vote(now)

    def vote(self, now: int) -> Iterator[Effect]:
        termination = self._termination
        while termination and (self.setup.settings.quiet or self.concluded):
            if termination.state == self.state:
                termination.vote(
                    NEGOTIATING if not self.calm else RESTING if self.scheduler.settled else FINISHING
                )
            if termination.state == self.state:
                return
            yield from self._enter(now, termination.state)

    def start(self, now: int) -> Iterator[Effect]:
        yield from self.scheduler.start(now)
        yield from super().start(now)

    def conclude(self, now: int) -> Iterator[Effect]:
        """For a run that is ended from outside: keep the present holding, and get final slots for it."""
        self.concluded = True
        return self._then_flush(now, [self.set_calm(now, True)])

    def change(self, now: int, local: Local) -> Iterator[Effect]:
        self.local = local
        if self.island:
            self.reconsider()
            yield from self.scheduler.change(now)
            yield from self.vote(now)
        yield from super().change(now, local)

    def garbled(self, now: int, cell: Cell) -> Iterator[Effect]:
        self.scheduler.garbled(now, cell)
        return self._then_flush(now, [self.vote(now)])

    def on_view(self, now: int, island: Island) -> Iterator[Effect]:
        self._termination = Termination(
            self.setup.memo(spanning_tree, island)[self.setup.node], self.transport
        )
        self.state, self.calm = NEGOTIATING, self.concluded
        yield from self.scheduler.enter(now, island)
        yield from self._rouse(now)
        yield from self.negotiate(now, island)
        yield from self.vote(now)

    def on_packet(self, now: int, sender: int, packet: ControlPacket) -> Effects:
        if not (self._termination and isinstance(packet, Vote | Stage)):
            return self.scheduler.receive(now, sender, packet)
        self._termination.receive(sender, packet)
        return self.vote(now)

    def on_timer(self, now: int, name: str) -> Iterator[Effect]:
        yield from super().on_timer(now, name)
        yield from self.scheduler.wake(now, name)
        yield from self._rouse(now)

    def _enter(self, now: int, state: int) -> Iterator[Effect]:
        """Final cells may leave control very little air, so hellos grow rare as soon as they are claimed."""
        rested, self.state = self.done, state
        yield from self.scheduler.follow(now, state)
        if state != NEGOTIATING:
            self.halt(now)
            yield from self.set_quiet(now, True)
        if not self.done:
            if rested:
                yield self.pace(self.own_rounds)
            yield from self._rouse(now)
            yield from self.resume(now)
        elif not self.concluded:
            yield Pace("quiet")

    def _rouse(self, now: int) -> Iterator[Effect]:
        """Hellos stay rare, and neighbours are judged leniently, until there is air for more."""
        if self.quiet and self.state == NEGOTIATING and not self.scheduler.cramped:
            yield from self.set_quiet(now, False)
