"""A scenario as its file states it: nodes, links, services, timed events and settings."""

from typing import Annotated, Literal

from msgspec import Meta, field

from scenarios.settings import (
    Delay,
    DynamicsSettings,
    MediumSettings,
    NetworkSettings,
    NonNegative,
    Positive,
    Probability,
    ProtocolSettings,
    Radios,
    RunSettings,
    Speed,
    Table,
    TdmaSettings,
)

FORMAT_VERSION = 1
#: As an end of a service, any gateway; but a node of this name is that node.
INTERNET_ID = "internet"

Metres = Annotated[float, Meta(ge=-1e9, le=1e9)]
#: One rate for each channel, or one for all of them. Zero makes the channel unusable.
Rates = tuple[NonNegative, ...] | NonNegative
EventKind = Literal[
    "crash", "recover", "cut", "mend", "stop", "start", "demand", "capacity", "loss", "delay", "move"
]


class Node(Table, frozen=True, kw_only=True):
    """A router at a position in metres. Without `radios` it has `network.radios`."""

    id: str
    x: Metres
    y: Metres
    radios: Radios | None = None
    #: Makes the node a gateway, with this much for downloads and as much for uploads.
    uplink_mbps: Positive | None = None
    #: What explanations call it, such as its host name. Keys and overrides use `id`.
    name: str | None = None
    #: What an import had to guess for this node. `explain` marks the answers that rest on it.
    guessed: tuple[Literal["position", "uplink"], ...] | None = None


class Link(Table, frozen=True, kw_only=True):
    """A directed link. `delay_ms` and `loss` replace the medium's for control frames in this direction."""

    sender: str = field(name="from")
    receiver: str = field(name="to")
    mbps: Rates | None = None
    delay_ms: Delay | None = None
    loss: Probability | None = None
    #: A cable has one rate, uses no radio or channel, and conflicts with nothing.
    wired: bool = False
    #: How an import came by `mbps` if the export stated none: from the link's quality, or from nothing.
    rate_is: Literal["estimated", "guessed"] | None = None


class Service(Table, frozen=True, kw_only=True):
    """Traffic with demand ζ and QoS factor α; its floor is α·ζ."""

    id: str
    source: str = field(name="from")
    destination: str = field(name="to")
    demand_mbps: Positive
    qos: Probability
    weight: Positive = 1.0


class TimedEvent(Table, frozen=True, kw_only=True):
    """A fault or change. A service whose first `start` or `stop` is a `start` is off until then."""

    at_ms: NonNegative
    kind: EventKind
    node: str | None = None  # crash, recover, move
    sender: str | None = field(name="from", default=None)  # cut, mend, capacity, loss, delay
    receiver: str | None = field(name="to", default=None)
    service: str | None = None  # stop, start, demand
    demand_mbps: Positive | None = None  # demand
    mbps: Rates | None = None  # capacity, of that one direction
    loss: Probability | None = None  # loss, of control frames in that one direction
    delay_ms: Delay | None = None  # delay, likewise
    x: Metres | None = None  # move
    y: Metres | None = None
    speed_mps: Speed | None = None  # move; without it the node jumps


class Scenario(Table, frozen=True, kw_only=True):
    """All that a run depends on but its seed: the network, the services, timed events and settings."""

    version: int = FORMAT_VERSION
    name: str = "unnamed"
    nodes: tuple[Node, ...]
    #: Absent: a link each way between all nodes within `network.range_m`.
    links: tuple[Link, ...] | None = None
    services: tuple[Service, ...]
    events: tuple[TimedEvent, ...] = ()
    network: NetworkSettings = field(default_factory=NetworkSettings)
    protocol: ProtocolSettings = field(default_factory=ProtocolSettings)
    medium: MediumSettings = field(default_factory=MediumSettings)
    run: RunSettings = field(default_factory=RunSettings)
    tdma: TdmaSettings = field(default_factory=TdmaSettings)
    dynamics: DynamicsSettings = field(default_factory=DynamicsSettings)
    #: The content of the files that `dynamics` names, by those names. Loading fills it in; it is no key.
    files: dict[str, bytes] = field(default_factory=dict)
