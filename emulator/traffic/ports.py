"""A node's ways out for data. Each serves the branches that lead through it by start-time fair queueing."""

from collections.abc import Callable, Iterable
from operator import attrgetter

from emulator.kernel.clock import Clock
from emulator.mac.data import DataAccount, DataLine, DropCause
from emulator.traffic.packets import Run
from emulator.traffic.queues import RouteBranch
from scenarios.graph.topology import Pair

#: A cable takes at least as many packets of a service at once as pass in this time.
CABLE_LOAD_NS = 100_000
#: A smaller weight would use up the precision of the virtual time.
LEAST_WEIGHT = 1e-6
_FINISH = attrgetter("finish")

Loads = list[tuple[RouteBranch, list[Run]]]


class Port:
    def __init__(self) -> None:
        #: By service.
        self.branches: dict[str, RouteBranch] = {}
        self._virtual_time = 0.0

    def attach(self, branch: RouteBranch, weight: float) -> None:
        """Add a branch, or give it a new weight."""
        weight, ahead = max(weight, LEAST_WEIGHT), max(0.0, branch.finish - self._virtual_time)
        branch.finish, branch.weight = self._virtual_time + ahead * branch.weight / weight, weight
        self.branches[branch.queue.ledger.id] = branch

    def detach(self, branch: RouteBranch) -> None:
        del self.branches[branch.queue.ledger.id]

    def _charge(self, branch: RouteBranch, bits: float) -> None:
        if branch.finish > self._virtual_time:
            self._virtual_time = branch.finish
        branch.finish = self._virtual_time + bits / branch.weight


class CellPort(Port):
    """The radio link to one neighbour, which waits for its cells. A packet may span several bursts."""

    def __init__(self, link: Pair, account: DataAccount, retries: int) -> None:
        super().__init__()
        self._link, self._account, self._retries = link, account, retries

    def load(self, bits: float, service: str | None) -> tuple[Loads, float]:
        branches: Iterable[RouteBranch] = self.branches.values()
        if service is not None:
            branches = (self.branches[service],) if service in self.branches else ()
        elif len(self.branches) > 1:
            branches = sorted(branches, key=_FINISH)
        loads, room = [], bits
        for branch in branches:
            if not (most := branch.ready()):
                branch.sent_bits = 0.0
                continue
            runs, left, full = branch.take(room + branch.sent_bits, most)
            loads.append((branch, runs))
            branch.sent_bits, left = (left, 0.0) if full else (0.0, left if left < room else room)
            if service is None:
                self._charge(branch, room - left)
            if (room := left) <= 0:
                return loads, bits
        return loads, bits - room

    def arrive(self, loads: Loads, channel: int, at_ns: float) -> None:
        for branch, runs in loads:
            branch.hand_over(self._survivors(branch, runs) if self._account.loss else runs, channel, at_ns)

    def lose(self, loads: Loads, cause: DropCause, may_retry: bool) -> None:
        for branch, runs in loads:
            branch.sent_bits = 0.0
            self._fail(branch, runs, cause, self._retries if may_retry else 0)

    def _survivors(self, branch: RouteBranch, runs: list[Run]) -> list[Run]:
        arrived: list[Run] = []
        lost: list[Run] = []
        for first, count, train, tries in runs:
            for packet in range(first, first + count):
                (lost if self._account.loses(self._link) else arrived).append((packet, 1, train, tries))
        self._fail(branch, lost, "loss", self._retries)
        return arrived

    def _fail(self, branch: RouteBranch, runs: list[Run], cause: DropCause, retries: int) -> None:
        """The packets that have a retry left go back to the head of their queue."""
        queue = branch.queue
        queue.ledger.drop(queue.node, [run for run in runs if run[3] >= retries], cause)
        if again := [
            (first, count, train, tries + 1) for first, count, train, tries in runs if tries < retries
        ]:
            queue.ledger.retried += sum(run[1] for run in again)
            queue.put_back(again)


class LinePort(Port):
    """A cable, or with a `channel` a contended radio. It sends whenever packets wait and its line is free.

    `mbps` gives a link's present rate, and `on_answer` is told of each link that acknowledged a packet.
    """

    def __init__(
        self,
        line: DataLine,
        channel: int | None,
        clock: Clock,
        mbps: Callable[[int, int, int], float],
        on_answer: Callable[[Pair], None],
    ) -> None:
        super().__init__()
        self.channel = channel
        #: The branch that is being served, and those of its packets that have not yet arrived.
        self.serving: RouteBranch | None = None
        self.runs: list[Run] = []
        self._line, self._clock, self._mbps, self._on_answer = line, clock, mbps, on_answer
        self._waiting: dict[RouteBranch, None] = {}
        self._last_miss: DropCause = "collision"

    def offer(self, branch: RouteBranch) -> None:
        self._waiting[branch] = None
        if self.serving is None:
            self._serve_next()

    def detach(self, branch: RouteBranch) -> None:
        super().detach(branch)
        self._waiting.pop(branch, None)

    def abort(self, cause: DropCause) -> None:
        """Give up what is being sent."""
        if self.serving:
            self._line.withdraw_data()
            self._last_miss = cause
            self.concluded(1, False)

    def decoded(self) -> None:
        """The receiver passes on the first copy only."""
        if self.serving and (runs := self.runs):
            self.runs = []
            self.serving.hand_over(runs, self.channel, self._clock.ns)

    def missed(self, cause: DropCause) -> None:
        self._last_miss = cause

    def concluded(self, tries: int, acknowledged: bool) -> None:
        assert self.serving
        queue = self.serving.queue
        queue.ledger.retried += tries - 1
        if acknowledged:
            self._on_answer((queue.node, self.serving.to))
        if self.runs:
            queue.ledger.drop(queue.node, self.runs, self._last_miss)
        self._serve_next()

    def _serve_next(self) -> None:
        self.serving, self.runs, waiting = None, [], self._waiting
        while waiting and self.serving is None:
            branch = min(waiting, key=_FINISH) if len(waiting) > 1 else next(iter(waiting))
            del waiting[branch]
            queue, more = branch.queue, False
            mbps, batch_ns = self._mbps(queue.node, branch.to, self.channel or 0), queue.policy.batch_ns
            if mbps and (most := branch.ready()):
                room = mbps * max(CABLE_LOAD_NS, 2 * batch_ns) / 1000 if self.channel is None else 0
                room = max(room, queue.runs[0][2].bits)
                self.serving, (self.runs, left, more) = branch, branch.take(room, most)
                self._charge(branch, room - left)
                self._line.send_data(self, (queue.node, branch.to), round(room - left), mbps)
            if more:
                waiting[branch] = None
            elif queue.source:
                queue.source.await_packet((len(self.branches) - 1) * batch_ns)
