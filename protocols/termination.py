"""How the nodes of an island find that they are done, fall quiet together, and wake each other again.

An island goes through three states. It *negotiates* until every node is calm, *finishes* until every node has
its final cells, and then *rests*. Votes go up a spanning tree, and the root moves on to the next state once
all have voted for that. Any node may send the island back. The states are numbered on as stages, so that the
latest is always the highest, and a new stage spreads along the tree from wherever it began.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from protocols.membership.view import Island
from protocols.transport.messages import ControlPacket, RarePacket
from protocols.transport.reliable import ReliableBroadcast
from scenarios.graph.topology import hops_from
from scenarios.settings import ProtocolSettings

#: A constraint may be broken by this many times `protocol.quiet_change` at a calm node.
VIOLATION_FACTOR = 3
#: That bound rises by as much again in every so many rounds in which the node's values stand still, so that a
#: ripple in the flows that moves no rate cannot keep the mesh awake for ever.
LENIENT_ROUNDS = 200
#: A stage's state is its number modulo 3.
NEGOTIATING, FINISHING, RESTING = STATES = range(3)


class Calmness:
    """Tells when a node's own values have stopped moving."""

    def __init__(self, settings: ProtocolSettings) -> None:
        self._change, self._needed = settings.quiet_change, settings.quiet_rounds
        #: For how many rounds the values have stood still, and for how many all has been well.
        self._still = self._rounds = 0
        self._anchors: Mapping[Any, float] = {}

    def count(self, values: Mapping[Any, float], violation: float = 0.0, patience: float = 1.0) -> bool:
        """Add a round. True once no value has moved, and no constraint been broken, for enough of them.

        Enough is `patience` times `protocol.quiet_rounds`.
        """
        anchors, change = self._anchors, self._change
        moved = any(not abs(value - anchors.get(key, 0)) <= change * value for key, value in values.items())
        if moved := moved or len(values) != len(anchors):
            self._still, self._anchors = 0, values
        self._still += 1
        well = not moved and violation <= VIOLATION_FACTOR * change * (1 + self._still // LENIENT_ROUNDS)
        self._rounds = self._rounds + 1 if well else 0
        return self._rounds >= patience * self._needed

    def reset(self) -> None:
        self._still = self._rounds = 0


class Vote(RarePacket, frozen=True, tag=2):
    """Up the tree: whether a subtree is ready to end a stage. A node's latest has the highest `serial`."""

    kind = "calm"

    serial: int
    stage: int
    ready: bool


class Stage(RarePacket, frozen=True, tag=8):
    """Along the tree: the island is now in this stage."""

    kind = "calm"

    number: int


class Branch(NamedTuple):
    """A node's place in the spanning tree."""

    parent: int | None
    children: frozenset[int]


def spanning_tree(island: Island) -> dict[int, Branch]:
    """Breadth first, from the island's first node."""
    neighbours = island.topology.neighbours
    hops = hops_from(min(island.nodes), neighbours)
    parents = {
        node: min(neighbours[node], key=hops.__getitem__) if depth else None for node, depth in hops.items()
    }
    return {
        node: Branch(parent, frozenset(other for other in neighbours[node] if parents[other] == node))
        for node, parent in parents.items()
    }


class Termination:
    """One node's part, for one view. After `receive`, call `vote`; after `vote`, look at `state`."""

    def __init__(self, branch: Branch, transport: ReliableBroadcast) -> None:
        self._parent, self._transport = branch.parent, transport
        self._tree = sorted(branch.children) + ([] if branch.parent is None else [branch.parent])
        self._stage, self._told = 0, Vote(0, 0, False)
        self._votes = dict.fromkeys(branch.children, self._told)

    @property
    def state(self) -> int:
        return self._stage % len(STATES)

    def receive(self, sender: int, packet: ControlPacket) -> None:
        match packet:
            case Vote() if sender in self._votes and packet.serial > self._votes[sender].serial:
                self._votes[sender] = packet
            case Stage() if sender in self._tree and packet.number > self._stage:
                self._begin(packet.number, sender)

    def vote(self, furthest: int) -> None:
        """Give the furthest state that this node is ready for. The island moves by one stage at most."""
        stage, told = self._stage, self._told
        if furthest < self.state:
            self._begin(stage - self.state + len(STATES) + furthest)
        elif self.state != RESTING:
            ready = furthest > self.state and all(v.ready and v.stage == stage for v in self._votes.values())
            if self._parent is None and ready:
                self._begin(stage + 1)
            elif self._parent is not None and ready != (told.ready and told.stage == stage):
                self._told = Vote(told.serial + 1, stage, ready)
                self._transport.send(self._told, Vote.kind, [self._parent])

    def _begin(self, stage: int, sender: int | None = None) -> None:
        self._stage = stage
        self._transport.withdraw(lambda packet: type(packet) is Stage)
        if to := [node for node in self._tree if node != sender]:
            self._transport.send(Stage(stage), Stage.kind, to)
