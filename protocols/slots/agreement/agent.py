"""Slot agreement at one node. It runs beside the allocation protocol, in waves:

    CALL    floods out from the root; a node's parent is the neighbour that it heard first
    REPORT  goes up, with the rates and flows of a whole subtree
    PLAN    goes down with all of them; each node derives the schedule, and stops sending by the old one
    READY   goes up once a whole subtree has stopped
    GO      goes down, and the new schedule starts

So no node starts while another of its wave still follows the old schedule. If none was following
one, PLAN starts the new schedule at once.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from protocols.agent import Agent, Effect, EndRound, Send, Setup, Wake
from protocols.slots.agreement.messages import Kind, Message, Wave, decode, decode_nodes, encode, encode_nodes
from protocols.slots.agreement.records import Knowledge, derive, own_records
from protocols.slots.agreement.repeats import Repeats, Timing
from protocols.slots.schedule import Schedule
from protocols.slots.superframe import Superframe
from scenarios.graph.topology import Pair, Topology, hops_from

#: In round trips for each hop: how long a node waits for a wave to reach it, or to end, before it starts one.
PATIENCE = 20
_KINDS = {kind.heading: kind for kind in Kind}


@dataclass
class Part:
    """This node's part in one wave."""

    wave: Wave
    parent: int
    #: The last kind that this node has sent or passed on.
    stage: Kind = Kind.CALL
    #: The pairs that this node took to be cut when it joined.
    cut: frozenset[Pair] = frozenset()
    heard: set[int] = field(default_factory=set)
    children: set[int] = field(default_factory=set)
    reports: dict[int, Message] = field(default_factory=dict)
    ready: set[int] = field(default_factory=set)
    plan: Message | None = None


class SlotAgent(Agent):
    """It yields `EndRound` whenever `schedule` has changed."""

    def __init__(
        self, setup: Setup, frame: Superframe, timing: Timing, look: Callable[[], Knowledge]
    ) -> None:
        super().__init__(setup)
        #: What this node sends by now, the wave that it came from, and how many nodes had a say in it.
        self.schedule: Schedule | None = None
        self.agreed_in = Wave(-1, 0)
        self.voices = 0
        self._frame, self._look = frame, look
        self._repeats = Repeats(timing, setup.random)
        self._part = Part(Wave(-1, 0), setup.node, Kind.GO)
        #: Set while this node waits for a wave that starts at that time or later.
        self._expected_ns: int | None = None
        self._last_asked_ns = 0

    @property
    def busy(self) -> bool:
        """Whether this node may yet send something without hearing more."""
        return bool(self._repeats.pending) or self._expected_ns is not None

    def begin(self, now: int, urgent: bool) -> Iterator[Effect]:
        """A new schedule is due. A wave under way is given time, unless `urgent` or the map has changed."""
        part, believed = self._part, self._look().believed
        root, hops, span = self.setup.memo(_roots, believed)[self.setup.node]
        patience_ns = PATIENCE * self._repeats.round_trip_ns
        since, self._last_asked_ns = now if urgent else self._last_asked_ns, now
        under_way = part.stage != Kind.GO and part.cut == believed.cut
        if under_way and not urgent and now < part.wave.start_ns + patience_ns * span:
            return
        if root == self.setup.node:
            yield from self._join(now, Wave(now, root), root)
        elif part.wave.start_ns < since:
            if self._expected_ns is None:
                yield Wake(patience_ns * hops, "slot-patience")
            self._expected_ns = since

    def receive(self, now: int, sender: int, message: bytes) -> Iterator[Effect]:
        heard = decode(message)
        if heard.wave > self._part.wave and heard.kind == Kind.CALL:
            yield from self._join(now, heard.wave, sender)
        elif heard.wave != self._part.wave:
            return
        part = self._part
        part.heard.add(sender)
        self._repeats.answered(now, Kind.CALL, sender)
        if heard.parent == self.setup.node and part.stage == Kind.CALL:
            part.children.add(sender)
        yield from self._take(now, sender, heard)
        yield from self._advance(now)

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        node = self.setup.node
        if name not in _KINDS:
            if self._expected_ns is not None:  # The expected root may be dead.
                yield from self._join(now, Wave(now, node), node)
            return
        kind = _KINDS[name]
        if kind == Kind.CALL and (call := self._repeats.pending.get(kind)):
            self._repeats.excuse(kind, call.silent.difference(self._look().believed.neighbours[node]))
            call.data = self._encoded(Kind.CALL, body=encode_nodes(sorted(call.silent)))
        yield from self._repeats.repeat(now, kind)
        yield from self._advance(now)

    def _join(self, now: int, wave: Wave, parent: int) -> Iterator[Effect]:
        believed = self._look().believed
        self._part = Part(wave, parent, cut=believed.cut)
        self._repeats.pending.clear()
        if self._expected_ns is not None and wave.start_ns >= self._expected_ns:
            self._expected_ns = None
        others = set(believed.neighbours[self.setup.node]) - {parent}
        yield from self._send(now, Kind.CALL, others)

    def _take(self, now: int, sender: int, heard: Message) -> Iterator[Effect]:
        node, part, kind = self.setup.node, self._part, heard.kind
        if kind == Kind.CALL:
            if node in decode_nodes(heard.body):
                yield Send(self._encoded(kind), kind.heading, key="answer", repeat=True)
        elif kind == Kind.ACK:
            if node in decode_nodes(heard.body):
                self._repeats.answered(now, Kind(heard.number), sender)
        elif kind in (Kind.REPORT, Kind.READY):
            if heard.parent == node:
                yield self._acknowledge(kind, sender)
                if kind == Kind.REPORT:
                    part.reports[sender] = heard
                else:
                    part.ready.add(sender)
        elif sender == part.parent:
            yield self._acknowledge(kind, sender)
            self._repeats.excuse(Kind(kind - 1), [sender])
            if kind == Kind.PLAN and part.stage == Kind.REPORT:
                yield from self._plan(now, heard)
            elif kind == Kind.GO and part.stage == Kind.READY:
                yield from self._go(now)

    def _advance(self, now: int) -> Iterator[Effect]:
        part = self._part
        is_root = part.parent == self.setup.node
        called = Kind.CALL not in self._repeats.pending
        if part.stage == Kind.CALL and called and part.children <= part.reports.keys():
            report = self._report()
            if not is_root:
                yield from self._send(now, Kind.REPORT, [part.parent], report)
            elif part.children:
                yield from self._plan(now, report)
        if part.stage == Kind.PLAN and part.children <= part.ready:
            yield from self._go(now) if is_root else self._send(now, Kind.READY, [part.parent])

    def _report(self) -> Message:
        part = self._part
        below = [part.reports[child] for child in sorted(part.children)]
        records = own_records(self.setup, self._look(), part.heard) + b"".join(r.body for r in below)
        running = self.schedule is not None or any(report.running for report in below)
        return Message(
            Kind.REPORT, part.wave, part.parent, running, 1 + sum(r.number for r in below), records
        )

    def _plan(self, now: int, plan: Message) -> Iterator[Effect]:
        self._part.plan = plan
        yield from self._send(now, Kind.PLAN, self._part.children, plan)
        if not plan.running:
            yield self._start()
        elif self.schedule is not None:
            self.schedule = None
            yield EndRound()

    def _go(self, now: int) -> Iterator[Effect]:
        yield from self._send(now, Kind.GO, self._part.children)
        yield self._start()

    def _start(self) -> EndRound:
        setup, part = self.setup, self._part
        assert part.plan is not None
        part.stage = Kind.GO
        self.schedule = setup.memo(derive, setup.topology, self._frame, setup.services, part.plan.body)
        self.agreed_in, self.voices = part.wave, part.plan.number
        return EndRound()

    def _send(
        self, now: int, kind: Kind, to: Iterable[int], content: Message | None = None
    ) -> Iterator[Effect]:
        """Move on to a stage. But for a call, its message is sent only if someone needs it."""
        self._part.stage = kind
        if to or kind == Kind.CALL:
            data = self._encoded(kind, *(content[3:] if content else ()))
            yield from self._repeats.send(now, kind, data, to)

    def _acknowledge(self, kind: Kind, sender: int) -> Send:
        data = self._encoded(Kind.ACK, number=kind, body=encode_nodes([sender]))
        return Send(data, Kind.ACK.heading, key=(kind, sender))

    def _encoded(self, kind: Kind, running: bool = False, number: int = 0, body: bytes = b"") -> bytes:
        return encode(Message(kind, self._part.wave, self._part.parent, running, number, body))


def _roots(topology: Topology) -> dict[int, tuple[int, int, int]]:
    """For each node: the first node of its island, the hops to it, and the most that any there has."""
    roots: dict[int, tuple[int, int, int]] = {}
    for root in range(len(topology.ids)):
        if root not in roots:
            island = hops_from(root, topology.neighbours)
            span = max(island.values())
            roots |= {node: (root, hops, span) for node, hops in island.items()}
    return roots
