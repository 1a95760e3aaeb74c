"""Notices when every node has stopped by itself, measures what the mesh then costs, and ends the run."""

from collections.abc import Callable

import simpy

from emulator.observer.phase import HOLD_ROUNDS
from emulator.observer.rounds import Rounds
from emulator.phy.medium import Medium
from emulator.result import Quiet
from protocols.agent import MS, nanoseconds
from scenarios.dynamics.world import World
from scenarios.settings import ProtocolSettings

#: The idle overhead is measured over this many heartbeats, from two after the last node fell quiet.
IDLE_HEARTBEATS = 10
#: Quiet nodes get this many times `protocol.dead_ms`, stretched as their hellos are, to notice a change.
PATIENCE = 2


class QuietWatch:
    """The idle overhead is measured again while cells still change, but for no longer than `stall_ns`.

    `on_quiet` is called when the last node falls quiet, and `on_done` once nothing can wake one again.
    """

    def __init__(
        self,
        world: World,
        medium: Medium,
        rounds: Rounds,
        protocol: ProtocolSettings,
        turn_ns: int,
        stall_ns: int,
        cells_changed_ns: Callable[[], int],
        on_quiet: Callable[[], None],
        on_done: Callable[[], None],
    ) -> None:
        self._world, self._clock, self._account, self._rounds = world, medium.clock, medium.account, rounds
        self._stall_ns, self._cells_changed_ns = stall_ns, cells_changed_ns
        self._on_quiet, self._on_done = on_quiet, on_done
        self._heartbeat_ns = max(nanoseconds(protocol.heartbeat_ms), turn_ns)
        self._notice_ns = round(PATIENCE * self._heartbeat_ns * protocol.dead_ms / protocol.hello_ms)
        self._noticed_ns, self._closed = 0, False
        #: Since when all nodes have been quiet, and what that came to. None while any is not.
        self.since_ns: int | None = None
        self.result: Quiet | None = None

    def check(self) -> None:
        if self._closed:
            return
        if not self._rounds.all_quiet:
            self.since_ns = self._rounds.pause_at = self.result = None
        elif self.since_ns is None:
            self.since_ns = self._clock.ns
            self._on_quiet()
            # Nothing moves while all are quiet, so further rounds would show nothing new.
            self._rounds.pause_at = self._rounds.number + HOLD_ROUNDS + 1
            self._clock.process(self._watch(self._clock.ns, self._rounds.number))
        self._rounds.keep_ticking()

    def start_afresh(self) -> None:
        self.since_ns = None
        self.check()

    def follow(self, shifts_optimum: bool) -> None:
        """The world has changed. Even if that wakes no node, one more round is judged against it."""
        self._noticed_ns = self._clock.ns + self._notice_ns
        if shifts_optimum and self.since_ns is not None:
            self._rounds.pause_at = max(self._rounds.pause_at or 0, self._rounds.number + 1)
            self._rounds.keep_ticking()

    def close(self) -> None:
        self._closed = True

    def _lasts(self, since_ns: int) -> bool:
        return self.since_ns == since_ns and not self._closed

    def _watch(self, since_ns: int, number: int) -> simpy.events.ProcessGenerator:
        clock, account, cost = self._clock, self._account, self._account.total()
        yield clock.timeout(2 * self._heartbeat_ns)
        window_ns, agreeing = IDLE_HEARTBEATS * self._heartbeat_ns, True
        while agreeing:
            before, opened_ns = account.total(), clock.ns
            yield clock.timeout(window_ns)
            if not self._lasts(since_ns):
                return
            agreeing = self._cells_changed_ns() > opened_ns and clock.ns - since_ns < self._stall_ns
        after, seconds = account.total(), window_ns / (1000 * MS)
        self.result = Quiet(
            at_ms=since_ns / MS,
            round=number,
            bytes=cost.bytes,
            idle_frames_per_s=(after.frames - before.frames) / seconds,
            idle_bytes_per_s=(after.bytes - before.bytes) / seconds,
        )
        while self._world.duration_ns is None and self._lasts(since_ns):
            due_ns = self._world.next_ns
            if due_ns is None and clock.ns >= self._noticed_ns:
                self._on_done()
                return
            yield clock.timeout((self._noticed_ns if due_ns is None else due_ns + 1) - clock.ns)
