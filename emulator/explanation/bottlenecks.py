"""The constraints that have a price, in an operator's words."""

from msgspec import Struct

from emulator.explanation.guesses import Guesses
from protocols.central.airtime import Kind
from protocols.central.prices import PricedRow, Prices
from scenarios import Network
from scenarios.files.wording import counted
from scenarios.graph.network import DOWNLOADS, UPLOADS


class Bottleneck(Struct, frozen=True, kw_only=True):
    """A stretch of air, a node's radios, a cable or an uplink that is full, and so has a price."""

    kind: Kind
    #: For `air`, the ends of the links that take turns there, the busiest first.
    nodes: list[str]
    #: (from, to) of the links whose traffic takes it.
    links: list[tuple[str, str]]
    #: None unless it is the air of one channel.
    channel: int | None
    #: 1% more of it would add a hundredth of this to the utility.
    price: float
    #: Those that it holds back, the one that takes most of it first.
    services: list[str]
    #: Such as "the air around mill on channel 1", and "14 homes".
    what: str
    shared_by: str
    #: The import's guesses that decide how much it carries, such as "the guessed position of mill".
    rests_on: list[str] = []

    def __str__(self) -> str:
        return f"{self.what}, {'shared' if len(self.services) > 1 else 'used'} by {self.shared_by}"


def bottlenecks(network: Network, prices: Prices, guesses: Guesses | None = None) -> list[Bottleneck]:
    """One for each of `prices.rows`, so the dearest is first."""
    topology = network.topology
    found: list[Bottleneck] = []
    for row in prices.rows:
        links = dict.fromkeys(topology.links[topology.arcs[arc].link] for arc in row.arcs)
        nodes = [topology.ids[node] for node in row.nodes]
        named = [(topology.ids[sender], topology.ids[receiver]) for sender, receiver in links]
        placed, uplinks = nodes * (row.kind == "air"), nodes * (row.kind == "uplink")
        found.append(
            Bottleneck(
                kind=row.kind,
                nodes=nodes,
                links=named,
                channel=row.channel,
                price=row.price,
                services=sorted(row.shares, key=lambda service: -row.shares[service]),
                what=_distinct_name(network, row, {dearer.what for dearer in found}),
                shared_by=_users(network, row),
                rests_on=guesses.among(placed, named, uplinks) if guesses else [],
            )
        )
    return found


def _distinct_name(network: Network, row: PricedRow, taken: set[str]) -> str:
    """Stretches of air overlap, so one is named for its busiest node and, if need be, for another too."""
    names = [_name(network, row, beside) for beside in (None, *row.nodes[1:])]
    return next((name for name in names if name not in taken), names[0])


def _name(network: Network, row: PricedRow, beside: int | None) -> str:
    first, *others = (network.labels[node] for node in row.nodes)
    if row.kind == "uplink":
        uploads = any(s.commodity == UPLOADS for s in network.services if s.id in row.shares)
        return f"the {network.uplinks[row.nodes[0]]:g} Mb/s uplink of {first}{' for uploads' * uploads}"
    if row.kind == "cable":
        return f"the {network.arc_mbps[row.arcs[0]]:g} Mb/s cable from {first} to {others[0]}"
    if row.kind == "radios":
        radios = network.topology.radios[row.nodes[0]]
        return f"the {'one radio' if radios == 1 else f'{radios} radios'} of {first}"
    around = first if beside is None else f"{first} and {network.labels[beside]}"
    channel = "several channels" if row.channel is None else f"channel {row.channel}"
    return f"the air around {around} on {channel}"


def _users(network: Network, row: PricedRow) -> str:
    """A home is a node with a download or an upload."""
    users = [service for service in network.services if service.id in row.shares]
    homes = {service.owner for service in users if service.commodity in (DOWNLOADS, UPLOADS)}
    direct = sum(service.commodity not in (DOWNLOADS, UPLOADS) for service in users)
    parts = [(len(homes), "home"), (direct, "other service" if homes else "service")]
    return " and ".join(counted(count, noun) for count, noun in parts if count) or "no service"
