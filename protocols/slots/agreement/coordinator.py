"""Slot agreement at one node: a two-phase commit along a spanning tree of its island.

    CALL    goes down from the root, the island's first node
    REPORT  goes up, with the rates and flows of a whole subtree
    PLAN    goes down with all of them and a time at which the old schedule stops; each node derives the new
    READY   goes up once a whole subtree has the plan
    GO      goes down; the new schedule starts at the plan's time, or at once if that has passed

So no node starts on a schedule while another of its island may still follow an older one, and data need not
pause.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from protocols.agent import Effect, Setup
from protocols.membership.view import Island
from protocols.slots.agreement.changeover import Changeover
from protocols.slots.agreement.messages import Call, Go, Plan, Ready, Report, Step
from protocols.slots.agreement.reports import derive
from protocols.termination import spanning_tree
from protocols.transport.messages import ControlPacket
from protocols.transport.reliable import ReliableBroadcast

#: PLAN, READY and GO are given this many times as long as CALL and REPORT took.
LEAD = 2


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
    """The commit for one view. `share` gives the node's own report, for a final schedule or another."""

    def __init__(
        self,
        setup: Setup,
        island: Island,
        transport: ReliableBroadcast,
        changeover: Changeover,
        share: Callable[[bool], bytes],
    ) -> None:
        self._setup, self._island, self._transport, self._changeover = setup, island, transport, changeover
        self._share = share
        self._parent, self._children = setup.memo(spanning_tree, island)[setup.node]
        self._epoch = Epoch(Call(0, False), 0, Go)
        #: At the root: the call that waits for the attempt under way to end.
        self._due: Call | None = None

    @property
    def is_root(self) -> bool:
        return self._parent is None

    def request(self, now: int, final: bool) -> Iterator[Effect]:
        """Have the root call for a schedule, once the one under way has started."""
        if self.is_root:
            self._due = Call(self._epoch.call.epoch + 1, final)
        return self.advance(now)

    def receive(self, now: int, sender: int, packet: ControlPacket) -> Iterator[Effect]:
        epoch = self._epoch
        if sender in self._children:
            match packet:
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
        if self._due and self._epoch.stage is Go and not self._changeover.under_way:
            call, self._due = self._due, None
            yield from self._call(now, call)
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
