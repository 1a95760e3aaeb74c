"""The event schema. Nodes and services are named by id; channels, radios and slots count from 0.

Ids rise by one in the order in which events are emitted, times never fall, and every cause has a
smaller id than its effect.
"""

from typing import Any, Literal, Protocol

from msgspec import Struct
from msgspec.structs import asdict

from traces.rows import AsRow

#: `rounds`: round, optimum, state, fault, move, link, slot and cells events. `frames` adds send, receive,
#: loss, repeat, timer and rate. `full` adds flow, price and packet.
Level = Literal["rounds", "frames", "full"]
LossReason = Literal["random", "burst", "collision", "half-duplex", "busy", "weak", "cut", "down"]


class Event(Struct, AsRow, tag_field="kind", tag=str.lower, omit_defaults=True, gc=False):
    id: int
    time_ns: int
    #: None for the observer and for changes that belong to no node.
    node: str | None
    #: The first is the one that set this event off.
    causes: tuple[int, ...]

    def as_row(self) -> dict[str, Any]:
        return {"kind": type(self).__name__.lower(), "time_ms": self.time_ns / 1e6, **asdict(self)}


class Content(Struct, omit_defaults=True, gc=False):
    """One of the packets in a control frame. The fields after `round` are the built-in transport's."""

    kind: str
    #: Recorded the first time that it is sent.
    values: dict[str, Any] = {}
    round: int | None = None
    #: Among its sender's packets. It stays the same when the packet is sent again.
    number: int | None = None
    #: When its sender made it.
    made_ns: int = 0
    #: The neighbours that need it and have not acknowledged it.
    to: tuple[str, ...] = ()
    repeat: bool = False
    #: In mode `lockstep`: a node takes a step when it has its neighbours' packets of the one before.
    step: int | None = None
    #: For a list in `values`: the service, link or channel that each of its numbers belongs to. To save
    #: room, a sender's names are recorded only when they change, and once more after each `State`.
    names: dict[str, tuple[str, ...]] = {}


class Send(Event):
    """A control frame starts on the air. Every transmission has one, relays and repeats included."""

    frame: int
    message: str
    bytes: int
    airtime_ns: int
    channel: int
    radio: int
    round: int | None = None
    repeat: bool = False
    #: The one neighbour that a unicast frame, or a frame on a cable, is for.
    to: str | None = None
    contents: tuple[Content, ...] = ()


class Receive(Event):
    """A frame arrives. Its cause is its `Send`."""

    frame: int
    message: str
    sender: str
    round: int | None = None
    duplicate: bool = False


class Loss(Event):
    """A frame fails to arrive at one radio neighbour. Its cause is its `Send`."""

    frame: int
    message: str
    sender: str
    reason: LossReason
    round: int | None = None
    #: For `collision`, `half-duplex` and `busy`: the control frames, and the (from, to) of data, in its way.
    with_frames: tuple[int, ...] = ()
    with_data: tuple[tuple[str, str], ...] = ()


class Repeat(Event):
    """A node decides to send a message again; the `Send` follows."""

    message: str
    round: int | None = None


class Timer(Event):
    name: str


class Rate(Event):
    """A source ends a round at this rate."""

    round: int
    service: str
    mbps: float
    #: (node that computed it, age in ns) for the values from other nodes that this round used.
    ages: tuple[tuple[str, int], ...] = ()


class Flow(Event):
    """A service's flow on the link from `node`, when it differs from the round before."""

    round: int
    to: str
    channel: int
    service: str
    mbps: float


class Price(Event):
    """A price, when it differs from the round before. A node's has a service, a link's has `to`."""

    round: int
    name: str
    value: float
    service: str | None = None
    to: str | None = None
    channel: int | None = None


class Round(Event):
    """The observer's view once every node has ended a round. Its cause is what ended the last of them."""

    round: int
    rates_mbps: dict[str, float]
    #: The largest relative distance of a rate from the optimum; None where no optimum is computed.
    error: float | None
    #: By how much the fullest scheduling row exceeds 1, or 0.
    overload: float
    #: The largest flow imbalance at a node, as a share of that service's rate.
    imbalance: float


class Optimum(Event):
    """The central optimum and the floors in force, at the start and whenever it is solved again."""

    rates_mbps: dict[str, float]
    floors_mbps: dict[str, float]
    floor_scale: float


class State(Event):
    """The flows and prices that are not zero: in every tenth round, and at the moments of the run's story."""

    round: int
    #: (from, to, channel, service, Mb/s)
    flows: tuple[tuple[str, str, int, str, float], ...]
    #: (from, to, channel, price)
    prices: tuple[tuple[str, str, int, float], ...]
    #: (node, name, service, price)
    node_prices: tuple[tuple[str, str, str, float], ...] = ()
    #: (node, row, price): a gateway's `uplink`, or the sum of the other `rows` that belong to no link.
    row_prices: tuple[tuple[str, Literal["uplink", "rows"], float], ...] = ()
    #: (gateway, service, Mb/s)
    uplinks: tuple[tuple[str, str, float], ...] = ()
    #: True at a moment of the story. It then has what the nodes held at that instant, even within a round.
    moment: bool = False


class Fault(Event):
    """One of the scenario's timed events, or `suspect` or `trust`: `node` changes its mind about `to`."""

    fault: str
    to: str | None = None
    service: str | None = None


class Move(Event):
    """`node` leaves (x, y) in a straight line, and stops at (to_x, to_y). Without a speed it jumps there."""

    x: float
    y: float
    to_x: float
    to_y: float
    speed_mps: float | None = None


class Link(Event):
    """The link from `node` appears, disappears or gets new rates."""

    to: str
    #: One rate a channel. Empty if the link is gone.
    channel_mbps: tuple[float, ...]


class Slot(Event):
    """An entry of a schedule that is installed; `node` sends."""

    schedule: int
    slot: int
    to: str
    channel: int
    tx_radio: int
    rx_radio: int
    service: str


class Cells(Event):
    """Where nodes reserve their own slots: all the cells that `node` uses from now on."""

    #: The number of slots in a frame.
    slots: int
    #: Those in which it sends, and those in which it listens: (slot, peer, channel, its own radio, service).
    #: A cell with no service is open to all that are routed to the peer.
    cells: tuple[tuple[int, str, int, int, str | None], ...]
    listens: tuple[tuple[int, str, int, int, str | None], ...]


class Packet(Event):
    """A data packet is emitted, forwarded, delivered or dropped."""

    packet: int
    service: str
    action: Literal["emit", "forward", "deliver", "drop"]
    to: str | None = None
    channel: int | None = None
    reason: str | None = None


AnyEvent = (
    Send
    | Receive
    | Loss
    | Repeat
    | Timer
    | Rate
    | Flow
    | Price
    | Round
    | Optimum
    | State
    | Fault
    | Move
    | Link
    | Slot
    | Cells
    | Packet
)


class Sink(Protocol):
    """Where a run's events go."""

    @property
    def level(self) -> Level: ...

    def write(self, event: AnyEvent, /) -> None: ...
