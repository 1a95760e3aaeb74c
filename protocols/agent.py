"""The interface between a protocol and the emulator.

The rules that it enforces:

- An agent does no I/O. Each handler returns or yields effects, and the emulator performs them in order.
- An agent knows its `Setup`, its own state and what frames brought it.
- Nodes go by number (their place in the scenario), services by id, and time in whole nanoseconds.
"""

from collections.abc import Generator, Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any, ClassVar, Literal, NamedTuple

from msgspec import Struct, field

from protocols.memo import Memo
from protocols.slots.superframe import Superframe
from scenarios.graph.network import Demand, commodity_of
from scenarios.graph.topology import INTERNET, Topology
from scenarios.model import Scenario
from scenarios.settings import ProtocolSettings, TdmaSettings

MS = 1_000_000


def nanoseconds(ms: float) -> int:
    return round(ms * MS)


class Send(Struct, gc=False):
    """Send to the neighbours. `message` is bytes, or immutable with its encoded size as `len`."""

    message: Sized
    #: The heading under which the overhead account and the trace list it.
    kind: str = "data"
    #: A message that still waits for the air is withdrawn when another with the same key is sent.
    key: Hashable = None
    repeat: bool = False
    round: int | None = None
    #: One neighbour's number: a unicast frame, which the MAC acknowledges and repeats.
    to: int | None = None
    #: One of `Setup.radio.channels`; the first by default.
    channel: int | None = None


class Contend(Struct, gc=False):
    """Ask for the air on a channel, and have `Agent.fill` make the frame at the moment that it is won.

    Asking again while the request still waits changes nothing.
    """

    channel: int | None = None


class Wake(Struct, gc=False):
    """Call `Agent.wake` with this name after the delay."""

    after_ns: int
    name: str = "tick"


class Ask(Struct, gc=False):
    """Hand `step` to the process of each of `Agent.links`, and collect their answers in `replies`.

    A `LinkAgent` takes it as its next input. For any other link it is a function, called on the link.
    """

    step: Any
    replies: list[Any] = field(default_factory=list)


class Pace(Struct, gc=False):
    """What a round is for this node from now on: one that it ends itself, or a timer period.

    `quiet` is `timer` for a node that has decided that it is done.
    """

    by: Literal["rounds", "timer", "quiet"]


class EndRound(Struct, gc=False):
    """Under `Pace("rounds")`: `Agent.holding` is now this round's outcome."""


class Notice(Struct):
    """What the built-in control plane tells the rest of its node, or the trace."""


class Verdict(Notice):
    """This node has begun to take a neighbour for dead, or for alive again."""

    neighbour: int
    alive: bool


class Learnt(Notice):
    """This node has a new view of its island."""

    topology: Topology
    services: tuple["Listing", ...]
    nodes: frozenset[int]
    unit_mbps: float


Effect = Send | Contend | Wake | Ask | Pace | EndRound | Notice
Effects = Iterable[Effect] | None

#: (commodity, receiving node, channel). What passes a gateway's uplink has (commodity, INTERNET, 0).
FlowKey = tuple[str, int, int]


class Cell(NamedTuple):
    """A slot of every frame in which one of the node's radios sends data to a neighbour, or listens to it."""

    slot: int
    channel: int
    #: The number of this node's own radio. It does not know which radio the peer uses.
    radio: int
    peer: int
    #: For sending: the one service that may use the cell. None opens it to all that are routed to the peer.
    service: str | None = None


class Holding(Struct, frozen=True, gc=False):
    """A node's share of the allocation, in Mb/s. What is left out is zero."""

    #: Of the services that start at this node, and of the downloads that end at it.
    rates: Mapping[str, float] = {}
    #: On this node's links.
    flows: Mapping[FlowKey, float] = {}


_NOTHING = Holding()

#: (name, service, receiving node, channel), with None for what does not apply.
PriceKey = tuple[str, str | None, int | None, int | None]


class Listing(NamedTuple):
    """A line of the service list, which every node has."""

    id: str
    source: int
    destination: int
    weight: float
    on_at_start: bool

    @property
    def owner(self) -> int:
        """The node that holds its rate: the source, or the home of a download."""
        return self.destination if self.source == INTERNET else self.source

    @property
    def commodity(self) -> str:
        return commodity_of(self.id, self.source, self.destination)


class Local(NamedTuple):
    """What only this node knows, and timed events may change."""

    #: Receiving node → Mb/s on each channel, for this node's links.
    link_mbps: Mapping[int, tuple[float, ...]]
    #: The services that are on, and whose rates this node holds.
    services: tuple[Demand, ...]
    #: The factor by which admission control has scaled their floors.
    floor_scale: float
    #: Where this node is, in metres. While it moves, `Agent.change` brings this every metre, or every 100 ms.
    position: tuple[float, float] | None = None
    #: Whether it has begun to move. It then has a radio link with every node in range, and with no other.
    mobile: bool = False
    #: Mb/s on each channel to a neighbour that `link_mbps` does not list, if either of the two is mobile.
    other_mbps: tuple[float, ...] = ()

    def rates_to(self, receiver: int) -> tuple[float, ...]:
        return self.link_mbps.get(receiver, self.other_mbps)


class RadioProfile(NamedTuple):
    """What a node's radios can do. Ask `shared`, `contended` and `slotted`, rather than test `access`."""

    #: The control channels on which its radios listen, the first radio's first.
    channels: tuple[int, ...] = (0,)
    access: Literal["ideal", "tdma", "csma"] = "ideal"
    mbps: int = 6
    #: The longest message that is sure to fit into one frame, whatever the schedule.
    mtu_bytes: int = 2304

    @property
    def shared(self) -> bool:
        """Whether control frames take airtime, which they share with each other and with data."""
        return self.access != "ideal"

    @property
    def contended(self) -> bool:
        """Whether control frames contend for the air, and so may collide with each other."""
        return self.access == "csma"

    @property
    def slotted(self) -> bool:
        """Whether control frames wait for turns that are fixed in advance."""
        return self.access == "tdma"


@dataclass(frozen=True)
class Setup:
    """What a node starts with. Under `protocol.knowledge = "discovered"` none of it is about other nodes."""

    node: int
    #: The map at the start: positions, radios and who links to whom, but no capacity. If it is to be
    #: discovered, it shows this node alone.
    topology: Topology
    #: All services, or none if they are to be discovered. The node's own are in `local` either way.
    services: tuple[Listing, ...]
    local: Local
    settings: ProtocolSettings
    #: A typical link rate, so that constants can be free of units.
    unit_mbps: float
    #: Whether to watch for dead neighbours.
    watch: bool
    #: Whether this node is starting again after a crash.
    recovered: bool
    #: The longest wait for a turn on the air that the MAC plans: a TDMA frame, or 0.
    turn_ns: int
    #: This node's own random stream.
    random: Random
    memo: Memo
    radio: RadioProfile = RadioProfile()  # noqa: RUF009
    #: The receivers of those of its links that are cables.
    wired: frozenset[int] = frozenset()
    #: 0 unless it is a gateway.
    uplink_mbps: float = 0.0
    #: The `[tdma]` settings, and the frame of slots that they describe.
    tdma: TdmaSettings = TdmaSettings()  # noqa: RUF009
    superframe: Superframe = Superframe(100, Fraction(MS))  # noqa: RUF009

    @property
    def neighbours(self) -> tuple[int, ...]:
        return self.topology.neighbours[self.node]


class LinkAgent:
    """The protocol at one link. It lives on its sending node, and the two talk for free."""

    def run(self) -> Generator[Any, Any, None]:
        """The link's loop: `inputs = yield answer` answers the node's last `Ask` and waits for the next."""
        raise NotImplementedError


class Agent:
    """The protocol at one node. Subclass it, and override what the protocol needs."""

    #: One state machine for each of the node's links; `Ask` runs them.
    links: Sequence[object] = ()
    #: Where the mesh has to be discovered: True starts the agent only once its node has done that, with
    #: what it found as `setup.topology` and `setup.services`. False starts it at once, with a bare set-up.
    #: With None it is given the map, unless `protocol.knowledge` itself is set.
    discovery: ClassVar[bool | None] = None
    #: Whether data travels in reserved cells. Under `wifi` it does not: each packet contends for the air.
    scheduled: ClassVar[bool] = True
    #: Name → default of each key of `protocol.options`. Once they are declared, any other key is an error.
    declared_options: ClassVar[Mapping[str, Any] | None] = None

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def start(self, now: int) -> Effects:
        """The node is switched on."""
        return None

    def receive(self, now: int, sender: int, message: Any) -> Effects:
        """A neighbour's message has arrived whole."""
        return None

    def decode(self, data: bytes) -> Any:
        """Under `medium.serialise`: turn the bytes of one of your messages into what `receive` gets.

        Override it if you send anything but bytes. Raise `DecodeError` to have them dropped and counted.
        """
        return data

    def fill(self, now: int, channel: int, room_bytes: int) -> Effects:
        """A `Contend` has won the air. The first `Send`, if any, goes out now; `room_bytes` of it fit."""
        return None

    def wake(self, now: int, name: str) -> Effects:
        """A `Wake` has come due."""
        return None

    def change(self, now: int, local: Local) -> Effects:
        """A capacity, a demand or a floor has changed here, or a service has started or stopped."""
        return None

    def learn(self, now: int, setup: Setup) -> Effects:
        """With `discovery`: the node has found that the mesh has changed, and this is its new view."""
        return None

    def garbled(self, now: int, cell: Cell) -> Effects:
        """A data burst in this listen cell could not be decoded: it collided, or its signal was too weak."""
        return None

    def heard(self, now: int, neighbour: int) -> Effects:
        """Data that contends for the air has been exchanged with a neighbour. Called every 50 ms at most."""
        return None

    # The observer and the trace look on through the rest. None of it may change the agent.

    def holding(self) -> Holding:
        return _NOTHING

    def prices(self) -> Mapping[PriceKey, float]:
        """The prices that this node and its links own. What is left out is zero."""
        return {}

    def ages(self) -> Sequence[tuple[int, int]]:
        """(node that computed it, age in ns) of each value from elsewhere that the last round used."""
        return ()

    def oldest_age(self) -> int:
        """The greatest of `ages`, in ns. The observer asks at every round, so a quicker way is welcome."""
        return max((age for _, age in self.ages()), default=0)

    def believed_topology(self) -> Topology:
        """The map as this node now takes it to be."""
        return self.setup.topology

    @classmethod
    def preflight(cls, scenario: Scenario) -> Sequence[str]:
        """Before the run: raise `scenarios.InputError` if this cannot be run, or return warnings."""
        return ()

    @classmethod
    def last_round(cls, settings: ProtocolSettings) -> int | None:
        """The round at which the protocol ends by its own definition, if it does."""
        return None
