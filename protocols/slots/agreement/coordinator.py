"""Slot agreement at one node: a two-phase commit along a spanning tree of its island.

    CALL    goes down from the root, the island's first node
    REPORT  goes up, with the rates and flows of a whole subtree
    PLAN    goes down with all of them and a time at which the old schedule stops; each node derives the new
    READY   goes up once a whole subtree has the plan
    GO      goes down; the new schedule starts at the plan's time, or at once if that has passed

So no node starts on a schedule while another of its island may still follow an older one, and data need not
pause. The same tree tells the root when all nodes are calm.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from protocols.agent import Effect, Setup
from protocols.membership.view import Island
from protocols.slots.agreement.changeover import Changeover
from protocols.slots.agreement.messages import Call, Go, Plan, Ready, Report, Step, Vote
from protocols.slots.agreement.reports import derive
from protocols.transport.messages import Packet
from protocols.transport.reliable import ReliableBroadcast
from scenarios.graph.topology import hops_from

#: PLAN, READY and GO are given this many times as long as CALL and REPORT took.
LEAD = 2


class Branch(NamedTuple):
    parent: int | None
    children: frozenset[int]


def spanning_tree(island: Island) -> dict[int, Branch]:
    """Breadth first."""
    neighbours = island.topology.neighbours
    hops = hops_from(min(island.nodes), neighbours)
    parents = {
        node: min(neighbours[node], key=hops.__getitem__) if depth else None for node, depth in hops.items()
    }
    return {
        node: Branch(parent, frozenset(other for other in neighbours[node] if parents[other] == node))
        for node, parent in parents.items()
    }


@dataclass
class Epoch:
    """This node's part in one attempt to agree."""

    call: Call
    called_ns: int
    #: The last kind of packet that it has sent or passed on.
    stage: type[Step] = Call
    reports: dict[int, Report] = field(default_factory=dict)
    ready: set[int] = field(default_factory=set)


class ScheduleCoordinator:
    """One serves one view. `share` gives the node's own report, and `on_final` stops its negotiation."""

    def __init__(
        self,
        setup: Setup,
        island: Island,
        transport: ReliableBroadcast,
        changeover: Changeover,
        share: Callable[[bool], bytes],
        on_final: Callable[[int], Iterator[Effect]],
    ) -> None:
        self._setup, self._island, self._transport, self._changeover = setup, island, transport, changeover
        self._share, self._on_final = share, on_final
        self._parent, self._children = setup.memo(spanning_tree, island)[setup.node]
        self._epoch = Epoch(Call(0, False), 0, Go)
        self._calm = {node: Vote(0, False) for node in (setup.node, *self._children)}
        self._told = Vote(0, False)
        #: At the root: whether a provisional schedule, or the final one, is due.
        self._provisional_due = self._final_due = False

    @property
    def is_root(self) -> bool:
        return self._parent is None

    def request(self, now: int, final: bool) -> Iterator[Effect]:
        """Have the root call for a schedule, once the one under way has started."""
        self._final_due |= final
        self._provisional_due |= not final
        return self.advance(now)

    def set_calm(self, now: int, calm: bool) -> Iterator[Effect] | None:
        node = self._setup.node
        if calm == self._calm[node].calm:
            return None
        self._calm[node] = Vote(0, calm)
        return self.advance(now)

    def receive(self, now: int, sender: int, packet: Packet) -> Iterator[Effect]:
        epoch = self._epoch
        if sender in self._children:
            match packet:
                case Vote() if packet.serial > self._calm[sender].serial:
                    self._calm[sender] = packet
                case Report() if packet.epoch == epoch.call.epoch:
                    epoch.reports[sender] = packet
                case Ready() if packet.epoch == epoch.call.epoch:
                    epoch.ready.add(sender)
        elif sender == self._parent:
            match packet:
                case Call() if packet.epoch > epoch.call.epoch:
                    yield from self._call(now, packet)
                case Plan() if packet.epoch == epoch.call.epoch and epoch.stage is Report:
                    yield from self._plan(now, packet)
                case Go() if packet.epoch == epoch.call.epoch and epoch.stage is Ready:
                    yield from self._go(now)
        yield from self.advance(now)

    def advance(self, now: int) -> Iterator[Effect]:
        calm = all(heard.calm for heard in self._calm.values())
        if self._parent is not None and calm != self._told.calm:
            self._told = Vote(self._told.serial + 1, calm)
            self._transport.send(self._told, Vote.kind, [self._parent])
        idle = self._epoch.stage is Go and not self._epoch.call.final and not self._changeover.under_way
        if self.is_root and idle and (calm or self._final_due or self._provisional_due):
            self._provisional_due = False
            yield from self._call(now, Call(self._epoch.call.epoch + 1, calm or self._final_due))
        epoch = self._epoch
        if epoch.stage is Call and len(epoch.reports) == len(self._children):
            yield from self._report(now)
        if epoch.stage is Plan and len(epoch.ready) == len(self._children):
            if self.is_root:
                yield from self._go(now)
            else:
                self._send(Ready(epoch.call.epoch), up=True)

    def _call(self, now: int, call: Call) -> Iterator[Effect]:
        if self._epoch.stage is Ready:  # The root has moved on, so its GO is on the way.
            yield from self._go(now)
        self._epoch = Epoch(call, now)
        if call.final:
            yield from self._on_final(now)
        self._send(call)

    def _report(self, now: int) -> Iterator[Effect]:
        epoch = self._epoch
        below = [epoch.reports[child] for child in sorted(self._children)]
        shares = self._share(epoch.call.final) + b"".join(report.shares for report in below)
        running = self._changeover.running or any(report.running for report in below)
        if self.is_root:
            switch_ns = now + LEAD * (now - epoch.called_ns) * running
            yield from self._plan(now, Plan(epoch.call.epoch, switch_ns, shares))
        else:
            self._send(Report(epoch.call.epoch, running, shares), up=True)

    def _plan(self, now: int, plan: Plan) -> Iterator[Effect]:
        setup, final = self._setup, self._epoch.call.final
        self._send(plan)
        agreed = setup.memo(derive, self._island, setup.superframe, setup.tdma, setup.radio, final, plan)
        return self._changeover.prepare(now, agreed, plan.switch_ns)

    def _go(self, now: int) -> Iterator[Effect]:
        self._send(Go(self._epoch.call.epoch))
        return self._changeover.commit(now)

    def _send(self, step: Step, up: bool = False) -> None:
        self._epoch.stage = type(step)
        if to := [self._parent] if up and self._parent is not None else self._children:
            self._transport.send(step, step.kind, to)
